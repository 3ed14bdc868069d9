package trace

import (
	"fmt"

	"github.com/rootward/rootward/internal/server"
)

// AddVerdicts tells what the daemon's clients get, which local data or a list may make differ from what was traced.
func (r *Report) AddVerdicts(verdicts ...server.Verdict) {
	for _, v := range verdicts {
		clients := "Clients"
		if v.View != "default" {
			clients = "Clients in the view " + v.View
		}
		switch v.Outcome {
		case server.Blocked:
			r.Summary += fmt.Sprintf(" %s do not see that: for them it is %s.", clients, v)
		case server.Local:
			r.Summary += fmt.Sprintf(" %s do not see that: for them it is answered from local data.", clients)
		case server.Allowed, server.Paused:
			r.Summary += fmt.Sprintf(" %s see that: for them it is %s.", clients, v)
		case server.Resolved:
			if len(r.Verdicts) > 0 {
				r.Summary += fmt.Sprintf(" %s see that.", clients)
			}
		}
		r.Verdicts = append(r.Verdicts, v)
	}
}
