package share

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

type zone string

func (z zone) String() string { return string(z) }

// claimOf reads "ADDRESS/ZONE", with "?" in front if it is unproven and "~" if it is speculative.
// A letter stands for an address in a prefix of its own.
func claimOf(text string) Claim {
	var c Claim
	text, c.Speculative = strings.CutPrefix(text, "~")
	text, c.Client.Unproven = strings.CutPrefix(text, "?")
	addr, name, hasZone := strings.Cut(text, "/")
	if hasZone {
		c.Zone = zone(name)
	}
	if len(addr) == 1 {
		addr = fmt.Sprintf("10.0.%d.1", addr[0])
	}
	c.Client.Addr = netip.MustParseAddr(addr)
	return c
}

// rig numbers the calls of take from 0, and notes which of them gave way.
type rig struct {
	*Pool
	t      *testing.T
	shares *Shares
	holds  []*Hold
	events []string
}

func newRig(t *testing.T, size int) *rig {
	shares := New(Config{})
	return &rig{Pool: shares.NewPool(Lookups, size), t: t, shares: shares}
}

func (r *rig) take(claims string) {
	for _, text := range strings.Fields(claims) {
		r.takeN(text, 1)
	}
}

func (r *rig) takeN(claim string, n int) {
	number := fmt.Sprint(len(r.holds))
	h, admitted := r.TakeN(claimOf(claim), n, func() { r.events = append(r.events, number) })
	r.holds = append(r.holds, h)
	if !admitted {
		r.events = append(r.events, "refused")
	}
}

func (r *rig) want(events string) {
	r.t.Helper()
	if got := strings.Join(r.events, " "); got != events {
		r.t.Errorf("got %q, want %q", got, events)
	}
	r.events = nil
}

func TestWhoGivesWay(t *testing.T) {
	for name, c := range map[string]struct {
		size         int
		claims, want string
	}{
		"a lone client has it all":            {3, "a a a", ""},
		"and keeps its young work":            {3, "a a a a", "refused"},
		"the heaviest's oldest":               {4, "a b b b c c", "1 2"},
		"until shares are even":               {4, "a a a a b b b", "0 1 refused"},
		"of equals the first to come":         {2, "a b c d", "0 1"},
		"an IPv4 /24 is one":                  {3, "a 10.1.1.1 10.1.1.200 b", "1"},
		"the next /24 is another":             {3, "a 10.1.0.1 10.1.1.1 b", "0"},
		"an IPv6 /64 is one":                  {3, "a 2001:db8::1 2001:db8::8000:0:0:1 b", "1"},
		"the next /64 is another":             {3, "a 2001:db8::1 2001:db8:0:1::1 b", "0"},
		"mapped addresses are IPv4":           {3, "a ::ffff:10.1.1.1 ::ffff:10.2.1.1 b", "0"},
		"within a prefix the address":         {3, "10.1.1.1 10.1.1.2 10.1.1.2 10.1.1.1", "1"},
		"more addresses earn no more":         {4, "a a 10.1.1.1 10.1.1.2 10.1.1.3", "2"},
		"within an address the zone":          {3, "a/x a/y a/y b", "1"},
		"one's own zone, if twice as heavy":   {5, "a/x a/x a/x a/x a/x a/y a/y a/y", "0 1 refused"},
		"speculation has an eighth":           {16, "~a ~a ~a ~b", "refused 0"},
		"and at least one place":              {2, "~a ~a", "refused"},
		"but none in a crowd":                 {4, "a a a ~b", "refused"},
		"which is three quarters":             {4, "a a ~b", ""},
		"and goes first":                      {3, "a ~b a a", "1"},
		"before an overdraft too":             {3, "a ~b a ?c", "1"},
		"the unproven overdraw":               {2, "a a ?b ?b", "refused"},
		"and displace only their like":        {2, "a a ?b ?c", "2"},
		"but not while they hold as much":     {2, "a ?b ?c", "1"},
		"an unproven client has it all":       {2, "?a ?a ?a", "refused"},
		"the proven displace them up to half": {4, "?a ?b ?c ?d e e e", "0 1 refused"},
		"or while one of them holds most":     {5, "a b c ?d ?d e", "3"},
		"but not if it holds only as much":    {3, "a b ?d e", "0"},
		"an overdraft costs the proven none":  {2, "a b ?c d", "0"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r := newRig(t, c.size)
				r.take(c.claims)
				r.want(c.want)
			})
		})
	}
}

func TestOldWorkGivesWayToItsOwnersNew(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, 2)
		r.take("a a")
		time.Sleep(patience - 1)
		r.take("a")
		r.want("refused")
		time.Sleep(time.Nanosecond)
		r.take("a a a")
		r.want("0 1 refused")
	})
}

func TestWeights(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, 100)
		r.takeN("a", 101)
		r.want("refused")
		r.takeN("a", 30)
		r.takeN("a", 30)
		r.takeN("b", 40)
		r.takeN("b", 21)
		r.want("refused") // b would hold most
		r.takeN("c", 100)
		r.want("1 3 2")
		r.holds[5].Release()
		r.takeN("~a", 13)
		r.takeN("a", 1)
		r.takeN("b", 101)
		r.want("refused refused")
	})
}

func TestRenewedWorkGoesLast(t *testing.T) {
	r := newRig(t, 4)
	r.take("a a b b")
	r.holds[0].Renew()
	r.take("c d")
	r.want("2 1")
}

func TestATouchRenewsOnceForEachNewcomer(t *testing.T) {
	r := newRig(t, 3)
	r.take("a a a")
	for _, i := range []int{0, 1, 0} {
		r.holds[i].Touch()
	}
	r.take("b")
	r.want("2")
	r.holds[0].Touch()
	r.take("c")
	r.want("1")
}

func TestIdlePlacesGoFirstWithinTheHeaviest(t *testing.T) {
	r := newRig(t, 5)
	r.take("b a a a a")
	for _, i := range []int{0, 2, 3, 4} {
		r.holds[i].SetIdle(true)
	}
	r.holds[2].SetIdle(false)
	r.holds[3].Renew()
	r.take("a c d")
	r.want("4 3 1")
}

func TestOfEqualsTheIdlerGoes(t *testing.T) {
	r := newRig(t, 2)
	r.take("a b")
	r.holds[1].SetIdle(true)
	r.take("c")
	r.want("1")
}

func TestSparePlacesGoToAnyoneAndAreNotShed(t *testing.T) {
	r := newRig(t, 4)
	r.take("a b c c")
	for _, i := range []int{2, 0, 1} {
		r.holds[i].Spare()
	}
	r.take("~d ?e c")
	r.want("2 0 1")
	for reason, n := range r.shares.Shed() {
		if n != 0 {
			t.Errorf("%d shed for %s", n, reason)
		}
	}
}

func TestSpeculationPastItsSliceLeavesSparePlaces(t *testing.T) {
	r := newRig(t, 8)
	r.take("a ~b")
	r.holds[0].Spare()
	r.take("~c")
	r.want("1")
}

func TestATransferredPlaceIsTheNewOwners(t *testing.T) {
	r := newRig(t, 3)
	r.take("~a b c")
	if !r.holds[0].Transfer(claimOf("c")) {
		t.Error("the place was gone")
	}
	r.take("d")
	r.want("2")
}

func TestAPlaceThatIsGoneStaysGone(t *testing.T) {
	r := newRig(t, 1)
	r.take("a b")
	r.holds[1].Release()
	for _, h := range append(r.holds, nil) {
		h.Release()
		h.Renew()
		h.Touch()
		h.SetIdle(true)
		h.Spare()
		if h.Transfer(claimOf("c")) || r.InUse() != 0 {
			t.Errorf("%d in use", r.InUse())
		}
	}
}

func TestReclaimingTakesTheLeastNeededFirst(t *testing.T) {
	r := newRig(t, 100)
	r.take("a b b ?c ~d e")
	r.holds[5].Spare()
	for range 7 {
		r.Reclaim()
	}
	r.want("5 4 3 1 0 2")
}

func TestBorrowingStopsAtHalf(t *testing.T) {
	r := newRig(t, 4)
	r.take("a")
	if !r.Borrow() || r.Borrow() || r.IsCrowded() {
		t.Errorf("%d in use", r.InUse())
	}
	r.take("a a b")
	r.want("0")
	r.Return()
	if r.InUse() != 3 || !r.IsCrowded() {
		t.Errorf("%d in use", r.InUse())
	}
}

func TestAPoolThatHasShrunkSheds(t *testing.T) {
	r := newRig(t, 4)
	r.take("a a a a")
	r.resize(2)
	r.take("b")
	r.want("0 1 2")
}

func TestOnlyTheHoldIsAllocated(t *testing.T) {
	p, c := newRig(t, 10).Pool, claimOf("a/x")
	if n := testing.AllocsPerRun(100, func() { takeAndRelease(p, c) }); n != 1 {
		t.Errorf("%v allocations", n)
	}
}

func TestOwnersThatHoldNothingAreForgotten(t *testing.T) {
	r := newRig(t, 1000)
	for i := range 1000 {
		r.take(fmt.Sprint("a/", i))
	}
	for _, h := range r.holds {
		h.Release()
	}
	if len(r.proven.owners) != 0 || len(r.proven.unused) != maxUnused {
		t.Errorf("%d owners, and %d unused", len(r.proven.owners), len(r.proven.unused))
	}
}

func takeAndRelease(p *Pool, c Claim) {
	h, _ := p.Take(c, func() {})
	h.Release()
}

func BenchmarkTakeAndRelease(b *testing.B) {
	for name, claim := range map[string]string{"new client": "a/x", "new zone": "10.1.7.1/y", "known zone": "10.1.7.1/x"} {
		b.Run(name, func(b *testing.B) {
			p, c := New(Config{}).Lookups, claimOf(claim)
			for i := range 1000 {
				p.Take(claimOf(fmt.Sprintf("10.1.%d.%d/x", i%100, i/100)), func() {})
			}
			b.ReportAllocs()
			for b.Loop() {
				takeAndRelease(p, c)
			}
		})
	}
}
