package trace

import (
	"fmt"

	"github.com/rootward/rootward/internal/server"
)

// AddExplanations tells what the daemon's clients get, which a list or a view may make differ from what was traced.
func (r *Report) AddExplanations(explanations ...server.Explanation) {
	for _, e := range explanations {
		clients := "Clients"
		if e.View != "default" {
			clients = "Clients in the view " + e.View
		}
		if what := r.whatClientsSee(e); what != "" {
			r.Summary += fmt.Sprintf(" %s %s.", clients, what)
		}
		r.Explanations = append(r.Explanations, e)
	}
}

// whatClientsSee returns nothing for the first explanation, if it says only what the trace does.
func (r *Report) whatClientsSee(e server.Explanation) string {
	isLocal := e.Treatment == server.Local
	switch {
	case e.Treatment == server.Blocked:
		return fmt.Sprintf("do not see that: for them it is %s", e)
	case isLocal && !r.Local:
		return "do not see that: for them it is answered from local data"
	case r.Local && !isLocal:
		return "do not see that: for them it is no local name"
	case e.Treatment == server.Allowed, e.Treatment == server.Paused:
		return fmt.Sprintf("see that: for them it is %s", e)
	case len(r.Explanations) > 0:
		return "see that"
	}
	return ""
}
