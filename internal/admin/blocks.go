package admin

import (
	"net/http"

	"github.com/rootward/rootward/internal/state/edits"
	"github.com/rootward/rootward/wire"
)

func (s *Server) listBlocks(*http.Request) (edits.Blocks, error) {
	return s.daemon.Edits().Blocks(), nil
}

func blockKeys(b *edits.Blocks, keys []wire.Name) {
	b.Blocked = edits.With(b.Blocked, keys)
	b.Allowed = edits.Without(b.Allowed, keys)
}

func allowKeys(b *edits.Blocks, keys []wire.Name) {
	b.Blocked = edits.Without(b.Blocked, keys)
	b.Allowed = edits.With(b.Allowed, keys)
}

func forgetKeys(b *edits.Blocks, keys []wire.Name) {
	b.Blocked = edits.Without(b.Blocked, keys)
	b.Allowed = edits.Without(b.Allowed, keys)
}

// Standing is what all the lists together say of a name.
type Standing struct {
	Name    wire.Name `json:"name"`
	Blocked bool      `json:"blocked"`
	// List is the one that blocks or allows it, if any.
	List string `json:"list,omitempty"`
}

// changeKey applies change, if there is one, and tells where the key then stands.
func (s *Server) changeKey(change func(*edits.Blocks, []wire.Name)) func(*http.Request) (Standing, error) {
	return func(r *http.Request) (Standing, error) {
		keys, err := edits.ParseKeys(r.PathValue("key"))
		if err == nil && change != nil {
			err = s.daemon.Edits().ChangeBlocks(func(b *edits.Blocks) { change(b, keys) })
		}
		if err != nil {
			return Standing{}, err
		}
		v := s.daemon.Filter().Listed(keys[0])
		return Standing{Name: keys[0], Blocked: v.Blocked(), List: v.List}, nil
	}
}
