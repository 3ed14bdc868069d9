package daemon_test

import (
	"fmt"
	"testing"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/testing/daemontest"
	"github.com/rootward/rootward/internal/testing/testnet"
)

// delegate writes a local zone that delegates sub.lan to a server of its own, which has these records.
func delegate(r *daemontest.Rig, file, records string) *testnet.Zone {
	child := r.Net.Zone("sub.lan", records, testnet.NotDelegated())
	r.Write(file, "sub NS ns.sub\nns.sub A "+child.Servers[0].Addr.String())
	return child
}

func TestAFlushReachesAZoneThatLocalDataDelegates(t *testing.T) {
	r := daemontest.New(t)
	child := delegate(r, "zone", "www A 10.0.0.7")
	r.Start("local: {zones: {file: zone, origin: lan}}")
	r.Want(r.Ask("www.sub.lan"), "10.0.0.7")
	child.Remove("www.sub.lan").Add("www A 10.0.0.8")
	r.Want(r.Ask("www.sub.lan"), "10.0.0.7")
	r.API("DELETE /api/v1/cache?name=www.sub.lan")
	r.Want(r.Ask("www.sub.lan"), "10.0.0.8")
}

func TestListsReachAZoneThatLocalDataDelegates(t *testing.T) {
	r := daemontest.New(t)
	delegate(r, "zone", "www A 10.0.0.7\nads A 10.0.0.8\nstats CNAME t.insecure.example.")
	r.Write("ads", "ads.sub.lan\nt.insecure.example")
	r.Write("servers.rpz", "$ORIGIN rpz.\n@ 60 SOA . . 1 1 1 1 1\nns.bad.example.rpz-nsdname 60 CNAME .")
	r.Start("local: {zones: {file: zone, origin: lan}}\nblock: {lists: [servers.rpz, ads], rebinding: true}")
	for range 3 {
		r.Want(r.Ask("ads.sub.lan"), "Blocked")
		r.Want(r.Ask("stats.sub.lan"), "Blocked")
		r.Want(r.Ask("www.sub.lan"), "10.0.0.7") // an internal address is no rebinding there
	}
	if leaked := r.Net.Queries(testnet.About("lan")); len(leaked) > 0 {
		t.Errorf("the root was asked: %v", leaked)
	}
}

func TestViewsThatDelegateOneZoneToDifferentServersShareNothing(t *testing.T) {
	r := daemontest.New(t)
	staff := delegate(r, "staff", "www A 10.0.0.7\nsecret A 10.0.0.9")
	guests := r.Net.NewServer().Script(func(q testnet.Query, m *dns.Msg) *dns.Msg {
		m.Rcode = dns.RcodeSuccess
		m.Authoritative = true
		m.Answer = testnet.Records(".", q.Name+" A 192.0.2.77")
		return m
	})
	r.Write("guests", "sub NS ns.sub\nns.sub A "+guests.Addr.String())
	r.Start(`
proxies: loopback
views:
  - {clients: 10.1.0.0/16, local: {zones: {file: staff, origin: lan}}}
  - {clients: 10.2.0.0/16, local: {zones: {file: guests, origin: lan}}}`)
	for range 3 {
		r.Want(askFor(r, "10.1.0.1", "secret.sub.lan"), "10.0.0.9")
		r.Want(askFor(r, "10.2.0.1", "secret.sub.lan"), "192.0.2.77")
		r.Want(askFor(r, "10.3.0.1", "secret.sub.lan"), "NXDOMAIN")
	}
	r.Want(fmt.Sprint(len(r.Net.Queries(testnet.To(staff.Servers[0]))), " queries"), "1 queries")
}
