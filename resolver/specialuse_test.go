package resolver_test

import (
	"testing"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
)

func TestSpecialUseNamesNeverReachTheServers(t *testing.T) {
	scenario(t, func(w *world) {
		w.ask("hidden.onion").nxdomain()
		w.ask("printer.home.arpa").nxdomain()
		w.ask("1.1.168.192.in-addr.arpa PTR").nxdomain()
		w.ask("localhost").has("127.0.0.1")
		w.ask("app.localhost AAAA").has("::1")
		w.ask("localhost MX").noData()
		_, cached := w.resolver().Cached(query("other.onion"))
		w.check(cached && len(w.Queries()) == 0, "cached: %v; sent: %v", cached, w.Queries())

		w.Zone("a.example", "www CNAME hidden.onion.")
		w.ask("www.a.example").nxdomain()
		w.check(len(w.Queries(testnet.About("onion")))+len(w.Queries(testnet.About("hidden.onion"))) == 0, "the target of an alias was sent")
	})
}

func TestSpecialUseNamesGiveWayToARouteOrTheSetting(t *testing.T) {
	each(t, map[string]func(*world, *testnet.Zone){
		"route": func(w *world, z *testnet.Zone) {
			w.cfg.Routes = []resolver.Route{{Zone: "test", Servers: []string{z.Servers[0].Addr.String()}}}
		},
		"setting": func(w *world, _ *testnet.Zone) { w.cfg.NoSpecialUse = true },
	}, func(w *world, configure func(*world, *testnet.Zone)) {
		configure(w, w.Zone("test", site))
		w.ask("www.test").has(address)
	})
}
