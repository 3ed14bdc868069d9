package cache

import (
	"fmt"
	"maps"
	"net/netip"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rootward/rootward/wire"
)

func testServers(size int64) (s *Servers, advance func(time.Duration)) {
	c, advance := cacheOfSize(size)
	return c.Servers, advance
}

func numbered(i int) Endpoint {
	return Endpoint{Addr: netip.AddrPortFrom(netip.AddrFrom4([4]byte{10, byte(i >> 16), byte(i >> 8), byte(i)}), 53)}
}

func encrypted(e Endpoint, protocol wire.Protocol) Endpoint {
	return Endpoint{Addr: netip.AddrPortFrom(e.Addr.Addr(), 853), Protocol: protocol}
}

// meet does what one lookup does to a server that is new: it reads and writes its records several times.
func meet(s *Servers, i int) {
	e, name := numbered(i), wire.Name(fmt.Sprintf("\x09ns%07d\x0bdns-hosting\x07example\x00", i))
	s.Health(e, s.Now())
	s.Success(e, name, time.Millisecond)
	s.NoteCookie(e, strings.Repeat("c", 16))
	s.Health(e, s.Now())
	s.SetAuthServer(name, AuthServer{AskAfter: s.Now() + time.Hour})
	for _, protocol := range []wire.Protocol{wire.DoT, wire.DoQ} {
		s.NoteProbe(encrypted(e, protocol), false, time.Hour)
		s.Failure(encrypted(e, protocol), name, s.Now(), "failed: connection refused")
	}
}

// known counts those of the first n addresses that have a record, and so uses them.
func known(s *Servers, n int) (count int) {
	for i := range n {
		if s.Health(numbered(i), s.Now()).LastSuccess != 0 {
			count++
		}
	}
	return count
}

func TestTenThousandAddressesFitAtTheDefaultSize(t *testing.T) {
	s, _ := testServers(0)
	for i := range 10_000 {
		meet(s, i)
	}
	if n := known(s, 10_000); n != 10_000 {
		t.Errorf("%d are known", n)
	}
	s.Reset()
	if n := len(s.RTTs()); n != 10_000 {
		t.Errorf("%d former round trips are known", n)
	}
}

func TestServersInUseOutlastAFlood(t *testing.T) {
	const inUse, flood = 50, 2000
	t.Run("read during it", func(t *testing.T) {
		s, _ := testServers(MinSize)
		for i := range flood {
			meet(s, i)
			if i%inUse == 0 && i > 0 && known(s, inUse) != inUse {
				t.Fatalf("some were lost after %d", i)
			}
		}
	})
	t.Run("met twice before it", func(t *testing.T) {
		s, advance := testServers(MinSize)
		for i := range flood {
			if i == inUse {
				advance(time.Hour)
				known(s, inUse)
			}
			meet(s, i)
		}
		if n := known(s, inUse); n != inUse {
			t.Errorf("%d are left", n)
		}
	})
}

func TestServersThatWereInUseLongAgoLeaveRoomForNewOnes(t *testing.T) {
	s, advance := testServers(MinSize)
	for i := 1000; i < 2000; i++ {
		meet(s, i)
		advance(time.Hour)
		meet(s, i)
	}
	for i := range 20 {
		meet(s, i)
	}
	if n := known(s, 20); n != 20 {
		t.Errorf("%d of the new ones are known", n)
	}
}

func liveHeap() uint64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc
}

func TestServersCountTheBytesThatTheyTake(t *testing.T) {
	c, _ := cacheOfSize(16 << 20)
	empty, met := liveHeap(), 0
	for _, upTo := range []int{500, 12_000} {
		for ; met < upTo; met++ {
			meet(c.Servers, met)
		}
		taken := liveHeap() - empty
		if counted := c.Stats().Servers.Bytes; taken > counted || taken < counted*2/3 {
			t.Errorf("%d servers take %d bytes, and count %d", met, taken, counted)
		}
	}
	if c.Stats().Servers.Evictions == 0 {
		t.Error("the tables never filled")
	}
}

func TestAKnownServerCostsNoAllocation(t *testing.T) {
	s, _ := testServers(MinSize)
	e, name := numbered(1), wire.MustName("ns.example")
	allocations := testing.AllocsPerRun(10, func() {
		s.Health(e, s.Now())
		s.FormerRTT(e.Addr.Addr())
		s.AuthServer(name)
		s.Success(e, name, time.Millisecond)
		s.ServiceWorked(Service{Zone: name, Addr: e.Addr})
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func TestRoundTripsAreSmoothed(t *testing.T) {
	const ms = time.Millisecond
	e := numbered(1)
	reply := func(rtt time.Duration) func(*Servers) { return func(s *Servers) { s.Success(e, "", rtt) } }
	overtaken := func(waited time.Duration) func(*Servers) { return func(s *Servers) { s.Overtaken(e, "", waited) } }
	fail := func(s *Servers) { s.Failure(e, "", s.Now(), "silent") }
	for name, c := range map[string]struct {
		events []func(*Servers)
		want   time.Duration
	}{
		"the first is taken whole":             {[]func(*Servers){reply(80 * ms)}, 80 * ms},
		"a slower one counts an eighth":        {[]func(*Servers){reply(80 * ms), reply(160 * ms)}, 90 * ms},
		"so does a quicker one":                {[]func(*Servers){reply(80 * ms), reply(0)}, 70 * ms},
		"a quick recovery is taken whole":      {[]func(*Servers){reply(80 * ms), fail, reply(8 * ms)}, 8 * ms},
		"a slow recovery is not":               {[]func(*Servers){reply(80 * ms), fail, reply(160 * ms)}, 90 * ms},
		"being overtaken sets a lower bound":   {[]func(*Servers){overtaken(250 * ms), overtaken(100 * ms)}, 250 * ms},
		"which the first reply then overrules": {[]func(*Servers){overtaken(250 * ms), reply(8 * ms)}, 8 * ms},
	} {
		s, _ := testServers(MinSize)
		for _, event := range c.events {
			event(s)
		}
		if h := s.Health(e, s.Now()); h.RTT != c.want || h.Queries != uint64(len(c.events)) {
			t.Errorf("%s: got %+v", name, h)
		}
	}
}

func TestQueriesThatFailTogetherCountOnce(t *testing.T) {
	s, advance := testServers(MinSize)
	e, name, sent := numbered(1), wire.MustName("ns.example"), s.Now()
	for range 3 {
		advance(time.Second)
		s.Failure(e, name, sent, strings.Repeat("x", 1000))
	}
	if h := s.Endpoints()[e]; h.Failures != 1 || h.Server != name || len(h.LastError) != maxErrorLen {
		t.Errorf("got %+v", h)
	}
}

func TestWhatIsKnownOfQuirksLapsesExceptThatCaseIsEchoed(t *testing.T) {
	s, advance := testServers(MinSize)
	e := numbered(1)
	want := func(when string, quirks, ruledOut Quirks) {
		t.Helper()
		if h := s.Health(e, s.Now()); h.Quirks != quirks || h.RuledOut != ruledOut {
			t.Errorf("%s: has %04b, and %04b are ruled out", when, h.Quirks, h.RuledOut)
		}
	}
	s.NoteQuirks(e, NeedsTCP|NoEDNS)
	s.RuleOut(e, NoEDNS|FoldsCase)
	advance(9 * time.Minute)
	s.RuleOut(e, NoOptions)
	want("within ten minutes", NeedsTCP, NoEDNS|FoldsCase|NoOptions)
	advance(2 * time.Minute)
	want("after them", 0, FoldsCase)
	s.RuleOut(e, NeedsTCP)
	want("after new evidence", 0, FoldsCase|NeedsTCP)
	s.Reconsider(e, NeedsTCP)
	want("after a doubt", 0, FoldsCase)
}

func TestAServiceIsBackedOffFromAsNarrowlyAsItFailed(t *testing.T) {
	s, _ := testServers(MinSize)
	zone, addr := wire.MustName("example"), numbered(1).Addr
	whole, mx, txt := Service{zone, addr, 0}, Service{zone, addr, wire.TypeMX}, Service{zone, addr, wire.TypeTXT}
	all := []Service{whole, mx, txt, {wire.Root, addr, 0}, {zone, numbered(2).Addr, 0}}
	want := func(when string, want ...Service) {
		t.Helper()
		got := slices.DeleteFunc(slices.Clone(all), func(service Service) bool { return s.ServiceRetryAt(service) <= s.Now() })
		if !slices.Equal(got, want) {
			t.Errorf("%s: backs off from %v", when, got)
		}
	}
	s.ServiceFailed(mx, s.Now())
	want("one type failed", mx)
	s.NoteLame(zone, addr, s.Now())
	want("the zone failed", whole, mx, txt)
	if s.LameUntil(zone, addr) != s.Now()+firstBackoff {
		t.Errorf("lame until %v", s.LameUntil(zone, addr))
	}
	s.NoteServes(zone, addr)
	want("the zone worked", mx)
	s.NoteLame(zone, addr, s.Now())
	s.ServiceWorked(mx)
	want("the type worked")
}

func TestAResetKeepsOnlySignalsAndHowNearEachAddressWas(t *testing.T) {
	c, _ := testCache()
	s, name := c.Servers, wire.MustName("ns.example")
	s.SetAuthServer(name, AuthServer{Mode: Validated})
	s.Success(numbered(1), name, time.Second)
	s.Success(Endpoint{numbered(2).Addr, wire.TCP}, name, time.Second)
	s.Success(encrypted(numbered(3), wire.DoT), name, time.Second)
	s.Overtaken(numbered(4), name, time.Second)
	s.NoteLame(name, numbered(1).Addr, s.Now())
	if n := len(s.Endpoints()); n != 4 {
		t.Errorf("%d endpoints before", n)
	}
	s.Reset()
	if len(s.Endpoints()) != 0 || s.LameUntil(name, numbered(1).Addr) != 0 || c.Stats().Servers.Entries != 1 {
		t.Errorf("left: %v, %+v", s.Endpoints(), c.Stats().Servers)
	}
	if s.FormerRTT(numbered(1).Addr.Addr()) != time.Second || s.AuthServer(name).Mode != Validated {
		t.Error("too much was forgotten")
	}
	s.SetFormerRTTs(map[netip.Addr]time.Duration{numbered(5).Addr.Addr(): time.Second})
	s.Success(numbered(5), name, time.Minute)
	want := map[netip.Addr]time.Duration{numbered(1).Addr.Addr(): time.Second, numbered(5).Addr.Addr(): time.Minute}
	if !maps.Equal(s.RTTs(), want) {
		t.Errorf("round trips: %v", s.RTTs())
	}
}

func BenchmarkServers(b *testing.B) {
	s := New(Config{}).Servers
	for i := range 390 {
		meet(s, i)
	}
	names := s.Endpoints()
	for i := 0; b.Loop(); i++ { // one query to a zone with thirteen addresses
		now, first := s.Now(), i%30*13
		for j := range 13 {
			s.Health(numbered(first+j), now)
			s.ServiceRetryAt(Service{Addr: numbered(first + j).Addr})
		}
		s.Success(numbered(first), names[numbered(first)].Server, time.Millisecond)
	}
}
