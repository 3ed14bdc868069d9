package admin

// The routes of sdns, so that its users' scripts work.

import (
	"net/http"
	"slices"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/state/edits"
	"github.com/rootward/rootward/wire"
)

type success struct {
	Success bool `json:"success"`
}

// existence has the field that sdns sends, and the one that its manual shows.
type existence struct {
	Exists  bool `json:"exists"`
	Success bool `json:"success"`
}

type added struct {
	Requested int `json:"requested"`
	Added     int `json:"added"`
	Skipped   int `json:"skipped"`
}

type removed struct {
	Requested int `json:"requested"`
	Removed   int `json:"removed"`
	Missing   int `json:"missing"`
}

func (s *Server) addBlocks(texts ...string) (added, error) {
	keys, err := edits.ParseKeys(texts...)
	if err != nil {
		return added{}, err
	}
	filter := s.daemon.Filter()
	keys = slices.DeleteFunc(keys, func(key wire.Name) bool { return filter.Listed(key).Allowed() })
	err = s.daemon.Edits().ChangeBlocks(func(b *edits.Blocks) { b.Blocked = edits.With(b.Blocked, keys) })
	return added{Requested: len(texts), Added: len(keys), Skipped: len(texts) - len(keys)}, err
}

func (s *Server) removeBlocks(texts ...string) (removed, error) {
	keys, err := edits.ParseKeys(texts...)
	if err != nil {
		return removed{}, err
	}
	n := 0
	err = s.daemon.Edits().ChangeBlocks(func(b *edits.Blocks) {
		kept := edits.Without(b.Blocked, keys)
		n = len(b.Blocked) - len(kept)
		b.Blocked = kept
	})
	return removed{Requested: len(texts), Removed: n, Missing: len(texts) - n}, err
}

func (s *Server) sdnsSet(r *http.Request) (success, error) {
	result, err := s.addBlocks(r.PathValue("key"))
	return success{result.Added == 1}, err
}

func (s *Server) sdnsRemove(r *http.Request) (success, error) {
	result, err := s.removeBlocks(r.PathValue("key"))
	return success{result.Removed == 1}, err
}

func (s *Server) sdnsExists(r *http.Request) (existence, error) {
	keys, err := edits.ParseKeys(r.PathValue("key"))
	if err != nil {
		return existence{}, err
	}
	listed := s.daemon.Filter().Listed(keys[0]).Blocked()
	return existence{Exists: listed, Success: listed}, nil
}

func (s *Server) sdnsGet(r *http.Request) (success, error) {
	found, err := s.sdnsExists(r)
	if err == nil && !found.Exists {
		err = fail(http.StatusNotFound, "%s not found", r.PathValue("key"))
	}
	return success{found.Exists}, err
}

func batch[T any](r *http.Request, apply func(...string) (T, error)) (result T, err error) {
	body, err := readJSON[struct {
		Keys []string `json:"keys"`
	}](r)
	if err == nil && len(body.Keys) == 0 {
		err = fail(http.StatusBadRequest, "keys is required, and must not be empty")
	}
	if err != nil {
		return result, err
	}
	return apply(body.Keys...)
}

func (s *Server) sdnsSetBatch(r *http.Request) (added, error)      { return batch(r, s.addBlocks) }
func (s *Server) sdnsRemoveBatch(r *http.Request) (removed, error) { return batch(r, s.removeBlocks) }

func (s *Server) sdnsPurge(r *http.Request) (success, error) {
	q, err := parseQuestion(r.PathValue("name"), r.PathValue("type"))
	if err == nil {
		s.daemon.Flush(cache.Selection{Name: q.Name, Type: q.Type})
	}
	return success{true}, err
}
