package admin

import (
	"net/http"

	"github.com/rootward/rootward/internal/server"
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

// changeKey applies change, and tells where the key then stands.
func (s *Server) changeKey(change func(*edits.Blocks, []wire.Name)) func(*http.Request) (Standing, error) {
	return func(r *http.Request) (Standing, error) {
		keys, err := edits.ParseKeys(r.PathValue("key"))
		if err == nil {
			err = s.daemon.Edits().ChangeBlocks(func(b *edits.Blocks) { change(b, keys) })
		}
		if err != nil {
			return Standing{}, err
		}
		return s.standing(r.Context(), wire.Question{Name: keys[0], Type: wire.TypeA}, server.Asker{})
	}
}
