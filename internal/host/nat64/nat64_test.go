package nat64

import (
	"context"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

var (
	addr   = netip.MustParseAddr
	prefix = netip.MustParsePrefix
	router = addr("2001:db8::53")
	silent = addr("2001:db8::dead")
)

// The examples are those of RFC 6052 §2.4.
func TestEveryLengthOfPrefix(t *testing.T) {
	v4 := addr("192.0.2.33")
	for text, want := range map[string]string{
		"2001:db8::/32":         "2001:db8:c000:221::",
		"2001:db8:100::/40":     "2001:db8:1c0:2:21::",
		"2001:db8:122::/48":     "2001:db8:122:c000:2:2100::",
		"2001:db8:122:300::/56": "2001:db8:122:3c0:0:221::",
		"2001:db8:122:344::/64": "2001:db8:122:344:c0:2:2100:0",
		"2001:db8:122:344::/96": "2001:db8:122:344::c000:221",
		"2001:db8:c000:aa::/96": "2001:db8:c000:aa::c000:221", // holds 192.0.0.170 itself
	} {
		p := prefix(text)
		if got := Embed(p, v4); got != addr(want) || Extract(p, got) != v4 {
			t.Errorf("%s: %s, which stands for %s", p, got, Extract(p, got))
		}
		for _, known := range []string{"192.0.0.170", "192.0.0.171"} {
			if got, _ := prefixOf(Embed(p, addr(known))); got != p {
				t.Errorf("%s was found as %s", p, got)
			}
		}
	}
	for _, text := range []string{"2001:db8::1", "::ffff:192.0.0.170", "fe80::c000:aa", "ff02::c000:aa"} {
		if got, ok := prefixOf(addr(text)); ok {
			t.Errorf("%s shows the prefix %s", text, got)
		}
	}
}

// network has routes to IPv6, and to some of IPv4. Every server replies with its own address.
type network struct {
	mu       sync.Mutex
	ipv4     netip.Prefix
	dns64    netip.Prefix // what the router makes addresses with
	down     bool         // the router is silent
	searches int
}

func (n *network) change(edit func()) {
	n.mu.Lock()
	defer n.mu.Unlock()
	edit()
}

func (n *network) Exchange(ctx context.Context, to transport.Target, query []byte) ([]byte, error) {
	reply, err := n.respond(to, query)
	if reply == nil && err == nil {
		<-ctx.Done()
		return nil, ctx.Err()
	}
	return reply, err
}

func (n *network) respond(to transport.Target, query []byte) ([]byte, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	switch server := to.Addr.Addr(); {
	case server.Is4() && !n.ipv4.Contains(server):
		return nil, &net.OpError{Op: "dial", Net: "udp", Err: syscall.ENETUNREACH}
	case server == silent, server == router && n.down:
		return nil, nil
	case server != router:
		return []byte(server.String() + to.Name), nil
	}
	n.searches++
	m, err := wire.Parse(query)
	if err != nil {
		return nil, err
	}
	m.Flags |= wire.QR
	if n.dns64.IsValid() {
		m.Answer = []wire.RRset{wire.NewRRset(m.Question.Name, wire.TypeAAAA, 600, Embed(n.dns64, addr("192.0.0.170")).AsSlice())}
	}
	return m.Append(nil), nil
}

func (n *network) auto() *Exchanger {
	resolvers := func() []netip.Addr { return []netip.Addr{silent, router} }
	return &Exchanger{Next: n, Finder: &Finder{Exchanger: n, Resolvers: resolvers, Now: time.Now, Log: slog.New(slog.DiscardHandler)}}
}

const noRoute = "no route"

func wantReached(t *testing.T, e *Exchanger, server, want string) {
	t.Helper()
	to, _, _ := transport.ParseTarget(server)
	reply, err := e.Exchange(t.Context(), to, nil)
	if transport.IsNoRoute(err) {
		reply = []byte(noRoute)
	}
	if string(reply) != want {
		t.Errorf("%s: reached %q (%v), not %q", server, reply, err, want)
	}
}

func TestAConfiguredPrefix(t *testing.T) {
	n := &network{ipv4: prefix("10.1.0.0/16")}
	wellKnown := &Exchanger{Next: n, Prefix: prefix("64:ff9b::/96")}
	wantReached(t, wellKnown, "192.0.2.1", "64:ff9b::c000:201")
	wantReached(t, wellKnown, "tls://192.0.2.1", "64:ff9b::c000:201"+"192.0.2.1")
	wantReached(t, wellKnown, "tls://192.0.2.1#dns.example", "64:ff9b::c000:201"+"dns.example")
	wantReached(t, wellKnown, "2001:db8::1", "2001:db8::1")
	wantReached(t, wellKnown, "10.1.0.1", "10.1.0.1")
	for _, private := range []string{"10.2.0.1", "100.64.0.1", "192.168.0.1", "169.254.0.1", "127.0.0.1"} {
		wantReached(t, wellKnown, private, noRoute)
	}
	own := &Exchanger{Next: n, Prefix: prefix("2001:db8:64::/96")}
	wantReached(t, own, "10.1.0.1", "10.1.0.1")
	wantReached(t, own, "10.2.0.1", "2001:db8:64::a02:1")
	wantReached(t, own, "127.0.0.1", noRoute)
}

func TestThePrefixIsFoundOnlyWhenNeededAndAgainOnANewNetwork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := &network{ipv4: prefix("0.0.0.0/0"), dns64: prefix("64:ff9b::/96")}
		e := n.auto()
		wantReached(t, e, "192.0.2.1", "192.0.2.1")
		if n.searches != 0 {
			t.Error("searched although IPv4 works")
		}
		n.ipv4 = netip.Prefix{}
		var all sync.WaitGroup
		for range 20 {
			all.Go(func() { wantReached(t, e, "192.0.2.1", "64:ff9b::c000:201") })
		}
		all.Wait()
		wantReached(t, e, "10.0.0.1", noRoute)
		if n.searches != 1 {
			t.Errorf("%d searches", n.searches)
		}
		n.dns64 = prefix("2001:db8:64::/96")
		e.Finder.Forget()
		wantReached(t, e, "192.0.2.1", "2001:db8:64::c000:201")
	})
}

func TestThePrefixFollowsTheResolverButOutlastsItsSilence(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := new(network)
		e := n.auto()
		after := func(pause time.Duration, want string) {
			t.Helper()
			time.Sleep(pause)
			e.Finder.Prefix(t.Context())
			time.Sleep(2 * searchTimeout)
			wantReached(t, e, "192.0.2.1", want)
		}
		after(0, noRoute)
		n.change(func() { n.dns64 = prefix("64:ff9b::/96") })
		after(minKeep, "64:ff9b::c000:201")
		n.change(func() { n.down = true })
		after(maxKeep, "64:ff9b::c000:201")
		n.change(func() {
			n.down = false
			n.dns64 = netip.Prefix{}
		})
		after(retryAfter, noRoute)
	})
}
