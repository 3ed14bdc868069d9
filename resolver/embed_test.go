package resolver_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

func TestResolveGivesTypedErrors(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", site+"alias 60 CNAME www\nxn--bcher-kva A "+address, testnet.Signed())
		w.Zone("bad.example", site, testnet.Signed()).Script(testnet.Tamper)
		w.Zone("dead.example", site).Script(testnet.Silent)
		r := w.resolver()
		got, err := r.Resolve(w.t.Context(), "ALIAS.a.example", dns.TypeA)
		w.check(err == nil && len(got.Records) == 1 && len(got.Aliases) == 1 && got.TTL == time.Minute && got.Security == wire.Secure, "got %+v, %v", got, err)
		for name, want := range map[string]error{
			"Bücher.a.example": nil, "x.localhost": nil, "a.example": resolver.ErrNoData, "no.a.example": resolver.ErrNoSuchName,
			"hidden.onion": resolver.ErrNoSuchName, "www.bad.example": resolver.ErrBogus,
		} {
			_, err := r.Resolve(w.t.Context(), name, dns.TypeA)
			w.check(errors.Is(err, want), "%s: got %v, want %v", name, err, want)
		}
		w.check(len(w.Queries(testnet.About("onion."))) == 0, "a special-use name was sent")

		ctx, cancel := context.WithTimeout(w.t.Context(), time.Second)
		defer cancel()
		_, err = r.Resolve(ctx, "www.dead.example", dns.TypeA)
		w.check(errors.Is(err, context.DeadlineExceeded), "got %v", err)
		_, err = r.Resolve(w.t.Context(), "www.dead.example", dns.TypeA)
		cause, ok := errors.AsType[*wire.Error](err)
		w.check(ok && cause.Code == wire.CodeUnreachable, "got %v", err)
	})
}

func TestAddressLookupsBehaveAsPackageNets(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", site+"both A 192.0.2.2\nboth AAAA 2001:db8::2")
		w.Zone("bad.example", site, testnet.Signed()).Script(testnet.Tamper)
		w.Zone("dead.example", site).Script(testnet.Silent)
		for _, c := range []struct {
			host   string
			family resolver.Family
			want   string
		}{
			{"both.a.example", resolver.PreferIPv4, "[192.0.2.2]"}, {"both.a.example", resolver.PreferIPv6, "[2001:db8::2]"},
			{"www.a.example", resolver.PreferIPv6, "[192.0.2.1]"}, {"www.a.example", resolver.RequireIPv6, "not found"},
			{"192.0.2.9", resolver.BothFamilies, "[192.0.2.9]"}, {"::1", resolver.RequireIPv4, "not found"},
			{"no.a.example", resolver.BothFamilies, "not found"}, {"a..b", resolver.BothFamilies, "not found"},
			{"www.dead.example", resolver.BothFamilies, "timeout true, temporary true"},
			{"www.bad.example", resolver.BothFamilies, "timeout false, temporary false"},
		} {
			found, err := w.resolver().LookupAddrs(w.t.Context(), c.host, c.family)
			got := fmt.Sprint(found.Addrs)
			if e, ok := errors.AsType[*net.DNSError](err); ok && e.IsNotFound {
				got = "not found"
			} else if ok {
				got = fmt.Sprintf("timeout %v, temporary %v", e.Timeout(), e.Temporary())
			}
			w.check(got == c.want, "%s: got %s (%v), want %s", c.host, got, err, c.want)
		}
	})
}

func TestServicesAreOrderedByWeight(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", "_s._tcp SRV 1 90 1 big\n_s._tcp SRV 1 10 1 small\n_s._tcp SRV 2 900 1 spare\n_none._tcp SRV 0 0 0 .")
		first := map[string]int{}
		for range 2000 {
			found, _ := w.resolver().LookupSRV(w.t.Context(), "_s._tcp.a.example")
			first[found.Targets[0].Target]++
		}
		w.check(len(first) == 2 && first["small.a.example."] > 100 && first["small.a.example."] < 320, "came first: %v", first) // seven deviations
		_, err := w.resolver().LookupSRV(w.t.Context(), "_none._tcp.a.example")
		w.check(resolver.IsNotFound(err), "got %v", err)
	})
}

func TestTheNetResolverValidatesAndCarriesLargeSets(t *testing.T) {
	n := testnet.New()
	z := n.Zone("a.example", "alias CNAME www", testnet.Signed())
	for i := range 200 {
		z.Add(fmt.Sprintf("www A 192.0.2.%d", i))
	}
	n.Zone("bad.example", site, testnet.Signed()).Script(testnet.Tamper)
	w := &world{Net: n, t: t, cfg: resolver.Config{RootHints: n.Hints(), TrustAnchors: []string{n.Root.Anchor()}, Exchanger: n, NoProbing: true}}
	defer w.restart()
	std := w.resolver().NetResolver()
	addrs, err := std.LookupHost(t.Context(), "alias.a.example.")
	w.check(len(addrs) == 200, "got %d addresses, %v", len(addrs), err)
	_, err = std.LookupHost(t.Context(), "no.a.example.")
	w.check(resolver.IsNotFound(err), "got %v", err)
	forged, err := std.LookupIP(t.Context(), "ip4", "www.bad.example.")
	w.check(err != nil && !resolver.IsNotFound(err), "got %v, %v", forged, err)
}

func TestWhatEachProgramLinks(t *testing.T) {
	for pattern, barred := range map[string][]string{
		". ./dial ./discover": {"rootward/internal", "prometheus", "redis", "yaml", "k8s.io", "cobra", "dnstap", "systemd", "protobuf"},
		"../cmd/rootward":     {"k8s.io", "internal/testing"},
	} {
		out, err := exec.Command("go", append([]string{"list", "-deps"}, strings.Fields(pattern)...)...).Output()
		if err != nil || !strings.Contains(string(out), "rootward/wire") {
			t.Fatalf("go list: %v\n%s", err, out)
		}
		for _, part := range barred {
			if strings.Contains(string(out), part) {
				t.Errorf("%s links %s", pattern, part)
			}
		}
	}
}
