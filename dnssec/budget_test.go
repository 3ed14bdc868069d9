package dnssec

import (
	"testing"

	"github.com/rootward/rootward/wire"
)

func TestSearchingTheCacheLeavesHashesForReplies(t *testing.T) {
	const apex = "3MSEV9USMD4BR9S97V51R2TDVMR9IQO1" // example., unsalted
	records, name := sets(t, apex+".example. NSEC3 1 0 0 - "+apex+" NS SOA"), wire.MustName("a.b.example")
	var budget Budget
	var last Finding
	for range MaxCachedHashes {
		proof := NewProof(zone, records, &budget)
		proof.DrawFrom(func(wire.Name) (wire.RRset, bool) { return wire.RRset{}, false })
		last = proof.NameError(name)
	}
	if _, hashes := budget.Spent(); hashes != MaxCachedHashes || budget.Exhausted() || last.Security != wire.Bogus {
		t.Errorf("%d hashes, ending in %+v", hashes, last)
	}
	if finding := NewProof(zone, records, &budget).NameError(name); finding.Security != wire.Secure {
		t.Errorf("a reply's proof: %+v", finding)
	}
}

func TestAQuestionGetsSoManyChecksAndFarFewerThatFail(t *testing.T) {
	s := newSigner(1, zoneKey)
	good := s.signs(record("www", wire.TypeNSEC))
	bad := *good
	bad.Name = in("mail")
	for limit, set := range map[int]*wire.RRset{MaxSignatureChecks: good, MaxFailedChecks: &bad} {
		v := verifier()
		v.Memo = new(Memo)
		for range limit {
			if _, err := v.Verify(set, s.keys()); (err == nil) != (set == good) || v.Budget.Exhausted() {
				t.Fatalf("within the limit of %d: %v, exhausted %t", limit, err, v.Budget.Exhausted())
			}
		}
		_, err := v.Verify(good, s.keys())
		wantText(t, "over the limit", err, "too many signature checks")
		if checks, _ := v.Budget.Spent(); checks != limit || !v.Budget.Exhausted() {
			t.Errorf("%d checks of %d, exhausted %t", checks, limit, v.Budget.Exhausted())
		}
	}
}
