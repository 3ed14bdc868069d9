package share_test

import (
	"fmt"
	"net/netip"

	"github.com/rootward/rootward/share"
)

// One client may fill a pool. When another comes, the first gives up its oldest work.
func Example() {
	shares := share.New(share.Config{Lookups: 3})
	greedy := share.Claim{Client: share.Client{Addr: netip.MustParseAddr("192.0.2.1")}}
	quiet := share.Claim{Client: share.Client{Addr: netip.MustParseAddr("192.0.2.2")}}

	for i := range 3 {
		hold, _ := shares.Lookups.Take(greedy, func() { fmt.Println("greedy lookup", i, "gives way") })
		defer hold.Release()
	}
	hold, admitted := shares.Lookups.Take(quiet, func() {})
	defer hold.Release()
	fmt.Println("quiet admitted:", admitted)
	// Output:
	// greedy lookup 0 gives way
	// quiet admitted: true
}
