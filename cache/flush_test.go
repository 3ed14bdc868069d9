package cache

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/rootward/rootward/wire"
)

func TestAFlushTakesWhateverCouldAnswerForTheName(t *testing.T) {
	s := Selection{Name: wire.MustName("www.a.example"), Type: wire.TypeA}
	for name, c := range map[string]struct {
		owner string
		t     wire.Type
		kind  Kind
		want  bool
	}{
		"its alias":                  {"www.a.example", wire.TypeCNAME, KindAnswer, true},
		"an NXDOMAIN cut above it":   {"a.example", 0, KindProof, true},
		"one elsewhere":              {"b.example", 0, KindProof, false},
		"a wildcard above it":        {"*.example", wire.TypeA, KindProof, true},
		"a wildcard elsewhere":       {"*.b.example", wire.TypeA, KindProof, false},
		"an answer about a wildcard": {"*.example", wire.TypeA, KindAnswer, false},
		"the SOA of its zone":        {"a.example", wire.TypeSOA, KindProof, false},
	} {
		if s.Matches(Key{Name: wire.MustName(c.owner), Type: c.t, Kind: c.kind}) != c.want {
			t.Errorf("%s: want %v", name, c.want)
		}
	}
}

func TestAFlushCanSpareTheChainOfTrust(t *testing.T) {
	s := Selection{Name: wire.MustName("a"), KeepInfrastructure: true}
	for _, spared := range []wire.Type{wire.TypeNS, wire.TypeDS, wire.TypeDNSKEY} {
		if s.Matches(Key{Name: s.Name, Type: spared}) {
			t.Errorf("%v is flushed", spared)
		}
	}
}

// mixedCache returns a cache with entries of each standing, and a function that lists those that are left.
func mixedCache() (c *Cache, left func() string) {
	c, advance := testCache()
	names := []string{"old", "secure", "insecure", "bogus", "failed"}
	for _, name := range names {
		k, e := entry(name, wire.TypeA)
		switch name {
		case "secure":
			e.Security = wire.Secure
		case "bogus":
			e.Security = wire.Bogus
		case "failed":
			e.Origin = OriginFailure
		case "old":
			e.Age = 100
		}
		c.Put(k, e)
	}
	advance(10 * time.Second)
	return c, func() string {
		return fmt.Sprint(slices.DeleteFunc(slices.Clone(names), func(name string) bool {
			return c.Inspect(wire.MustName(name)) == nil
		}))
	}
}

func TestEachKindOfFlushLeavesTheRest(t *testing.T) {
	for want, flush := range map[string]func(*Cache) int{
		"[old secure insecure]": (*Cache).FlushFailures,
		"[old secure]":          func(c *Cache) int { return c.FlushUnproven(time.Minute) },
		"[]":                    (*Cache).Clear,
	} {
		c, left := mixedCache()
		if n := flush(c); left() != want || n != 5-int(c.Stats().RRsets.Entries) {
			t.Errorf("removed %d and left %s, want %s", n, left(), want)
		}
	}
}

func TestInspectShowsEveryEntryOfOneName(t *testing.T) {
	c, _ := testCache()
	c.Put(entry(".", wire.TypeNS))
	c.Put(entry("www.example.org", wire.TypeA))
	c.Put(entry("www.example", wire.TypeMX))
	k, e := fullEntry()
	c.Put(k, e)
	items := c.Inspect(k.Name)
	if len(items) != 2 || !slices.ContainsFunc(items, func(i Item) bool { return i.Key == k && i.Entry.Err != nil }) {
		t.Errorf("got %+v", items)
	}
}
