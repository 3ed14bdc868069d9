package chain

import (
	"strconv"
	"strings"

	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/wire"
)

// checkSentinel lets a client find out which root keys we trust (RFC 8509).
// It returns an error if q's name makes a claim about them that is false.
func checkSentinel(q *Query, a *Answer, anchors dnssec.Anchors) *wire.Error {
	tag, claimsTrust, isSentinel := parseSentinel(q.Name.FirstLabel())
	asksAddress := q.Type == wire.TypeA || q.Type == wire.TypeAAAA
	if !isSentinel || !asksAddress || !a.Authentic || q.Purpose == store.CheckingDisabled {
		return nil
	}
	if trusted := tag <= 0xFFFF && anchors.HasKey(wire.Root, uint16(tag)); trusted == claimsTrust {
		return nil
	}
	return wire.Errorf(wire.CodeOther, "root key sentinel: what %s says about key %d is not so here", q.Name, tag)
}

// parseSentinel reads a label such as root-key-sentinel-is-ta-20326, or the same with not-ta.
func parseSentinel(label string) (tag uint64, claimsTrust, ok bool) {
	rest, hasPrefix := strings.CutPrefix(label, "root-key-sentinel-")
	if !hasPrefix {
		return 0, false, false
	}
	claim, digits, _ := strings.Cut(rest, "-ta-")
	tag, err := strconv.ParseUint(digits, 10, 32)
	knownClaim := claim == "is" || claim == "not"
	return tag, claim == "is", knownClaim && err == nil && len(digits) == 5
}
