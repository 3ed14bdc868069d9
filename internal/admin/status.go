package admin

import (
	"cmp"
	"net/http"
	"slices"
	"time"

	"github.com/rootward/rootward/internal/admin/trace"
	"github.com/rootward/rootward/internal/host/connectivity"
	"github.com/rootward/rootward/internal/observe"
	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/internal/policy/names"
	"github.com/rootward/rootward/internal/state/edits"
	"github.com/rootward/rootward/internal/state/history"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

// About is what the daemon says of itself.
type About struct {
	Version   string    `json:"version"`
	Started   time.Time `json:"started"`
	Listeners []string  `json:"listeners"`
	Ready     bool      `json:"ready"`
	// ConfigError says why the configuration file was not taken. The last good one is then in use.
	ConfigError string `json:"config_error,omitempty"`
	// Problems are the logs that cannot be written now, and why.
	Problems []string `json:"problems,omitempty"`
}

// Status is the daemon's state and counters.
type Status struct {
	About
	Network  connectivity.Status `json:"network"`
	Queries  QueryCounts         `json:"queries"`
	Resolver resolver.Stats      `json:"resolver"`
	Lists    []block.State       `json:"lists"`
	History  history.Status      `json:"history"`
	edits.Temporary
}

// QueryCounts counts clients' queries since the start.
type QueryCounts struct {
	Total    uint64            `json:"total"`
	Secure   uint64            `json:"secure"`
	BySource map[string]uint64 `json:"by_source"`
	// Waits is the queries that waited for the network, and WaitedMS how long in all.
	Waits    uint64  `json:"waits"`
	WaitedMS float64 `json:"waited_ms"`
}

func milliseconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }

// health answers 200 as long as we live; with ?ready, only while we are ready.
func (s *Server) health(w http.ResponseWriter, r *http.Request) {
	if r.URL.Query().Has("ready") { // a standby node has no failing lookups to go by
		s.daemon.Network().Recheck()
	}
	status, ready := http.StatusOK, s.daemon.About().Ready
	if !ready && r.URL.Query().Has("ready") {
		status = http.StatusServiceUnavailable
	}
	writeJSON(w, status, struct {
		Alive   bool               `json:"alive"`
		Ready   bool               `json:"ready"`
		Network connectivity.State `json:"network"`
	}{Alive: true, Ready: ready, Network: s.daemon.Network().Status().State})
}

func (s *Server) status(*http.Request) (Status, error) {
	d := s.daemon
	totals := d.Recorder().Totals()
	status := Status{
		About:     d.About(),
		Network:   d.Network().Status(),
		Resolver:  d.Resolver().Stats(),
		Temporary: d.Edits().Temporary(),
		History:   d.History().Status(),
		Queries:   queryCounts(&totals),
		Lists:     d.ListStates(),
	}
	return status, nil
}

func queryCounts(totals *observe.Totals) QueryCounts {
	counts := QueryCounts{Secure: totals.Secure, BySource: map[string]uint64{}, WaitedMS: milliseconds(totals.Waited)}
	for source, n := range totals.Sources {
		counts.BySource[observe.Source(source).String()] = n
		counts.Total += n
	}
	for _, n := range totals.Waits {
		counts.Waits += n
	}
	return counts
}

func (s *Server) queries(*http.Request) ([]observe.Query, error) {
	return s.daemon.Recorder().Recent(), nil
}

func (s *Server) failures(*http.Request) ([]observe.Failure, error) {
	return s.daemon.Recorder().Failures(), nil
}

// ServerStatus is one address and transport of a server.
type ServerStatus struct {
	Name      wire.Name     `json:"name"`
	Address   string        `json:"address"`
	Protocol  wire.Protocol `json:"transport"`
	Mode      string        `json:"mode"`
	RTT       float64       `json:"rtt_ms"`
	Backoff   float64       `json:"backoff_ms"`
	Failures  int           `json:"failures"`
	LastError string        `json:"last_error"`
	Queries   uint64        `json:"queries"`
}

func (s *Server) servers(*http.Request) ([]ServerStatus, error) {
	r := s.daemon.Resolver()
	list := []ServerStatus{}
	now := r.Cache().Servers.Now()
	for e, h := range r.Cache().Servers.Endpoints() {
		list = append(list, ServerStatus{
			Name:      h.Server,
			Address:   e.Addr.String(),
			Protocol:  e.Protocol,
			Mode:      r.ModeOf(h.Server, e.Addr.Addr()).String(),
			RTT:       milliseconds(h.RTT),
			Backoff:   milliseconds(max(h.RetryAt-now, 0)),
			Failures:  h.Failures,
			LastError: h.LastError,
			Queries:   h.Queries,
		})
	}
	slices.SortFunc(list, func(a, b ServerStatus) int {
		return cmp.Or(
			cmp.Compare(b.Queries, a.Queries), // the busiest first
			cmp.Compare(a.Address, b.Address),
			cmp.Compare(a.Protocol, b.Protocol),
		)
	})
	return list, nil
}

// parseQuestion leaves the type zero if none is given.
func parseQuestion(name, typeText string) (q wire.Question, err error) {
	q.Name, err = names.ParsePasted(name)
	if err == nil && typeText != "" {
		q.Type, err = wire.ParseType(typeText)
	}
	if err != nil {
		return q, badRequest(err)
	}
	return q, nil
}

func (s *Server) trace(r *http.Request) (*trace.Report, error) {
	q, err := parseQuestion(r.FormValue("name"), cmp.Or(r.FormValue("type"), "A"))
	if err != nil {
		return nil, err
	}
	who, err := parseAsker(r)
	if err != nil {
		return nil, err
	}
	standing, err := s.standing(r.Context(), q, who)
	if err != nil {
		return nil, err
	}
	report, err := s.daemon.Trace(r.Context(), q, who)
	if err != nil {
		return nil, err
	}
	report.AddExplanations(standing.Explanation)
	report.AddExplanations(standing.OtherViews...)
	return report, nil
}

// Reloaded is the result of a reload that succeeded.
type Reloaded struct {
	NeedRestart []string `json:"need_restart"`
}

func (s *Server) reload(*http.Request) (Reloaded, error) {
	keys, err := s.daemon.Reload()
	if err != nil {
		return Reloaded{}, fail(http.StatusUnprocessableEntity, "the old configuration stays: %v", err)
	}
	return Reloaded{append([]string{}, keys...)}, nil
}

func portalDuration(r *http.Request) (time.Duration, error) {
	if r.ContentLength == 0 {
		return connectivity.DefaultPortal, nil
	}
	d, err := readDuration(r)
	if d > connectivity.MaxPortal {
		return 0, fail(http.StatusBadRequest, "duration: a portal stays open for an hour at most")
	}
	return d, err
}

func (s *Server) openPortal(r *http.Request) (connectivity.Status, error) {
	d, err := portalDuration(r)
	if err != nil {
		return connectivity.Status{}, err
	}
	status, err := s.daemon.Network().OpenPortal(r.Context(), d)
	if err != nil {
		return status, fail(http.StatusConflict, "%v", err)
	}
	return status, nil
}
