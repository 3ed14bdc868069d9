package infra

import (
	"testing"
	"time"

	"github.com/rootward/rootward/wire"
)

// loseToIPv4 has IPv6 servers stay silent while an IPv4 one answers. change alters each query first.
func (w *world) loseToIPv4(change func(*Query), servers ...int) {
	for _, n := range servers {
		q := w.v6(n)
		change(q)
		w.Overtaken(q, w.v4(n).To.Addr.Addr(), false)
	}
}

func unchanged(*Query) {}

func TestAFamilyIsSuspectOnlyOnEvidenceAboutTheFamily(t *testing.T) {
	three := func(change func(*world, *Query)) func(*world) {
		return func(w *world) { w.loseToIPv4(func(q *Query) { change(w, q) }, 1, 2, 3) }
	}
	threeThen := func(then func(*world)) func(*world) {
		return func(w *world) {
			w.loseToIPv4(unchanged, 1, 2, 3)
			then(w)
		}
	}
	measuredOnesLose := func(late bool) func(*world) {
		return func(w *world) {
			for n := range 3 {
				w.Replied(w.v6(n), ms)
			}
			w.sleep(time.Second)
			for n := range 3 {
				w.Overtaken(w.v6(n), w.v4(n).To.Addr.Addr(), late)
			}
		}
	}
	for name, c := range map[string]struct {
		past func(*world)
		want Standing
	}{
		"no route":                       {func(w *world) { w.NoRoute(w.v6(1)) }, Suspect},
		"one server, again and again":    {func(w *world) { w.loseToIPv4(unchanged, 1, 1, 1, 1) }, InDoubt},
		"two servers":                    {func(w *world) { w.loseToIPv4(unchanged, 1, 2) }, InDoubt},
		"three servers":                  {three(func(*world, *Query) {}), Suspect},
		"three without names":            {three(func(_ *world, q *Query) { q.Server = "" }), Suspect},
		"three addresses of one server":  {three(func(w *world, q *Query) { q.Server = w.v6(1).Server }), InDoubt},
		"three names for one address":    {three(func(w *world, q *Query) { q.To = w.v6(1).To }), InDoubt},
		"three servers of one zone":      {three(func(_ *world, q *Query) { q.Zone = wire.Root }), InDoubt},
		"three that used to reply, late": {measuredOnesLose(true), Suspect},
		"three that are merely further":  {measuredOnesLose(false), Working},
		"three, and then one reply":      {threeThen(func(w *world) { w.Replied(w.v6(9), ms) }), Working},
		"three, and a reply over IPv4":   {threeThen(func(w *world) { w.Replied(w.v4(9), ms) }), Suspect},
		"three, on another network":      {threeThen((*world).NetworkChanged), Working},
		"three, half an hour ago":        {threeThen(func(w *world) { w.sleep(familyMemory) }), InDoubt},
		"three then, and three more now": {threeThen(func(w *world) { w.sleep(familyMemory); w.loseToIPv4(unchanged, 1, 2, 3) }), Suspect},
		"three, with a reply among them": {func(w *world) {
			w.loseToIPv4(unchanged, 1, 2)
			w.Replied(w.v6(9), 0)
			w.loseToIPv4(unchanged, 3)
		}, InDoubt},
		"three that were waiting when a reply came": {func(w *world) {
			w.Replied(w.v6(9), ms)
			w.loseToIPv4(unchanged, 1, 2, 3)
		}, Working},
		"three that lost to their own family": {func(w *world) {
			for n := range 3 {
				w.Overtaken(w.v6(n), w.v6(9).To.Addr.Addr(), true)
			}
		}, Working},
	} {
		w := newWorld()
		c.past(w)
		if v6, v4 := w.Rate(w.v6(8)), w.Rate(w.v4(8)); v6.Family != c.want || v4.Family != Working {
			t.Errorf("%s: IPv6 is %d, want %d; IPv4 is %d", name, v6.Family, c.want, v4.Family)
		} else if comesLast := v6.Cost > v4.Cost+rttBand; comesLast != (c.want == Suspect) {
			t.Errorf("%s: IPv6 costs %v", name, v6.Cost)
		}
	}
}

func TestIPv6AddressesAreLookedUpFirstOnlyIfIPv4IsSuspect(t *testing.T) {
	w := newWorld()
	before := w.PreferredAddressType()
	w.NoRoute(w.v4(1))
	if after := w.PreferredAddressType(); before != wire.TypeA || after != wire.TypeAAAA {
		t.Errorf("%v, then %v", before, after)
	}
}
