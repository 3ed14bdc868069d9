package upgrade

// Signals: the SVCB records in which a server announces its transports (RFC 9461).

import (
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/chain"
	"github.com/rootward/rootward/resolver/internal/iterate"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/wire"
)

const (
	// noSignalPause is how long a server that has no signal is left alone.
	noSignalPause = 24 * time.Hour
	signalRetry   = 10 * time.Minute
)

// learn lets an unvalidated signal only raise what is known.
func (s *Search) learn(server wire.Name, set *wire.RRset, mode cache.Mode) {
	s.recording.Lock()
	defer s.recording.Unlock()
	old, now := s.servers.AuthServer(server), s.servers.Now()
	a := parseSignal(set.Data, server)
	a.Mode = mode
	a.AskAfter = old.AskAfter
	a.Expires = now + time.Duration(s.cfg.Walker.Store().ClampTTL(set.TTL))*time.Second
	if mode == cache.Validated || improvesOn(a, old, now) {
		s.servers.SetAuthServer(server, a)
	}
}

func improvesOn(signal, old cache.AuthServer, now time.Duration) bool {
	switch {
	case signal.Weights == cache.Weights{}:
		return false
	case now >= old.Expires:
		return true
	}
	lower := signal.Weights.DoT < old.Weights.DoT || signal.Weights.DoQ < old.Weights.DoQ
	return old.Mode != cache.Validated && !lower
}

func (s *Search) signalIsDue(server wire.Name) bool {
	return server != "" && s.servers.Now() >= s.servers.AuthServer(server).AskAfter
}

func (s *Search) pauseAsking(server wire.Name, pause time.Duration) {
	s.recording.Lock()
	defer s.recording.Unlock()
	a := s.servers.AuthServer(server)
	a.AskAfter = s.servers.Now() + pause
	s.servers.SetAuthServer(server, a)
}

func (s *Search) askForSignal(cause *iterate.Job, server wire.Name) {
	owner, fits := server.Child(upstream.SignalLabel)
	if !fits || !s.signalIsDue(server) {
		return
	}
	s.pauseAsking(server, signalRetry)
	if s.cfg.Walker.IsLocalHost(server) {
		return
	}
	q := chain.Query{Question: wire.Question{Name: owner, Type: wire.TypeSVCB}, Purpose: store.Unchecked}
	job := cause.SetOff(iterate.Refresh, q)
	fetch := func(f *iterate.Fetcher) { s.fetchSignal(f, q) }
	if started := job.Go(s.cfg.Walker.Shares().Background, fetch); !started {
		s.pauseAsking(server, 0)
	}
}

// fetchSignal validates only once it knows that there is a signal, as most servers have none.
func (s *Search) fetchSignal(f *iterate.Fetcher, q chain.Query) {
	server := q.Name.Parent()
	a := f.Answer(q)
	if len(a.Records) > 0 {
		q.Purpose = s.cfg.Walker.Store().UsualPurpose()
		a = f.Answer(q)
	}
	if a.Rcode == wire.ServFail {
		return
	}
	signal := a.Last(wire.TypeSVCB)
	if signal == nil {
		s.pauseAsking(server, noSignalPause)
		return
	}
	mode := cache.Opportunistic
	if a.Authentic {
		mode = cache.Validated
		s.fetchTLSA(f, server, parseSignal(signal.Data, server))
	}
	s.learn(server, signal, mode)
	s.pauseAsking(server, time.Duration(a.TTL-store.Window(a.TTL))*time.Second)
}

// fetchTLSA fills the cache before the signal takes effect, so that no query waits for it.
func (s *Search) fetchTLSA(f *iterate.Fetcher, server wire.Name, offer cache.AuthServer) {
	purpose := s.cfg.Walker.Store().UsualPurpose()
	for _, owner := range upstream.TLSAOwners(server, offer) {
		f.Answer(chain.Query{Question: wire.Question{Name: owner, Type: wire.TypeTLSA}, Purpose: purpose})
	}
}
