package wire_test

import (
	"fmt"
	"log"
	"net/netip"

	"github.com/rootward/rootward/wire"
)

func ExampleName() {
	name := wire.MustName("WWW.Example.com")
	fmt.Println(name, name.Parent(), name.Within(wire.MustName("com")))
	// Output: www.example.com. example.com. true
}

func ExampleParse() {
	name := wire.MustName("www.example.com")
	reply := wire.Message{
		Flags:    wire.QR,
		Question: wire.Question{Name: name, Type: wire.TypeA},
		Answer:   []wire.RRset{wire.AddressRRset(name, 300, netip.MustParseAddr("192.0.2.1"))},
	}
	packet := reply.Append(nil)

	parsed, err := wire.Parse(packet)
	if err != nil {
		log.Fatal(err)
	}
	for _, set := range parsed.Answer {
		fmt.Println(set.Name, set.TTL, set.Type, set.Texts())
	}
	// Output: www.example.com. 300 A [192.0.2.1]
}
