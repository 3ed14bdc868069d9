package admin

import (
	"cmp"
	"context"
	"net/http"
	"net/netip"
	"time"

	"github.com/rootward/rootward/internal/server"
	"github.com/rootward/rootward/internal/state/edits"
	"github.com/rootward/rootward/wire"
)

// explainTimeout bounds the resolving of a name's aliases, for all views together.
const explainTimeout = 5 * time.Second

// Standing is what a client that asks for a name gets, and why.
type Standing struct {
	Name    wire.Name `json:"name"`
	Blocked bool      `json:"blocked"`
	server.Explanation
	// OtherViews are those that decide otherwise. It is empty if a client or a view was named.
	OtherViews []server.Explanation `json:"other_views,omitempty"`
}

func (s *Server) standing(ctx context.Context, q wire.Question, who server.Asker) (Standing, error) {
	ctx, cancel := context.WithTimeout(ctx, explainTimeout)
	defer cancel()
	all, err := s.daemon.ExplainAll(ctx, q, who)
	if err != nil {
		return Standing{}, badRequest(err)
	}
	blocked := all[0].Treatment == server.Blocked
	return Standing{Name: q.Name, Blocked: blocked, Explanation: all[0], OtherViews: all[1:]}, nil
}

// checkBlock takes a type, and a client or a view.
func (s *Server) checkBlock(r *http.Request) (Standing, error) {
	q, err := parseQuestion(r.PathValue("key"), cmp.Or(r.FormValue("type"), "A"))
	if err == nil {
		_, err = edits.ParseKeys(q.Name.String()) // it refuses a rule's syntax
	}
	if err != nil {
		return Standing{}, err
	}
	who, err := parseAsker(r)
	if err != nil {
		return Standing{}, err
	}
	return s.standing(r.Context(), q, who)
}

func parseAsker(r *http.Request) (server.Asker, error) {
	return ParseAsker(r.FormValue("client"), r.FormValue("view"))
}

// ParseAsker reads a client's address and a view's name, either of which may be empty.
func ParseAsker(client, view string) (who server.Asker, err error) {
	who.View = view
	if client == "" {
		return who, nil
	}
	who.Client, err = netip.ParseAddr(client)
	if err != nil {
		return who, fail(http.StatusBadRequest, "the client must be an IP address, not %.60q", client)
	}
	return who, nil
}
