package dnssec

import (
	"testing"

	"github.com/rootward/rootward/wire"
)

// RFC 4035 §5.4: a validated NSEC record is itself evidence of both, whatever it lists.
func TestAnNSECRecordCannotDenyItselfOrItsSignature(t *testing.T) {
	c := nsecChain(t, parentZone())
	for _, own := range []wire.Type{wire.TypeNSEC, wire.TypeRRSIG} {
		wantUnproven(t, own.String(), noData("www", own)(c.proof(c.sets)))
		wantSecurity(t, own.String()+" at an empty non-terminal", noData("lab", own)(c.proof(c.sets)), wire.Secure)
	}
}

func TestAnNSECRecordSpansOnlyNamesOfItsZone(t *testing.T) {
	for what, text := range map[string]string{
		"it starts before the zone":              "aside. NSEC www.example. A",
		"it ends after the zone":                 "example. NSEC zzz. NS SOA",
		"it points back, but not to the apex":    "example. NSEC aside. NS SOA",
		"it ends at the name":                    "example. NSEC nope.example. NS SOA",
		"it ends below the name":                 "example. NSEC a.nope.example. NS SOA",
		"it is the parent's record for the zone": "example. NSEC example. NS",
	} {
		wantUnproven(t, what, nameError("nope")(NewProof(zone, sets(t, text), new(Budget))))
	}
}

// NSEC3 has no such test: there the wildcard's signature alone vouches for its parent (RFC 5155 §8.8).
func TestAParentsNSECRecordProvesNoWildcardInTheChild(t *testing.T) {
	parent, child, claim := nsecChain(t, parentZone()), nsecChain(t, childZone()), expansion("x.sealed", "*.sealed")
	wantSecurity(t, "by the child", claim(child.proof(child.sets)), wire.Secure)
	wantUnproven(t, "by the parent", claim(parent.proof(parent.sets)))
}

func TestANamesOwnRecordOutweighsOneThatSpansIt(t *testing.T) {
	const spanning, own = "example. NSEC example. NS SOA", "www.example. NSEC example. A"
	for _, records := range [][]wire.RRset{sets(t, spanning, own), sets(t, own, spanning)} {
		wantUnproven(t, "first "+records[0].Name.String(), nameError("www")(NewProof(zone, records, new(Budget))))
	}
}

func TestANameWithChildrenIsNotEmptyForThatReason(t *testing.T) {
	records := sets(t, "www.example. NSEC a.www.example. A")
	wantUnproven(t, "its address", noData("www", wire.TypeA)(NewProof(zone, records, new(Budget))))
}

func TestAnNSECRecordWithoutANextNameProvesNothing(t *testing.T) {
	records := []wire.RRset{wire.NewRRset(wire.Root, wire.TypeNSEC, 60, []byte("\x03ww"))}
	wantUnproven(t, "no data", noData(".", wire.TypeA)(NewProof(wire.Root, records, new(Budget))))
}
