package dnssec

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

// in returns a name relative to example., which itself is "@". A name that ends in a dot is absolute.
func in(text string) wire.Name {
	if text == "@" {
		return zone
	}
	if strings.HasSuffix(text, ".") {
		return wire.MustName(text)
	}
	return wire.MustName(text + ".example")
}

// contents is a zone's names, with the types at each in ascending order. Empty non-terminals have none.
type contents struct {
	apex  wire.Name
	types map[string]string
}

func parentZone() contents {
	return contents{zone, map[string]string{
		"@":          "NS SOA MX",
		"alias":      "CNAME",
		"any":        "",
		"*.any":      "CNAME",
		"away":       "",
		"far.away":   "NS",
		"hollow":     "",
		"*.hollow":   "",
		"a.*.hollow": "A",
		"lab":        "",
		"host.lab":   "A",
		"moved":      "A DNAME",
		"open":       "NS",
		"pool":       "",
		"*.pool":     "TXT",
		"own.pool":   "A",
		"sealed":     "NS DS",
		"www":        "A AAAA CAA",
	}}
}

func childZone() contents {
	return contents{in("sealed"), map[string]string{"sealed": "NS SOA", "inner.sealed": "A"}}
}

func (c contents) without(names ...string) contents {
	c.types = maps.Clone(c.types)
	for _, name := range names {
		delete(c.types, name)
	}
	return c
}

// chain is all the NSEC or NSEC3 records of a zone, in order. It is packed and hashed by miekg/dns.
type chain struct {
	apex  wire.Name
	sets  []wire.RRset
	owner func(wire.Name) wire.Name // where a name's own record would stand
}

func nsecChain(t testing.TB, c contents) chain {
	types := map[wire.Name]string{}
	for name, list := range c.types {
		if list != "" {
			types[in(name)] = list
		}
	}
	records := link(t, types, func(next wire.Name) string { return "NSEC " + next.String() })
	return chain{c.apex, records, func(name wire.Name) wire.Name { return name }}
}

type hashing struct {
	flags      uint8
	iterations uint16
	salt       string
}

func (h hashing) chain(t testing.TB, c contents) chain {
	owner := func(name wire.Name) wire.Name {
		hashed, _ := c.apex.Child(dns.HashName(name.String(), dns.SHA1, h.iterations, h.salt))
		return hashed
	}
	types := map[wire.Name]string{}
	for name, list := range c.types {
		types[owner(in(name))] = list
	}
	records := link(t, types, func(next wire.Name) string {
		return fmt.Sprintf("NSEC3 1 %d %d %s %s", h.flags, h.iterations, h.salt, strings.ToUpper(next.FirstLabel()))
	})
	return chain{c.apex, records, owner}
}

func nsec3Chain(t testing.TB, c contents) chain {
	return hashing{iterations: 2, salt: "5eed"}.chain(t, c)
}

// optOutChain leaves out the unsigned delegations, and the name that exists only for the sake of one.
func optOutChain(t testing.TB) chain {
	return hashing{flags: 1, salt: "5eed"}.chain(t, parentZone().without("open", "far.away", "away"))
}

// link makes each owner's record point to the next owner, and the last to the first.
func link(t testing.TB, types map[wire.Name]string, pointer func(next wire.Name) string) []wire.RRset {
	owners := slices.SortedFunc(maps.Keys(types), wire.Name.Compare)
	var texts []string
	for i, owner := range owners {
		next := owners[(i+1)%len(owners)]
		texts = append(texts, fmt.Sprintf("%s %s %s", owner, pointer(next), types[owner]))
	}
	return sets(t, texts...)
}

// eachChain runs a test with NSEC and with NSEC3.
func eachChain(t *testing.T, test func(t *testing.T, chainOf func(testing.TB, contents) chain)) {
	t.Run("NSEC", func(t *testing.T) { test(t, nsecChain) })
	t.Run("NSEC3", func(t *testing.T) { test(t, nsec3Chain) })
}

// before returns the last record that does not sort after owner. The chain is a ring.
func (c chain) before(owner wire.Name) (wire.RRset, bool) {
	for _, set := range slices.Backward(c.sets) {
		if set.Name.Compare(owner) <= 0 {
			return set, true
		}
	}
	return c.sets[len(c.sets)-1], true
}

// about returns the records that match or cover the names in a list, each once.
func (c chain) about(names string) (found []wire.RRset) {
	for name := range strings.FieldsSeq(names) {
		if set, _ := c.before(c.owner(in(name))); wire.Find(found, set.Name, set.Type) == nil {
			found = append(found, set)
		}
	}
	return found
}

func (c chain) proof(records []wire.RRset) *Proof { return NewProof(c.apex, records, new(Budget)) }

func except(records []wire.RRset, one wire.RRset) []wire.RRset {
	return slices.DeleteFunc(slices.Clone(records), func(set wire.RRset) bool { return set.Name == one.Name })
}

func owners(records []wire.RRset) (names []wire.Name) {
	for _, set := range records {
		names = append(names, set.Name)
	}
	slices.Sort(names)
	return names
}

// claim is what a reply says, and a proof is to bear out.
type claim func(*Proof) Finding

func nameError(name string) claim { return func(p *Proof) Finding { return p.NameError(in(name)) } }

func noData(name string, t wire.Type) claim {
	return func(p *Proof) Finding { return p.NoData(in(name), t) }
}

func expansion(name, wildcard string) claim {
	return func(p *Proof) Finding { return p.Wildcard(in(name), in(wildcard)) }
}

func wantSecurity(t *testing.T, what string, got Finding, want wire.Security) {
	t.Helper()
	if got.Security != want {
		t.Errorf("%s: %v (%v), want %v", what, got.Security, got.Err, want)
	}
}

func wantUnproven(t *testing.T, what string, got Finding) {
	t.Helper()
	wantSecurity(t, what, got, wire.Bogus)
	wantCode(t, what, got.Err, wire.CodeDenialMissing)
}
