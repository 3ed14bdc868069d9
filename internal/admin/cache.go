package admin

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

// CacheEntry is one thing that the cache knows about a name.
type CacheEntry struct {
	wire.Question
	Kind     string        `json:"kind"`
	Scope    string        `json:"scope,omitempty"`
	Origin   string        `json:"origin"`
	Verdict  wire.Security `json:"verdict"`
	TTL      uint32        `json:"ttl"`
	Expired  bool          `json:"expired"`
	Protocol wire.Protocol `json:"transport"`
	Data     []string      `json:"data"`
	Error    *wire.Error   `json:"error,omitempty"`
}

func (s *Server) lookUpCache(r *http.Request) ([]CacheEntry, error) {
	q, err := parseQuestion(r.FormValue("name"), r.FormValue("type"))
	if err != nil {
		return nil, err
	}
	list := []CacheEntry{}
	for _, item := range s.daemon.Resolver().Cache().Inspect(q.Name) {
		k, e := item.Key, &item.Entry
		if k.Kind == cache.KindProof || !answersType(k.Type, q.Type) {
			continue
		}
		scope, _ := k.Scope.MarshalText()
		list = append(list, CacheEntry{
			Question: wire.Question{Name: k.Name, Type: k.Type},
			Kind:     k.Kind.String(),
			Scope:    string(scope),
			Origin:   e.Origin.String(),
			Verdict:  e.Security,
			TTL:      e.TTL,
			Expired:  e.Expired(),
			Protocol: e.Protocol,
			Data:     append([]string{}, e.Texts()...),
			Error:    e.Err,
		})
	}
	slices.SortFunc(list, func(a, b CacheEntry) int {
		return cmp.Or(cmp.Compare(a.Type, b.Type), cmp.Compare(a.Kind, b.Kind))
	})
	return list, nil
}

// answersType reports whether an entry of type held bears on the type wanted, which is zero for all.
func answersType(held, wanted wire.Type) bool {
	return wanted == 0 || held == wanted || held == wire.TypeCNAME
}

// Flushed is the result of a flush.
type Flushed struct {
	Removed int `json:"removed"`
}

func (s *Server) flushCache(r *http.Request) (Flushed, error) {
	selection, err := selectionToFlush(r)
	if err != nil {
		return Flushed{}, err
	}
	return Flushed{Removed: s.daemon.Flush(selection)}, nil
}

// selectionToFlush passes over nothing in the request, because a name that went unread would select everything.
func selectionToFlush(r *http.Request) (cache.Selection, error) {
	query, err := strictQuery(r, "name", "type", "subtree", "keep_infrastructure")
	if err != nil {
		return cache.Selection{}, err
	}
	subtree, err := boolParameter(query, "subtree")
	if err != nil {
		return cache.Selection{}, err
	}
	keep, err := boolParameter(query, "keep_infrastructure")
	if err != nil {
		return cache.Selection{}, err
	}
	name := query.Get("name")
	if !query.Has("name") {
		name = "."
		subtree = true
	}
	q, err := parseQuestion(name, query.Get("type"))
	return cache.Selection{Name: q.Name, Type: q.Type, Subtree: subtree, KeepInfrastructure: keep}, err
}
