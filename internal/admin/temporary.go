package admin

import (
	"net/http"
	"time"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/state/edits"
)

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
