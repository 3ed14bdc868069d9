package cache

import (
	"bytes"
	"fmt"
	"hash/maphash"
	"net/netip"
	"reflect"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/rootward/rootward/wire"
)

func testCache() (c *Cache, advance func(time.Duration)) { return cacheOfSize(MinSize) }

func cacheOfSize(size int64) (c *Cache, advance func(time.Duration)) {
	now := time.Unix(1_700_000_000, 0)
	return New(Config{Size: size, Now: func() time.Time { return now }}), func(d time.Duration) { now = now.Add(d) }
}

func entry(name string, t wire.Type) (Key, Entry) {
	n := wire.MustName(name)
	return Key{Name: n, Type: t}, Entry{RRset: wire.NewRRset(n, t, 60, []byte{1, 2, 3, 4}), Origin: OriginAnswer, Security: wire.Insecure}
}

func fullEntry() (Key, Entry) {
	k, e := entry("www.example", wire.TypeA)
	k.Scope = netip.MustParsePrefix("2001:db8::/48")
	e.Sigs = e.Data
	e.Protocol = wire.DoQ
	e.Err = wire.Errorf(wire.CodeIterations, "why")
	e.Extra = []wire.RRset{wire.NewRRset(wire.Root, wire.TypeNSEC, 30, []byte{0})}
	return k, e
}

func TestEntriesAgeAndOutliveTheirTTL(t *testing.T) {
	c, advance := testCache()
	k, want := fullEntry()
	c.Put(k, want)
	advance(40 * time.Second)
	want.TTL = 20
	want.Age = 40
	want.Lifetime = 60
	want.Extra[0].TTL = 0
	if got, ok := c.Fresh(k); !ok || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v\nwant %+v", got, want)
	}
	advance(20 * time.Second)
	if got, ok := c.Get(k); !ok || !got.Expired() {
		t.Errorf("want an expired entry, got %+v", got)
	}
}

func TestReplacement(t *testing.T) {
	for _, c := range []struct {
		old, next trust
		want      bool
	}{
		{trust{OriginAnswer, wire.Unchecked}, trust{OriginReferral, wire.Unchecked}, false},
		{trust{OriginReferral, wire.Unchecked}, trust{OriginAnswer, wire.Unchecked}, true},
		{trust{OriginAnswer, wire.Secure}, trust{OriginNXDomain, wire.Secure}, true},
		{trust{OriginAnswer, wire.Secure}, trust{OriginAnswer, wire.Bogus}, false},
		{trust{OriginAnswer, wire.Secure}, trust{OriginAnswer, wire.Unchecked}, false},
		{trust{OriginAnswer, wire.Bogus}, trust{OriginAnswer, wire.Unchecked}, false},
		{trust{OriginAnswer, wire.Bogus}, trust{OriginNoData, wire.Secure}, true},
	} {
		cache, _ := testCache()
		k, e := entry("a", wire.TypeA)
		for i, m := range []trust{c.old, c.next} {
			e.Origin = m.origin
			e.Security = m.security
			e.TTL = uint32(60 + i)
			cache.Put(k, e)
		}
		if got, _ := cache.Get(k); (got.TTL == 61) != c.want {
			t.Errorf("%v over %v: want %v", c.next, c.old, c.want)
		}
	}
}

func TestFlush(t *testing.T) {
	all := []wire.Question{}
	for _, name := range []string{".", "a", "x.a", "xa"} {
		all = append(all, wire.Question{Name: wire.MustName(name), Type: wire.TypeA}, wire.Question{Name: wire.MustName(name), Type: wire.TypeDS})
	}
	a := wire.MustName("a")
	for want, s := range map[string]Selection{
		"[a. A a. DS]":                {Name: a},
		"[a. DS]":                     {Name: a, Type: wire.TypeDS},
		"[a. A a. DS x.a. A x.a. DS]": {Name: a, Subtree: true},
		"[a. A x.a. A]":               {Name: a, Subtree: true, KeepInfrastructure: true},
		"[a. A a. DS x.a. A x.a. DS xa. A xa. DS]": {Name: wire.Root, Subtree: true},
	} {
		c, _ := testCache()
		for _, q := range all {
			c.Put(entry(q.Name.String(), q.Type))
		}
		n := c.Flush(s)
		gone := slices.DeleteFunc(slices.Clone(all), func(q wire.Question) bool { _, ok := c.Get(Key{Name: q.Name, Type: q.Type}); return ok })
		if fmt.Sprint(gone) != want || n != len(gone) {
			t.Errorf("%+v removed %d: %v", s, n, gone)
		}
	}
}

func TestRepliesEndWithTheirTTLOrAFlush(t *testing.T) {
	c, advance := testCache()
	key, ticket := []byte("k"), func() Ticket { return c.Replies.Ticket(c.clock.start.Add(c.clock.now().wall)) }
	has := func() bool { _, _, ok := c.Replies.Get(nil, key, ticket()); return ok }
	if has() {
		t.Error("an empty cache has a reply")
	}
	c.Replies.Put(key, []byte("reply"), 10, ticket())
	advance(9 * time.Second)
	if got, age, _ := c.Replies.Get([]byte(">"), key, ticket()); string(got) != ">reply" || age != 9 {
		t.Errorf("got %q, aged %d", got, age)
	}
	advance(time.Second)
	if has() {
		t.Error("it outlived its TTL")
	}
	early := ticket()
	c.Flush(Selection{Name: wire.Root})
	c.Replies.Put(key, []byte("reply"), 10, early)
	if has() {
		t.Error("a reply made before a flush was served after it")
	}
}

func TestAFloodDoesNotEvictNamesInUse(t *testing.T) {
	c, _ := testCache()
	lost := 0
	for i := range 300_000 {
		c.Put(entry(fmt.Sprintf("r%d.flood.example", i), wire.TypeA))
		if k, e := entry(fmt.Sprintf("p%d.example", i/10%1000), wire.TypeA); i%10 == 0 {
			if _, ok := c.Get(k); !ok {
				c.Put(k, e)
				lost += i / 100_000
			}
		}
	}
	if stats := c.Stats().RRsets; lost > 20 || stats.Bytes > MinSize || stats.Evictions < 250_000 {
		t.Errorf("%d late misses on names in use; %+v", lost, stats)
	}
}

// A shard may forget, but it never lies, and never holds more than its size.
func TestAShardAgainstAMap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const size = 4 << 10
		s := store{seed: maphash.MakeSeed()}
		s.shards = []*shard{newShard(size, s.seed)}
		model, largest := map[string][]byte{}, rapid.SampledFrom([]int{4, 100, 1400}).Draw(t, "largest")
		for i, op := range rapid.SliceOfN(rapid.Uint32(), 500, 2000).Draw(t, "operations") {
			key := fmt.Append(nil, (int(op>>2)+i*i)%150)
			switch op % 4 {
			case 0, 1:
				model[string(key)] = bytes.Repeat([]byte{byte(i)}, (int(op>>8)+i)%largest)
				s.put(key, model[string(key)], nil)
			case 2:
				delete(model, string(key))
				s.remove(key)
			}
			want, stored := model[string(key)]
			if op%4 != 1 {
				got, ok := s.get(nil, key)
				correct := stored && bytes.Equal(got, want)
				lied := ok && !correct
				lostAtOnce := !ok && op%4 == 0
				if lied || lostAtOnce {
					t.Fatalf("key %s: got %v %v, want %v", key, ok, got, want)
				}
			}
			if s.counters().Bytes > size {
				t.Fatalf("over the bound: %+v", s.counters())
			}
		}
		if n := s.counters().Entries; s.sweep(func(_, _ []byte) bool { return true }) != int(n) || s.counters().Bytes != 0 {
			t.Fatalf("left after a sweep: %+v", s.counters())
		}
	})
}

func TestBackoffGrowsFromSecondsToAnHour(t *testing.T) {
	c, advance := testCache()
	s, e := c.Servers, Endpoint{Addr: netip.MustParseAddrPort("192.0.2.1:53")}
	var waits []time.Duration
	for range 40 {
		advance(time.Second)
		s.Failure(e, "", s.Now(), "silent")
		waits = append(waits, s.Health(e, s.Now()).RetryAt-s.Now())
	}
	if waits[0] != 2*time.Second || waits[1] != 4*time.Second || waits[39] != 15*time.Minute || !slices.IsSorted(waits) {
		t.Errorf("waits: %v", waits)
	}
	s.Success(e, "", time.Millisecond)
	if s.Health(e, s.Now()).RetryAt != 0 {
		t.Error("success did not clear the backoff")
	}
}

func TestServersAndDenialsStayWithinTheirBytes(t *testing.T) {
	c, _ := testCache()
	for i := range 20_000 {
		addr := netip.AddrPortFrom(netip.AddrFrom4([4]byte{10, 0, byte(i >> 8), byte(i)}), 53)
		_, e := entry(fmt.Sprintf("n%d.z%d", i, i%50), wire.TypeNSEC)
		c.Servers.Success(Endpoint{Addr: addr}, e.Name, time.Millisecond)
		c.Servers.NoteLame(e.Name, addr, 0)
		c.Servers.SetAuthServer(e.Name, AuthServer{})
		c.PutDenial(e.Name.Parent(), e)
	}
	if servers := c.Stats().Servers; int64(servers.Bytes) > serversSize(MinSize) || servers.Entries == 0 || c.denials.bytes > MinSize*denialShare/100 {
		t.Errorf("servers %+v, denials %d", servers, c.denials.bytes)
	}
}

func FuzzDecode(f *testing.F) {
	k, e := fullEntry()
	f.Add(k.append(nil), e.append(nil, 5))
	f.Fuzz(func(t *testing.T, key, value []byte) {
		k, _ := decodeKey(key)
		if e, ok := decodeEntry(k, value, 5); ok {
			if again, ok := decodeEntry(k, e.append(nil, 5), 5); !ok || !bytes.Equal(again.Data, e.Data) {
				t.Fatalf("%+v became %+v", e, again)
			}
		}
	})
}

func TestAnExpiredEntryIsNotFreshAndGivesWayToAnything(t *testing.T) {
	c, advance := testCache()
	k, e := entry("a", wire.TypeA)
	c.Put(k, e)
	advance(time.Minute)
	if _, fresh := c.Fresh(k); fresh {
		t.Error("it is fresh")
	}
	e.Origin = OriginReferral
	c.Put(k, e)
	if got, _ := c.Fresh(k); got.Origin != OriginReferral {
		t.Errorf("got %+v", got)
	}
}

func TestADeletedEntryIsGone(t *testing.T) {
	c := New(Config{})
	k, e := entry("a", wire.TypeA)
	c.Put(k, e)
	if first, second := c.Delete(k), c.Delete(k); !first || second {
		t.Errorf("deleting it gave %v, then %v", first, second)
	}
	if got, found := c.Fresh(k); found {
		t.Errorf("got %+v", got)
	}
}

func TestAPlainEntryIsReadWithOneAllocation(t *testing.T) {
	c, _ := testCache()
	k, e := entry("a", wire.TypeA)
	c.Put(k, e)
	e.Lifetime = e.TTL
	var got Entry
	if n := testing.AllocsPerRun(10, func() { got, _ = c.Get(k) }); n != 1 || !reflect.DeepEqual(got, e) {
		t.Errorf("%v allocations for %+v", n, got)
	}
}

func TestTheClosestZoneIsFreshAndWithinTheTop(t *testing.T) {
	c, advance := testCache()
	for zone, ttl := range map[string]uint32{"z": 60, "a.z": 60, "expired.a.z": 1} {
		k, e := entry(zone, wire.TypeNS)
		k.Kind = KindDelegation
		e.TTL = ttl
		c.Put(k, e)
	}
	advance(time.Second)
	for _, row := range []struct{ name, top, want string }{
		{"x.expired.a.z", ".", "a.z."}, {"x.b.z", "z", "z."}, {"x.b.z", "b.z", ""}, {"other", ".", ""},
	} {
		got := ""
		if e, ok := c.ClosestZone(wire.MustName(row.name), wire.MustName(row.top)); ok {
			got = e.Name.String()
		}
		if got != row.want {
			t.Errorf("%+v: got %q", row, got)
		}
	}
}
