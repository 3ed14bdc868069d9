package infra

import (
	"time"

	"github.com/rootward/rootward/cache"
)

// The parameters of RFC 9539 §4.3.
const (
	probePersistence = 3 * 24 * time.Hour
	probeDamping     = 24 * time.Hour
)

// Probes records which encrypted endpoints have been tried without any signal that they exist (RFC 9539).
type Probes struct{ store *cache.Servers }

// IsDue reports whether it is time to probe e.
func (p Probes) IsDue(e cache.Endpoint) bool {
	now := p.store.Now()
	return now >= p.store.Health(e, now).ProbeAfter
}

// Begin takes a probe to have failed until it succeeds, so that nobody else sends one meanwhile.
func (p Probes) Begin(e cache.Endpoint) { p.giveUp(e) }

// Cancel undoes Begin for a probe that was never sent.
func (p Probes) Cancel(e cache.Endpoint) { p.store.NoteProbe(e, false, 0) }

// Succeeded says that e has answered a probe.
func (p Probes) Succeeded(e cache.Endpoint) { p.store.NoteProbe(e, true, probeDamping) }

func (p Probes) giveUp(e cache.Endpoint) { p.store.NoteProbe(e, false, probeDamping) }

// Found reports whether the last probe of e succeeded.
func (p Probes) Found(e cache.Endpoint) bool { return p.store.Health(e, p.store.Now()).Probed }

// Works reports whether a probe has found e, and it has gone on answering.
func (p Probes) Works(e cache.Endpoint, now time.Duration) bool {
	h := p.store.Health(e, now)
	return h.Probed && h.RetryAt <= now && now-h.LastSuccess < probePersistence
}
