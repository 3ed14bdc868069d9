package reply

import (
	"strings"
	"testing"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/wire"
)

func sets(t *testing.T, text string) (all []wire.RRset) {
	for _, rr := range testnet.Records(".", text) {
		set, err := wire.FromRR(rr)
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, set)
	}
	return all
}

func TestRepliesWithoutAnAnswer(t *testing.T) {
	const (
		soa      = "lb.example. SOA ns. h. 1 1 1 1 60\n"
		soaAbove = "example. SOA ns. h. 1 1 1 1 60\n"
		nsAbove  = "example. NS ns.example.\n"
		nsBelow  = "www.lb.example. NS ns.lb.example.\n"
		glue     = "ns.lb.example. A 192.0.2.1"
	)
	for name, c := range map[string]struct {
		role                          Role
		flags                         wire.Flags
		answer, authority, additional string
		want                          string
	}{
		"a denial":                   {flags: wire.AA, authority: soa, want: "no such record"},
		"a denial without AA":        {authority: soa, want: "weak no such record"},
		"the SOA and NS above":       {flags: wire.AA, authority: soaAbove + nsAbove, want: "no such record"},
		"the NS above":               {flags: wire.AA, authority: nsAbove, want: "weak no such record"},
		"the same without AA":        {authority: nsAbove, want: "does not serve"},
		"the root's servers":         {flags: wire.AA, authority: ". NS ns.", want: "does not serve"},
		"a resolver's empty reply":   {flags: wire.RA, want: "does not serve"},
		"a referral":                 {authority: nsBelow, want: "referral to www"},
		"a referral with AA and SOA": {flags: wire.AA, authority: soa + nsBelow, additional: glue, want: "referral to www"},
		"a made-up NS record":        {flags: wire.AA, authority: soa + nsBelow, want: "no such record"},
		"a referral as the answer":   {answer: nsBelow, want: "referral to www"},
		"a forwarder without RA":     {role: Forwarder, authority: soa, want: "no such record"},
		"a forwarder's referral":     {role: Forwarder, flags: wire.RA, authority: nsAbove, want: "sent a referral"},
		"a forwarder that will not":  {role: Forwarder, want: "does not offer recursion"},
	} {
		m := &wire.Message{Flags: c.flags, Answer: sets(t, c.answer), Authority: sets(t, c.authority), Additional: sets(t, c.additional)}
		r := Classify(m, wire.Question{Name: wire.MustName("www.lb.example"), Type: wire.TypeAAAA}, wire.MustName("lb.example"), c.role)
		got := r.String()
		if r.Weak {
			got = "weak " + got
		}
		if !strings.HasPrefix(got, c.want) {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}
