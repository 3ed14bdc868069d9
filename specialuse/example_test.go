package specialuse_test

import (
	"fmt"

	"github.com/rootward/rootward/specialuse"
	"github.com/rootward/rootward/wire"
)

// A forwarder answers these names itself, unless the site has servers for them.
func Example() {
	zones := specialuse.New()
	hasServers := func(name wire.Name) bool { return name.Within(wire.MustName("home.arpa")) }
	for _, name := range []string{"app.localhost", "secret.onion", "nas.home.arpa", "example.org"} {
		reply, zone := zones.Answer(wire.Question{Name: wire.MustName(name), Type: wire.TypeA}, hasServers)
		if reply == nil {
			fmt.Println(name, "is sent on")
			continue
		}
		fmt.Println(name, "gets", reply.Rcode, "from", zone)
	}
	// Output:
	// app.localhost gets NOERROR from localhost.
	// secret.onion gets NXDOMAIN from onion.
	// nas.home.arpa is sent on
	// example.org is sent on
}
