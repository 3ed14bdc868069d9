package trace

import (
	"fmt"

	"github.com/rootward/rootward/internal/server"
)

// AddExplanations tells what the daemon's clients get, which local data or a list may make differ from what was traced.
func (r *Report) AddExplanations(explanations ...server.Explanation) {
	for _, e := range explanations {
		clients := "Clients"
		if e.View != "default" {
			clients = "Clients in the view " + e.View
		}
		switch e.Treatment {
		case server.Blocked:
			r.Summary += fmt.Sprintf(" %s do not see that: for them it is %s.", clients, e)
		case server.Local:
			r.Summary += fmt.Sprintf(" %s do not see that: for them it is answered from local data.", clients)
		case server.Allowed, server.Paused:
			r.Summary += fmt.Sprintf(" %s see that: for them it is %s.", clients, e)
		case server.Resolved:
			if len(r.Explanations) > 0 {
				r.Summary += fmt.Sprintf(" %s see that.", clients)
			}
		}
		r.Explanations = append(r.Explanations, e)
	}
}
