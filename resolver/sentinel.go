package resolver

import (
	"strconv"
	"strings"

	"github.com/rootward/rootward/wire"
)

// applySentinel lets a client find out which root keys we trust (RFC 8509).
func (p *policy) applySentinel(q Query, a Answer) Answer {
	rest, isSentinel := strings.CutPrefix(q.Name.FirstLabel(), "root-key-sentinel-")
	asksAddress := q.Type == wire.TypeA || q.Type == wire.TypeAAAA
	if !isSentinel || !asksAddress || !a.Authentic || q.CheckingDisabled {
		return a
	}
	claim, digits, _ := strings.Cut(rest, "-ta-")
	tag, err := strconv.ParseUint(digits, 10, 32)
	knownClaim := claim == "is" || claim == "not"
	if err != nil || len(digits) != 5 || !knownClaim {
		return a
	}
	if trusted := tag <= 0xFFFF && p.anchors.HasKey(wire.Root, uint16(tag)); trusted == (claim == "is") {
		return a
	}
	cause := wire.Errorf(wire.CodeOther, "root key sentinel: what %s says about key %d is not so here", q.Name, tag)
	return failedAnswer(wire.Secure, cause)
}
