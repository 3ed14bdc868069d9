package report

import (
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/resolver/internal/chain"
	"github.com/rootward/rootward/resolver/internal/iterate"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/wire"
)

const (
	maxKeyTagSignalsPerHour = 64
	maxKeyTagSignalsPerZone = 4 // in an hour, each for another set of keys
)

// KeyTags tells a zone's servers which of its keys we trust, so that its operator can time a rollover (RFC 8145 §5).
type KeyTags struct {
	walker *iterate.Walker
	quota  quota
}

// NewKeyTags returns one that has sent no signal.
func NewKeyTags(walker *iterate.Walker) *KeyTags {
	k := &KeyTags{walker: walker}
	k.quota = quota{period: time.Hour, perZone: maxKeyTagSignalsPerZone, total: maxKeyTagSignalsPerHour}
	return k
}

// HearFinished sends the signal in the background, if a lookup fetched the keys of a zone that has a trust anchor.
// It does so even if they failed validation: a resolver with the wrong anchor is the one to hear of.
func (k *KeyTags) HearFinished(f *iterate.Finished) {
	zone, p := f.Question.Name, f.Job.Policy()
	if f.Question.Type != wire.TypeDNSKEY || f.Response == nil || p.AnchorFor(zone) != zone {
		return
	}
	anchors, _ := p.AnchorAt(zone)
	name, fits := zone.Child(keyTagLabel(anchors))
	if len(anchors) == 0 || !fits || !k.quota.admit(zone, name, k.walker.Now()) {
		return
	}
	signal := store.Ask(name, wire.Type(dns.TypeNULL), store.Unchecked)
	job := f.Job.SetOff(iterate.Background, chain.Query{Question: signal.Question})
	// Only the query matters. A walk passes over cached proofs, which would deny the name unasked (§5.3.1).
	job.Go(k.walker.Shares().Background, func(f *iterate.Fetcher) { f.Walk(signal) })
}

// keyTagLabel returns a label such as "_ta-4f66-9728" for some DS records.
func keyTagLabel(anchors wire.Records) string {
	var tags []uint16
	for ds := range anchors.All {
		if len(ds) >= 2 {
			tags = append(tags, binary.BigEndian.Uint16(ds))
		}
	}
	slices.Sort(tags)
	label := []byte("_ta")
	for _, tag := range slices.Compact(tags) {
		label = fmt.Appendf(label, "-%04x", tag)
	}
	return string(label)
}
