// Package transfer keeps response policy zones up to date by zone transfer, as a secondary server does.
//
// A [Secondary] asks its primaries for the zone's SOA whenever the SOA's timers or a NOTIFY say so. If the serial
// has risen it fetches the changes (IXFR), or failing that the whole zone (AXFR). A version is used, and kept on
// disk, only once all of it has arrived and its TSIG signatures hold.
package transfer

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net/netip"
	"slices"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/live"
	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/internal/state/statedir"
	"github.com/rootward/rootward/wire"
)

const (
	// minWait parts two checks, whatever the SOA says and however many NOTIFY messages come.
	minWait    = time.Second
	firstRetry = 5 * time.Second
	maxRetry   = time.Hour
	maxRefresh = 24 * time.Hour
)

// Source is a zone and where to get it.
type Source struct {
	Zone      wire.Name
	Primaries []netip.AddrPort
	// Key may be nil.
	Key *Key
}

// version is a zone as we have it.
type version struct {
	zone      *zone
	origin    origin
	confirmed time.Time // when a primary last said that it is current
}

func (v *version) expired(now time.Time) bool {
	return now.Sub(v.confirmed) > seconds(v.zone.soa.Expire)
}

// Secondary is one zone, and the last good version of it.
type Secondary struct {
	Health block.Health

	source   Source
	origin   origin
	disk     diskCopy
	now      func() time.Time
	rules    *live.Value[block.Set]
	notified chan netip.Addr

	have *version // nil before the first; only Run changes it
	// unreadable says why the copy on disk was not used, if there is one.
	unreadable error
}

// Open loads the copy kept in dir, if there is one. It sends and writes nothing.
func Open(source Source, dir statedir.Dir, replies *cache.Replies, now func() time.Time) *Secondary {
	sorted := slices.SortedFunc(slices.Values(source.Primaries), netip.AddrPort.Compare)
	s := &Secondary{
		source:   source,
		origin:   sha256.Sum256(fmt.Append(nil, sorted)),
		disk:     copyOf(source.Zone, dir),
		now:      now,
		rules:    live.NewValue(replies, block.NewZone()),
		notified: make(chan netip.Addr, 1),
	}
	switch v, err := s.disk.load(); {
	case err == nil:
		s.install(v)
		s.Health.Note(v.confirmed, nil)
	case !errors.Is(err, fs.ErrNotExist):
		s.unreadable = fmt.Errorf("%s: %w", s.disk.path, err)
	}
	return s
}

// Current returns the rules of the last good version.
func (s *Secondary) Current() *block.Set { return s.rules.Load() }

// Serial returns that of the version which Open found. It must not be called once Run has been.
func (s *Secondary) Serial() (serial uint32, found bool) {
	if s.have == nil {
		return 0, false
	}
	return s.have.zone.soa.Serial, true
}

func (s *Secondary) install(v *version) {
	s.have = v
	s.rules.Store(v.zone.rules())
}

// Run keeps the zone up to date until ctx ends. It calls loaded after each new version.
func (s *Secondary) Run(ctx context.Context, log *slog.Logger, loaded func()) {
	log = log.With("zone", s.source.Zone.String())
	if s.unreadable != nil {
		log.Warn("cannot use the kept copy of a policy zone", "error", s.unreadable)
	}
	var notifier netip.Addr
	for failures := 0; ctx.Err() == nil; {
		err := s.refresh(ctx, notifier, log, loaded)
		if err == nil {
			failures = 0
			s.Health.Note(s.now(), nil)
		} else if ctx.Err() == nil {
			failures++
			s.Health.Note(s.now(), err)
			s.reportFailure(log, err)
		}
		notifier = s.wait(ctx, s.interval(failures))
	}
}

func (s *Secondary) reportFailure(log *slog.Logger, err error) {
	if s.have != nil && s.have.expired(s.now()) {
		log.Error("a policy zone has expired; its last good copy stays in use", "error", err)
		return
	}
	log.Warn("cannot refresh a policy zone; the last good copy, if any, stays", "error", err)
}

// interval is the time until the next check, after so many failures in a row.
func (s *Secondary) interval(failures int) time.Duration {
	const enoughDoublings = 10
	switch {
	case s.have == nil:
		return min(firstRetry<<min(max(failures-1, 0), enoughDoublings), maxRetry)
	case failures > 0:
		return min(max(seconds(s.have.zone.soa.Retry), minWait), maxRetry)
	}
	return min(max(seconds(s.have.zone.soa.Refresh), minWait), maxRefresh)
}

// wait returns the primary that cut it short with a NOTIFY, if one did.
// It goes by the wall clock, since timers stop while a laptop sleeps.
func (s *Secondary) wait(ctx context.Context, interval time.Duration) netip.Addr {
	due := time.Now().Round(0).Add(interval)
	select {
	case <-ctx.Done():
	case <-time.After(minWait):
	}
	for left := time.Until(due); left > 0 && left <= interval && ctx.Err() == nil; left = time.Until(due) {
		select {
		case <-ctx.Done():
		case notifier := <-s.notified:
			return notifier
		case <-time.After(min(left, time.Minute)):
		}
	}
	return netip.Addr{}
}

// refresh tries the primaries until one has the same version as we do, or a newer.
func (s *Secondary) refresh(ctx context.Context, notifier netip.Addr, log *slog.Logger, loaded func()) error {
	var failures []error
	for _, addr := range s.primariesFrom(notifier) {
		z, how, err := s.fetch(ctx, primary{addr: addr, apex: s.source.Zone, key: s.source.Key}, log)
		switch {
		case err != nil:
			failures = append(failures, fmt.Errorf("%s: %w", addr, err))
			continue
		case z == nil:
			s.have.confirmed = s.now()
			s.disk.confirm(s.have.confirmed)
			return nil
		}
		s.install(&version{zone: z, origin: s.origin, confirmed: s.now()})
		loaded()
		if err := s.disk.save(s.have); err != nil {
			log.Warn("cannot keep a copy of a policy zone", "error", err)
		}
		log.Info("transferred a policy zone", "by", how.String(), "serial", z.soa.Serial, "primary", addr,
			"entries", s.Current().Taken, "skipped", s.Current().Skipped)
		return nil
	}
	return errors.Join(failures...)
}

// primariesFrom puts first the one that sent a NOTIFY: the others may not have its news yet (RFC 1996 §3.11).
func (s *Secondary) primariesFrom(notifier netip.Addr) []netip.AddrPort {
	i := max(s.primaryAt(notifier), 0)
	return slices.Concat(s.source.Primaries[i:], s.source.Primaries[:i])
}

// primaryAt returns the index of the primary with this address, or -1.
func (s *Secondary) primaryAt(addr netip.Addr) int {
	return slices.IndexFunc(s.source.Primaries, func(p netip.AddrPort) bool { return p.Addr().WithZone("") == addr })
}

// fetch returns p's version and the kind of transfer that brought it, or nil if that is the version we have.
func (s *Secondary) fetch(ctx context.Context, p primary, log *slog.Logger) (*zone, wire.Type, error) {
	if s.have != nil && s.have.origin == s.origin {
		ours := s.have.zone
		theirs, err := p.currentSOA(ctx)
		switch {
		case err != nil || theirs.Serial == ours.soa.Serial:
			return nil, 0, err
		case theirs.newerThan(ours.soa):
			z, err := p.transfer(ctx, ours)
			if err == nil || ctx.Err() != nil {
				return z, wire.TypeIXFR, err
			}
			log.Info("cannot get the changes to a policy zone; asking for all of it", "primary", p.addr, "error", err)
		case !s.have.expired(s.now()): // after that, the primary has evidently started its serials again
			return nil, 0, fmt.Errorf("its serial %d is behind our %d", theirs.Serial, ours.soa.Serial)
		}
	}
	z, err := p.transfer(ctx, nil)
	return z, wire.TypeAXFR, err
}
