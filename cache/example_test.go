package cache_test

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

func ExampleCache() {
	now := time.Now()
	c := cache.New(cache.Config{Now: func() time.Time { return now }})

	key := cache.Key{Name: wire.MustName("www.example.com"), Type: wire.TypeA}
	set := wire.AddressRRset(key.Name, 300, netip.MustParseAddr("192.0.2.1"))
	c.Put(key, cache.Entry{RRset: set, Origin: cache.OriginAnswer})

	now = now.Add(time.Minute)
	entry, fresh := c.Fresh(key)
	fmt.Println(entry.Texts(), entry.TTL, fresh)

	// An expired entry stays until its memory is needed, so that it can be served stale.
	now = now.Add(time.Hour)
	entry, found := c.Get(key)
	fmt.Println(found, entry.Expired())
	// Output:
	// [192.0.2.1] 240 true
	// true true
}
