package daemon_test

import (
	"fmt"
	"testing"

	"github.com/rootward/rootward/internal/testing/daemontest"
	"github.com/rootward/rootward/internal/testing/testnet"
)

func TestALocalDomainHasOnlyItsLocalNames(t *testing.T) {
	r := daemontest.New(t)
	r.Start(`local: {domains: [insecure.example], records: ["nas.rack.insecure.example A 192.168.1.5"]}`)
	r.Want(r.Ask("nas.rack.insecure.example"), "A 192.168.1.5")
	r.Want(r.Ask("nas.rack.insecure.example AAAA"), "NOERROR", "ANSWER: 0")
	r.Want(r.Ask("rack.insecure.example"), "NOERROR", "ANSWER: 0")
	r.Want(r.Ask("other.insecure.example"), "NXDOMAIN", "insecure.example. 60 IN SOA")
	r.Want(fmt.Sprint(r.Net.Queries(testnet.About("other.insecure.example"))), "[]")
	r.Want(r.Ask("www.secure.example"), address)
}
