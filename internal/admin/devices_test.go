package admin_test

import (
	"context"
	"fmt"
	"net/netip"
	"strings"
	"sync"
	"testing"

	"github.com/rootward/rootward/internal/testing/daemontest"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/transport"
)

func TestDevicesAreNamedByHandOrFromLocalData(t *testing.T) {
	r := daemontest.New(t)
	r.Write("hosts", "192.168.1.2 printer.lan p\n")
	r.Write("lan.zone", "$ORIGIN lan.\nfiles A 192.168.1.3\nnas A 192.168.1.3\n* A 192.168.1.9\n")
	r.Write("data", "+tv.home:192.168.1.4\n")
	config := `
local: {hosts: [hosts], zones: [{file: lan.zone}], tinydns: [data]}
views: [{name: kids, clients: [192.168.2.0/24], local: {records: [tablet.lan A 192.168.2.7]}}]`
	r.Start(config)
	for addr, want := range map[string]string{
		"192.168.1.2":        `"name":"printer.lan","source":"local","view":"default"`,
		"::ffff:192.168.1.3": `"address":"192.168.1.3","name":"nas.lan"`,
		"192.168.1.4":        `"name":"tv.home"`,
		"192.168.1.9":        `{"address":"192.168.1.9","view":"default"}`,
		"192.168.2.7":        `"name":"tablet.lan","source":"local","view":"kids"`,
		"phone":              "400 ",
	} {
		r.Want(r.API("GET /api/v1/devices?address="+addr), want)
	}
	for _, bad := range []string{"", " ", `a\nb`, `\u001b[2J`, `a\u202eb`, strings.Repeat("é", 65)} {
		r.Want(bad+r.API(`PUT /api/v1/devices/192.168.1.2 {"name":"`+bad+`"}`), "400 ")
	}
	r.API(`PUT /api/v1/devices/192.168.1.2 {"name":" Büro printer "}`)
	r.Start(config).Ask("www.secure.example")
	r.Want(r.API("GET /api/v1/devices"), `[{"address":"127.0.0.1","name":"localhost"`, `"name":"Büro printer","source":"typed"`)
	r.API(`PUT /api/v1/devices/127.0.0.1 {"name":"Büro laptop"}`)
	r.Want(r.API("GET /api/v1/history?text=B%C3%9CRO"), "www.secure.example")
	r.Want(r.API("GET /api/v1/history?client=printer"), "200 ", "!www.secure.example")
	r.Want(r.API("DELETE /api/v1/devices/192.168.1.2"), `"name":"printer.lan","source":"local"`)
}

// site puts one of the testnet's servers at a private address, and notes who is sent a question about an address.
type site struct {
	transport.Exchanger
	router netip.Addr

	mu   sync.Mutex
	told map[string]bool
}

const routerAddress = "192.168.1.1"

func (s *site) Exchange(ctx context.Context, to transport.Target, query []byte) ([]byte, error) {
	if strings.Contains(strings.ToLower(string(query)), "\x04arpa\x00") {
		s.mu.Lock()
		s.told[to.Addr.Addr().String()] = true
		s.mu.Unlock()
	}
	if to.Addr.Addr().String() == routerAddress {
		to = to.WithAddr(s.router)
	}
	return s.Exchanger.Exchange(ctx, to, query)
}

func TestOnlyServersOnThisNetworkAreAskedForNames(t *testing.T) {
	for name, c := range map[string]struct{ resolvers, config, want, told string }{
		"the system's router": {resolvers: "PUBLIC " + routerAddress, want: `"name":"phone.lan","source":"network"`, told: routerAddress + ":true"},
		"a public resolver":   {resolvers: "PUBLIC", want: "!name"},
		"a forward": {
			config: "forwards: [{zone: 168.192.in-addr.arpa, servers: [PUBLIC, " + routerAddress + "], insecure: true}]",
			want:   "phone.lan", told: routerAddress + ":true",
		},
		"a forward for everything": {config: "forwards: [{zone: ., servers: [PUBLIC, " + routerAddress + "]}]", want: "!name"},
		"no built-in zones":        {config: "local: {special_use: false}", want: "!name"},
	} {
		t.Run(name, func(t *testing.T) {
			r := daemontest.New(t)
			router, public := r.Net.NewServer(), r.Net.NewForwarder().Addr.String()
			r.Net.Zone("168.192.in-addr.arpa", "20.1 PTR phone.lan.", testnet.On(router), testnet.NotDelegated())
			s := &site{Exchanger: r.Options.Exchanger, router: router.Addr, told: map[string]bool{}}
			r.Options.Exchanger = s
			var resolvConf string
			for server := range strings.FieldsSeq(strings.ReplaceAll(c.resolvers, "PUBLIC", public)) {
				resolvConf += "nameserver " + server + "\n"
			}
			r.Write("etc/resolv.conf", resolvConf)
			r.Start(strings.ReplaceAll(c.config, "PUBLIC", public))
			r.Daemon.Network().Check(t.Context())
			ask := func() string { return r.API("GET /api/v1/devices?address=192.168.1.20&address=203.0.114.5") }
			if c.told != "" {
				r.Eventually(ask, c.want)
			}
			r.Want(ask(), c.want)
			r.Stop()
			r.Want(fmt.Sprint(s.told), "map["+c.told+"]")
		})
	}
}
