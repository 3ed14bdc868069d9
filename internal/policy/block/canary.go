package block

import (
	"slices"

	"github.com/rootward/rootward/wire"
)

// Firefox turns on its own DNS over HTTPS, and so gets around every list, unless the canary fails to resolve.
const (
	canary     = wire.Name("\x13use-application-dns\x03net\x00")
	canaryList = "block.firefox_canary"
)

// deniesCanary reports whether name is the canary and is to get NXDOMAIN, whatever decision the lists gave.
func (f *Filter) deniesCanary(name wire.Name, listed Decision) bool {
	allowedByOwner := listed.Allowed() && listed.rule.standing == Own
	if name != canary || allowedByOwner {
		return false
	}
	return slices.ContainsFunc(f.InUse(), func(list List) bool { return list.Standing == Subscribed })
}

func canaryDecision() Decision {
	return Decision{List: canaryList, rule: finding{hit: hit{action: denyName, name: canary}, trigger: byName}}
}

// suspends reports whether a pause lifts a block. The canary's stays, or Firefox would be gone when the pause ends.
func (f *Filter) suspends(d Decision) bool { return f.IsPaused() && d.List != canaryList }
