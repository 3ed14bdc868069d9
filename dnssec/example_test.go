package dnssec_test

import (
	"fmt"
	"log"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/wire"
)

func ExampleProof_NameError() {
	// This record says that the zone has no name between its apex and "mail".
	// A proof takes it on trust, so check its signature with Verifier.Verify first.
	rr, err := dns.NewRR("example. 300 NSEC mail.example. NS SOA RRSIG NSEC DNSKEY")
	if err != nil {
		log.Fatal(err)
	}
	nsec, err := wire.FromRR(rr)
	if err != nil {
		log.Fatal(err)
	}

	proof := dnssec.NewProof(wire.MustName("example"), []wire.RRset{nsec}, new(dnssec.Budget))
	fmt.Println(proof.NameError(wire.MustName("ftp.example")).Security)
	finding := proof.NameError(wire.MustName("www.example"))
	fmt.Println(finding.Security, "-", finding.Err)
	// Output:
	// secure
	// bogus - example. is signed but gave no valid proof that www.example. does not exist
}
