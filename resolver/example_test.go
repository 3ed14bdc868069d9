package resolver_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/testing/offline"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

func ExampleResolver_Resolve() {
	r, err := resolver.New(offline.Config("@ 300 MX 10 mail")) // on the Internet, resolver.Config{}
	if err != nil {
		log.Fatal(err)
	}
	defer r.Close()

	result, err := r.Resolve(context.Background(), "shop.example", dns.TypeMX)
	fmt.Println(result.Records[0].(*dns.MX).Mx, result.TTL, result.Security, err)

	result, err = r.Resolve(context.Background(), "gone.shop.example", dns.TypeMX)
	fmt.Println(errors.Is(err, resolver.ErrNoSuchName), result.Security)
	// Output:
	// mail.shop.example. 5m0s secure <nil>
	// true secure
}

func ExampleResolver_NetResolver() {
	r := offline.New(offline.Config(`@ TXT "hello"`))
	defer r.Close()

	fmt.Println(r.NetResolver().LookupTXT(context.Background(), "shop.example."))
	// Output: [hello] <nil>
}

func ExampleResolver_LookupAddrs() {
	r := offline.New(offline.Config("www 60 A 192.0.2.1\nwww AAAA 2001:db8::1"))
	defer r.Close()

	found, err := r.LookupAddrs(context.Background(), "www.shop.example", resolver.BothFamilies)
	fmt.Println(found.Addrs, found.TTL, err)
	// Output: [2001:db8::1 192.0.2.1] 1m0s <nil>
}

func ExampleResolver_LookupSRV() {
	r := offline.New(offline.Config("_ldap._tcp SRV 2 0 389 spare\n_ldap._tcp SRV 1 0 389 main"))
	defer r.Close()

	found, err := r.LookupSRV(context.Background(), "_ldap._tcp.shop.example")
	fmt.Println(found.Targets, err)
	// Output: [{main.shop.example. 389 1 0} {spare.shop.example. 389 2 0}] <nil>
}

func ExampleResolver_Stats() {
	r := offline.New(offline.Config("www A 192.0.2.1"))
	defer r.Close()

	_, err := r.Resolve(context.Background(), "www.shop.example", dns.TypeA)
	fmt.Println(r.Stats().Verdicts[wire.Bogus], "sets were bogus", err)
	// Output: 0 sets were bogus <nil>
}
