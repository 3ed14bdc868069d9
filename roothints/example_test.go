package roothints_test

import (
	"fmt"
	"log"
	"strings"

	"github.com/rootward/rootward/roothints"
)

func ExampleParse() {
	const hints = `
.                NS    ns.root.example.
ns.root.example. A     192.0.2.53
ns.root.example. AAAA  2001:db8::53
`
	servers, err := roothints.Parse(strings.NewReader(hints), "root.hints")
	if err != nil {
		log.Fatal(err)
	}
	for _, server := range servers {
		fmt.Println(server.Name, server.Addrs)
	}
	// Output: ns.root.example. [192.0.2.53 2001:db8::53]
}
