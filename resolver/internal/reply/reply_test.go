package reply

import (
	"cmp"
	"testing"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/wire"
)

// Unless a test says otherwise, a server of a.example is asked for the address of this name.
const asked = "www.b.a.example."

const (
	address  = asked + " A 192.0.2.1\n"
	alias    = asked + " CNAME cdn.example.\n"
	ownSOA   = "a.example. SOA ns. h. 1 1 1 1 60\n"
	parentNS = "example. NS ns.example.\n"
	ownNS    = "a.example. NS ns.a.example.\n"
	childNS  = "b.a.example. NS ns.b.a.example.\n"

	lacksZone = "lame: does not serve the zone"
)

func signature(owner, covered, signer string) string {
	return owner + " RRSIG " + covered + " 13 2 60 20300101000000 20200101000000 1 " + signer + " AAAA\n"
}

// sets groups records in zone-file syntax as wire.Parse does.
func sets(t *testing.T, text string) (all []wire.RRset) {
	for _, rr := range testnet.Records(".", text) {
		set, err := wire.FromRR(rr)
		if err != nil {
			t.Fatal(err)
		}
		all = wire.Merge(all, set.Name, set.Type, set.TTL, set.Data.First())
	}
	return all
}

// exchange is a question, who was asked, and what came back.
type exchange struct {
	qtype wire.Type
	zone  wire.Name
	role  Role

	flags                         wire.Flags
	rcode                         wire.Rcode
	answer, authority, additional string
	malformed                     int
}

func (x exchange) message(t *testing.T) *wire.Message {
	return &wire.Message{
		Flags:      x.flags,
		Rcode:      x.rcode,
		Answer:     sets(t, x.answer),
		Authority:  sets(t, x.authority),
		Additional: sets(t, x.additional),
		Malformed:  x.malformed,
	}
}

func (x exchange) classify(t *testing.T) Reply {
	q := wire.Question{Name: wire.MustName(asked), Type: cmp.Or(x.qtype, wire.TypeA)}
	return Classify(x.message(t), q, cmp.Or(x.zone, wire.MustName("a.example")), x.role)
}

type meaning struct {
	exchange
	want string
}

func expectMeanings(t *testing.T, rules map[string]meaning) {
	t.Helper()
	for rule, c := range rules {
		r := c.classify(t)
		got := map[Kind]string{Failed: "failed: ", Lame: "lame: "}[r.Kind] + r.String()
		if r.Weak {
			got = "weak " + got
		}
		if got != c.want {
			t.Errorf("%s: got %q, want %q", rule, got, c.want)
		}
	}
}

func TestWhichKindsAreUsableAndWhichDeny(t *testing.T) {
	for kind, want := range map[Kind]struct{ usable, denies bool }{
		Failed:   {},
		Lame:     {},
		Referral: {usable: true},
		Answer:   {usable: true},
		DNAME:    {usable: true},
		NoData:   {usable: true, denies: true},
		NXDomain: {usable: true, denies: true},
	} {
		if r := (Reply{Kind: kind}); r.Usable() != want.usable || r.Denies() != want.denies {
			t.Errorf("kind %d: want %+v", kind, want)
		}
	}
}
