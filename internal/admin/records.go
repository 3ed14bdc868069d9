package admin

import (
	"net/http"
	"net/netip"
	"slices"
	"strconv"

	"github.com/rootward/rootward/internal/state/edits"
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
		list = slices.DeleteFunc(list, func(record edits.Record) bool {
			have, _ := netip.ParseAddr(record.Data)
			return have != want
		})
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
	id, err := recordID(r)
	if err != nil {
		return edits.Record{}, err
	}
	return s.putRecord(r, id)
}

func (s *Server) deleteRecords(r *http.Request) ([]edits.Record, error) {
	query, err := strictQuery(r, "name", "type", "data")
	if err != nil {
		return nil, err
	}
	like := edits.Record{Name: query.Get("name"), Type: query.Get("type"), Data: query.Get("data")}
	if like.Name == "" {
		return nil, fail(http.StatusBadRequest, "name is required")
	}
	return s.daemon.Edits().DeleteRecords(like)
}

// withID makes a handler that calls do with the record's ID from the path.
func (s *Server) withID(do func(*edits.Store, int) (edits.Record, error)) func(*http.Request) (edits.Record, error) {
	return func(r *http.Request) (edits.Record, error) {
		id, err := recordID(r)
		if err != nil {
			return edits.Record{}, err
		}
		return do(s.daemon.Edits(), id)
	}
}

func recordID(r *http.Request) (int, error) {
	id, err := strconv.Atoi(r.PathValue("id"))
	if err != nil || id < 1 {
		return 0, fail(http.StatusNotFound, "record %.40s not found; an ID is a number", r.PathValue("id"))
	}
	return id, nil
}
