package share

import (
	"log/slog"
	"sync"
	"time"
)

// episodeGap is how long nothing must have been shed for a reason before that is logged again.
const episodeGap = time.Minute

// Reason is why work was shed: mostly, the pool that was full.
type Reason string

// Reasons.
const (
	Lookups           Reason = "lookups"
	WaitingClients    Reason = "waiting_clients"
	Background        Reason = "background"
	Sockets           Reason = "sockets"
	ServerConnections Reason = "server_connections"
	ClientConnections Reason = "client_connections"
	ClientBytes       Reason = "client_bytes"
	ZoneQueue         Reason = "zone_queue"
	// DeadZone is for a question that was not put to servers which have failed all others lately.
	DeadZone Reason = "dead_zone"
	// ClientRate is for a query from a client that asks too often, or has too many replies owed.
	ClientRate Reason = "client_rate"
	// Speculation is for work that no client waited for, whichever pool was full. It is not logged.
	Speculation Reason = "speculation"
)

// ledger counts what is shed, and logs the start of each episode.
type ledger struct {
	log *slog.Logger

	mu       sync.Mutex
	accounts map[Reason]account
}

type account struct {
	total uint64
	last  time.Time
}

// NoteShed counts work that was refused or ended. A pool does this itself.
func (s *Shares) NoteShed(reason Reason, c Claim) {
	if c.Speculative || reason == Background {
		s.ledger.count(Speculation)
		return
	}
	if beginsEpisode := s.ledger.count(reason); !beginsEpisode {
		return
	}
	log := s.ledger.log.With("reason", string(reason), "client", c.Client.String())
	if c.Zone != nil && c.Zone.String() != "" {
		log = log.With("zone", c.Zone.String())
	}
	log.Warn("shedding work, so that others can be served")
}

func (l *ledger) count(reason Reason) (beginsEpisode bool) {
	now := time.Now()
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.accounts == nil {
		l.accounts = map[Reason]account{}
	}
	before := l.accounts[reason]
	l.accounts[reason] = account{total: before.total + 1, last: now}
	return now.Sub(before.last) >= episodeGap
}

// Shed returns how much work has been refused or ended, for every reason.
func (s *Shares) Shed() map[Reason]uint64 {
	s.ledger.mu.Lock()
	defer s.ledger.mu.Unlock()
	totals := map[Reason]uint64{}
	for _, reason := range []Reason{
		Lookups, WaitingClients, Sockets, ServerConnections, ClientConnections, ClientBytes,
		ZoneQueue, DeadZone, ClientRate, Speculation,
	} {
		totals[reason] = s.ledger.accounts[reason].total
	}
	return totals
}
