package admin

import (
	"net/http"
	"net/netip"
	"slices"
	"strconv"
	"time"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/state/edits"
	"github.com/rootward/rootward/wire"
)

func (s *Server) listRecords(r *http.Request) ([]edits.Record, error) {
	list := append([]edits.Record{}, s.daemon.Edits().Records()...)
	if name := r.FormValue("name"); name != "" {
		q, err := parseQuestion(name, "")
		if err != nil {
			return nil, err
		}
		list = slices.DeleteFunc(list, func(record edits.Record) bool { return record.Name != q.Name.String() })
	}
	if address := r.FormValue("address"); address != "" {
		want, err := netip.ParseAddr(address)
		if err != nil {
			return nil, fail(http.StatusBadRequest, "%.60q is not an address", address)
		}
		list = slices.DeleteFunc(list, func(record edits.Record) bool { have, _ := netip.ParseAddr(record.Data); return have != want })
	}
	return list, nil
}

func (s *Server) putRecord(r *http.Request, id int) (edits.Record, error) {
	record, err := readJSON[edits.Record](r)
	if err != nil {
		return record, err
	}
	record.ID = id
	return s.daemon.Edits().PutRecord(record)
}

func (s *Server) createRecord(r *http.Request) (edits.Record, error) { return s.putRecord(r, 0) }

func (s *Server) updateRecord(r *http.Request) (edits.Record, error) {
	return s.withID(func(_ *edits.Store, id int) (edits.Record, error) { return s.putRecord(r, id) })(r)
}

func (s *Server) withID(do func(*edits.Store, int) (edits.Record, error)) func(*http.Request) (edits.Record, error) {
	return func(r *http.Request) (edits.Record, error) {
		id, err := strconv.Atoi(r.PathValue("id"))
		if err != nil || id < 1 {
			return edits.Record{}, fail(http.StatusNotFound, "record %.40s not found", r.PathValue("id"))
		}
		return do(s.daemon.Edits(), id)
	}
}

func (s *Server) listBlocks(*http.Request) (edits.Blocks, error) {
	return s.daemon.Edits().Blocks(), nil
}

func blockKeys(b *edits.Blocks, keys []wire.Name) {
	b.Blocked, b.Allowed = edits.With(b.Blocked, keys), edits.Without(b.Allowed, keys)
}

func allowKeys(b *edits.Blocks, keys []wire.Name) {
	b.Blocked, b.Allowed = edits.Without(b.Blocked, keys), edits.With(b.Allowed, keys)
}

func forgetKeys(b *edits.Blocks, keys []wire.Name) {
	b.Blocked, b.Allowed = edits.Without(b.Blocked, keys), edits.Without(b.Allowed, keys)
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
		return Standing{keys[0], v.Blocked(), v.List}, nil
	}
}

// For is the body of a request for something temporary.
type For struct {
	Duration string `json:"duration"`
}

// readDuration gives zero for DELETE.
func readDuration(r *http.Request) (time.Duration, error) {
	if r.Method == http.MethodDelete {
		return 0, nil
	}
	body, err := readJSON[For](r)
	if err != nil {
		return 0, err
	}
	d, err := config.ParseDuration(body.Duration)
	if err != nil || d == 0 {
		return 0, fail(http.StatusBadRequest, "duration: want one such as 5m or 24h, not %.40q", body.Duration)
	}
	return d, nil
}

func (s *Server) pause(r *http.Request) (edits.Temporary, error) {
	d, err := readDuration(r)
	if err == nil {
		err = s.daemon.Edits().Pause(d)
	}
	return s.daemon.Edits().Temporary(), err
}

func (s *Server) listInsecure(*http.Request) (edits.Temporary, error) {
	return s.daemon.Edits().Temporary(), nil
}

func (s *Server) setInsecure(r *http.Request) (edits.Temporary, error) {
	q, err := parseQuestion(r.PathValue("zone"), "")
	if err != nil {
		return edits.Temporary{}, err
	}
	d, err := readDuration(r)
	if err == nil {
		err = s.daemon.Edits().SetInsecure(q.Name, d)
	}
	return s.daemon.Edits().Temporary(), err
}
