package block

import (
	"strings"

	"golang.org/x/net/publicsuffix"

	"github.com/rootward/rootward/wire"
)

// CheckEntrance applies rebinding protection to a public name whose aliases lead to a local name, and so to sets.
// Anyone can publish an alias of localhost or router.lan, so only one within the local name's own domain is exempt.
func (f *Filter) CheckEntrance(public, local wire.Name, sets []wire.RRset) Decision {
	if f.Rebinding == nil || haveOneOwner(public, local) {
		return Decision{}
	}
	return f.checkRebinding(public, sets)
}

// haveOneOwner reports whether two names are in the same registered domain.
func haveOneOwner(a, b wire.Name) bool {
	suffix, _ := publicsuffix.PublicSuffix(strings.TrimSuffix(b.String(), "."))
	labels := strings.Count(suffix, ".") + 2
	return labels <= b.Labels() && a.Within(b.Suffix(labels))
}
