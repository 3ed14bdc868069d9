package cli

import (
	"strings"
	"testing"

	"github.com/rootward/rootward/internal/testing/daemontest"
	"github.com/rootward/rootward/internal/testing/testnet"
)

func TestATraceSendsOutOnlyWhatTheDaemonWould(t *testing.T) {
	r := daemontest.New(t)
	r.Net.Zone("site.example", "photos CNAME nas.lan.")
	child := r.Net.Zone("sub.lan", "www A 10.0.0.7", testnet.NotDelegated())
	r.Write("zone", "nas A 10.0.0.1\nout CNAME www.secure.example.\nsub NS ns.sub\nns.sub A "+child.Servers[0].Addr.String())
	r.Start(`
local: {zones: {file: zone, origin: lan}, domains: office.corp}
views: {name: kids, clients: 10.2.0.0/16, local: {records: tv.den A 10.0.0.2}}`)
	r.API(`POST /api/v1/records {"name":"printer.attic","type":"A","data":"10.0.0.3"}`)
	for _, trace := range []func(name, view string) string{
		func(name, view string) string { return run(r, "trace", name, "--view", view) },
		func(name, view string) string { return r.API("GET /api/v1/trace?name=" + name + "&view=" + view) },
	} {
		r.Want(trace("nas.lan", ""), "resolves to 10.0.0.1; it is answered from local data", "!do not see that")
		r.Want(trace("printer.attic", ""), "resolves to 10.0.0.3")
		r.Want(trace("tv.den", "kids"), "resolves to 10.0.0.2")
		r.Want(trace("pc.office.corp", ""), "does not exist; it is answered from local data")
		r.Want(trace("hidden.onion", ""), "does not exist; it is answered from local data")
		r.Want(trace("localhost", ""), "resolves to 127.0.0.1")
		r.Want(trace("photos.site.example", ""), "resolves to 10.0.0.1")
		r.Want(trace("out.lan", ""), "resolves to 192.0.2.1")
		r.Want(trace("www.sub.lan", ""), "resolves to 10.0.0.7", child.Servers[0].Addr.String())
	}
	for _, top := range strings.Fields("lan attic den corp onion localhost") {
		if len(r.Net.Queries(testnet.About(top))) > 0 {
			t.Errorf("the root was asked about %s", top)
		}
	}
}

func TestSpecialUseNamesCanBeLeftToTheServers(t *testing.T) {
	r := daemontest.New(t)
	r.Net.Zone("test", "www A 192.0.2.5")
	r.Start("local: {special_use: false}")
	r.Want(r.Ask("www.test"), "192.0.2.5")
	r.Want(run(r, "trace", "www.test"), "resolves to 192.0.2.5")
}
