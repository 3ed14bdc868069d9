package resolver

import (
	"github.com/rootward/rootward/wire"
)

// aliasFromAddressLookup saves two queries in three where a browser asks for A, AAAA and HTTPS at once. An alias
// holds for every type, so in a zone that has given only aliases lately, the other two wait for the lookup of A.
func (t *task) aliasFromAddressLookup(q question) (link, bool) {
	if !t.servesClientDirectly() {
		return link{}, false
	}
	if q.Type != wire.TypeAAAA && q.Type != wire.TypeHTTPS {
		return link{}, false
	}
	zone := t.closestDelegation(q.Name)
	if zone.Configured() || zone.Name == q.Name || !t.res.aliasZones.ExpectsAlias(zone.Name) {
		return link{}, false
	}
	q.Type = wire.TypeA
	l, _ := t.lookupOnce(q)
	return l, isAlias(&l.Entry) && !l.failed()
}

// noteWhetherAlias learns from a zone's answer about an address.
func (t *task) noteWhetherAlias(q question, result *outcome) {
	switch {
	case q.Type != wire.TypeA || result.zone == nil || q.Name == result.zone.Name || t.mode != forClient:
	case isAlias(&result.Entry):
		t.res.aliasZones.SawAlias(result.zone.Name)
	default:
		t.res.aliasZones.SawOther(result.zone.Name)
	}
}
