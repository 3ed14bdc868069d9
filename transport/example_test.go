package transport_test

import (
	"context"
	"fmt"
	"log"
	"net/netip"
	"time"

	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// Serve plain DNS on a loopback port, and ask it over UDP and over TCP.
func Example() {
	// This handler answers every question with the protocol that it came over.
	handler := transport.HandlerFunc(func(_ context.Context, req *transport.Request) []byte {
		m, err := wire.Parse(req.Query)
		if err != nil {
			return nil // stay silent
		}
		protocol := req.Protocol.String()
		text := append([]byte{byte(len(protocol))}, protocol...)
		m.Flags |= wire.QR
		m.Answer = []wire.RRset{wire.NewRRset(m.Question.Name, wire.TypeTXT, 60, text)}
		return m.Append(nil)
	})
	server := &transport.Server{Handler: handler}
	listener, err := server.ListenDo53(netip.MustParseAddrPort("127.0.0.1:0"))
	if err != nil {
		log.Fatal(err)
	}
	defer listener.Close()

	var client transport.Client
	defer client.CloseConnections()
	// A UDP query is sent only once, so give the exchange a deadline.
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()

	query := wire.Message{ID: 1, Question: wire.Question{Name: wire.MustName("example.com"), Type: wire.TypeTXT}}
	for _, protocol := range []wire.Protocol{wire.UDP, wire.TCP} {
		target := transport.Target{Protocol: protocol, Addr: listener.Addr()}
		reply, err := client.Exchange(ctx, target, query.Append(nil))
		if err != nil {
			fmt.Println(err)
			return
		}
		m, err := wire.Parse(reply)
		if err != nil {
			fmt.Println(err)
			return
		}
		fmt.Println(m.Question, m.Answer[0].Texts())
	}
	// Output:
	// example.com. TXT ["udp"]
	// example.com. TXT ["tcp"]
}

func ExampleParseTarget() {
	target, _, err := transport.ParseTarget("tls://127.0.0.1#dns.example")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(target, "with a certificate for", target.Name)
	// Output: tls://127.0.0.1:853 with a certificate for dns.example
}

// A target that is given by name has no address until the caller has looked that name up.
func ExampleTarget_WithAddr() {
	target, host, err := transport.ParseTarget("https://dns.example/dns-query")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("look up", host)
	fmt.Println(target.WithAddr(netip.MustParseAddr("127.0.0.1")))
	// Output:
	// look up dns.example
	// https://127.0.0.1:443/dns-query
}
