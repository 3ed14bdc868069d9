package reply

import (
	"testing"

	"github.com/rootward/rootward/wire"
)

func FuzzClassify(f *testing.F) {
	zone, name := wire.MustName("a.example"), wire.MustName("www.b.a.example")
	seed := wire.Message{
		Authority:  []wire.RRset{wire.NewRRset(name.Parent(), wire.TypeNS, 1, []byte(name))},
		Additional: []wire.RRset{wire.NewRRset(name, wire.TypeA, 1, []byte("abcd"))},
	}
	f.Add(seed.Append(nil), uint16(wire.TypeA))
	f.Fuzz(func(t *testing.T, raw []byte, qtype uint16) {
		m, err := wire.Parse(raw)
		if err != nil {
			return
		}
		r := Classify(m, wire.Question{Name: name, Type: wire.Type(qtype)}, zone, Delegated)
		for _, set := range kept(&r) {
			if !set.Name.Within(zone) {
				t.Fatalf("%s kept %s", &r, set.Name)
			}
		}
		if r.Kind == Referral && (!r.NS.Name.Below(zone) || !name.Within(r.NS.Name)) {
			t.Fatalf("a referral to %s", r.NS.Name)
		}
	})
}
