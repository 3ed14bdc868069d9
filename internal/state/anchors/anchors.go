// Package anchors follows trust-anchor rollovers (RFC 5011) and keeps their state on disk.
package anchors

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/internal/state/jsonstore"
	"github.com/rootward/rootward/internal/state/statedir"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

const (
	fileName    = "trust-anchors.json"
	fileVersion = 1

	// The bounds of RFC 5011 §2.3. Due times are polled, since timers stop while a laptop sleeps.
	minInterval = time.Hour
	maxInterval = 15 * 24 * time.Hour
	pollEvery   = time.Minute
)

type point struct {
	dnssec.TrustPoint
	// Configured is what the point started from. When the configuration changes, it starts again.
	Configured wire.Records `json:"configured"`

	due time.Time
}

// Keeper holds the state of every trust point.
type Keeper struct {
	file *jsonstore.File[[]*point]
	now  func() time.Time
	log  *slog.Logger

	mu       sync.Mutex
	points   map[wire.Name]*point
	others   []*point // stored, but not configured now
	saved    []byte
	resolver *resolver.Resolver
}

// Open reads the stored state. If that is damaged, it starts from the configured anchors and says so.
func Open(dir statedir.Dir, configured dnssec.Anchors, now func() time.Time, log *slog.Logger) *Keeper {
	file, stored, err := jsonstore.Open[[]*point](dir, fileName, fileVersion)
	k := &Keeper{file: file, now: now, log: log, points: map[wire.Name]*point{}}
	if err != nil {
		log.Warn("starting from the configured trust anchors", "error", err)
	}
	for _, p := range stored {
		if p == nil {
			continue
		}
		if configured[p.Zone] != nil {
			k.points[p.Zone] = p
		} else {
			k.others = append(k.others, p)
		}
	}
	for zone, ds := range configured {
		if p := k.points[zone]; p == nil || !sameRecords(p.Configured, ds) {
			k.points[zone] = restart(zone, ds, p)
		}
	}
	return k
}

func sameRecords(a, b wire.Records) bool {
	sorted := func(r wire.Records) [][]byte { return slices.SortedFunc(r.All, bytes.Compare) }
	return slices.EqualFunc(sorted(a), sorted(b), bytes.Equal)
}

// restart trusts what is configured, except keys known to be revoked.
func restart(zone wire.Name, configured wire.Records, old *point) *point {
	p := &point{TrustPoint: dnssec.TrustPoint{Zone: zone}, Configured: configured}
	if old != nil {
		p.Keys = slices.DeleteFunc(old.Keys, func(k dnssec.TrackedKey) bool { return k.State != dnssec.KeyRevoked })
	}
	for ds := range configured.All {
		revokesIt := func(k dnssec.TrackedKey) bool { return k.State == dnssec.KeyRevoked && mayBeSameKey(k.DS, ds) }
		if !slices.ContainsFunc(p.Keys, revokesIt) {
			p.Keys = append(p.Keys, dnssec.TrackedKey{DS: ds, State: dnssec.KeyValid})
		}
	}
	return p
}

// mayBeSameKey goes by tag and algorithm where two DS records have digests of different kinds.
func mayBeSameKey(a, b []byte) bool {
	const digestType = 3 // its offset, after the tag and the algorithm
	if bytes.Equal(a, b) {
		return true
	}
	if len(a) <= digestType || len(b) <= digestType {
		return false
	}
	return a[digestType] != b[digestType] && bytes.Equal(a[:digestType], b[:digestType])
}

// Attach gives r the current anchors, now and after each change.
func (k *Keeper) Attach(r *resolver.Resolver) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.resolver = r
	k.publish()
}

func (k *Keeper) publish() {
	anchors := dnssec.Anchors{}
	for zone, p := range k.points {
		anchors[zone] = p.Trusted()
	}
	if !maps.EqualFunc(anchors, k.resolver.Anchors(), sameRecords) {
		k.resolver.SetAnchors(anchors)
	}
}

// Observe takes in a DNSKEY set that was just fetched. It is the resolver's Config.OnAnchorKeys.
func (k *Keeper) Observe(keys wire.RRset) {
	k.mu.Lock()
	defer k.mu.Unlock()
	p := k.points[keys.Name]
	if p == nil {
		return
	}
	before := slices.Clone(p.Keys)
	fault := p.Observe(dnssec.Verifier{Now: k.now(), Budget: new(dnssec.Budget)}, &keys)
	if fault == nil {
		halfTTL := time.Duration(keys.TTL) * time.Second / 2
		p.due = k.now().Round(0).Add(min(max(halfTTL, minInterval), maxInterval))
	}
	k.logChanges(p, before)
	k.save()
	k.publish()
}

func (k *Keeper) logChanges(p *point, before []dnssec.TrackedKey) {
	for _, key := range p.Keys {
		unchanged := func(old dnssec.TrackedKey) bool { return old.State == key.State && bytes.Equal(old.DS, key.DS) }
		if len(key.DS) >= 2 && !slices.ContainsFunc(before, unchanged) {
			tag := binary.BigEndian.Uint16(key.DS)
			k.log.Info("a trust anchor changed state", "zone", p.Zone, "key", tag, "state", key.State)
		}
	}
}

func (k *Keeper) save() {
	points := slices.AppendSeq(slices.Clone(k.others), maps.Values(k.points))
	slices.SortFunc(points, func(a, b *point) int { return a.Zone.Compare(b.Zone) })
	state, _ := json.Marshal(points)
	if bytes.Equal(state, k.saved) {
		return
	}
	if err := k.file.Save(points); err != nil && !errors.Is(err, statedir.ErrHeld) {
		k.log.Warn("cannot save the trust anchors' state", "error", err)
		return
	}
	k.saved = state
}

// Run fetches each zone's keys when they are due, until ctx ends.
func (k *Keeper) Run(ctx context.Context) {
	ticker := time.NewTicker(pollEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		for _, zone := range k.takeDue() {
			keys := wire.Question{Name: zone, Type: wire.TypeDNSKEY}
			k.resolver.Lookup(ctx, resolver.Query{Question: keys, Refresh: true})
		}
	}
}

func (k *Keeper) takeDue() (zones []wire.Name) {
	k.mu.Lock()
	defer k.mu.Unlock()
	now := k.now().Round(0) // by the wall clock alone
	for zone, p := range k.points {
		if !now.Before(p.due) || p.due.Sub(now) > maxInterval {
			zones = append(zones, zone)
			p.due = now.Add(minInterval)
		}
	}
	return zones
}
