package resolver

// Telling a zone's servers which of its keys we trust, so that its operator can time a rollover (RFC 8145 §5).

import (
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

const (
	maxKeyTagSignalsPerHour = 64
	maxKeyTagSignalsPerZone = 4 // in an hour, each for another set of keys
)

// newKeyTagQuota returns nil if the signals are off.
func newKeyTagQuota(cfg *Config) *quota {
	if !cfg.SignalKeyTags || cfg.NoValidation {
		return nil
	}
	return &quota{period: time.Hour, perZone: maxKeyTagSignalsPerZone, total: maxKeyTagSignalsPerHour}
}

// signalKeyTags sends the signal in the background, if q fetched the keys of a zone that has a trust anchor.
// It does so even if they failed validation: a resolver with the wrong anchor is the one to hear of.
func (t *task) signalKeyTags(q question, result *outcome) {
	if t.res.keyTagQuota == nil || q.Type != wire.TypeDNSKEY || result.response == nil {
		return
	}
	anchors, _ := t.policy.AnchorAt(q.Name)
	if len(anchors) == 0 || t.policy.AnchorFor(q.Name) != q.Name {
		return
	}
	name, fits := q.Name.Child(keyTagLabel(anchors))
	if !fits || !t.res.keyTagQuota.admit(q.Name, name, t.cfg.Now()) {
		return
	}
	// Only the query matters. The walk passes over cached proofs, which would deny the name unasked (§5.3.1).
	t.res.inBackground(name, func(t *task) { t.walk(ask(name, wire.Type(dns.TypeNULL), unchecked)) })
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
