package dial_test

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"
	"go.uber.org/goleak"

	"github.com/rootward/rootward/internal/testing/bubble"
	"github.com/rootward/rootward/internal/testing/offline"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/resolver/dial"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const records = `
www 60 AAAA 2001:db8::1
www 60 AAAA 2001:db8::2
www 60 A 192.0.2.1
www 60 A 192.0.2.2
one 60 A 192.0.2.1
two 60 A 192.0.2.2
_s._tcp 60 SRV 1 0 81 one
_s._tcp 60 SRV 2 0 82 two`

// network records attempts. One address accepts, those of IPv6 and port 81 are silent, and the rest refuse.
type network struct {
	accepts string
	began   time.Time
	mu      sync.Mutex
	log     []string
}

func (n *network) dial(ctx context.Context, _, address string) (net.Conn, error) {
	n.mu.Lock()
	n.log = append(n.log, fmt.Sprint(address, "@", time.Since(n.began)))
	n.mu.Unlock()
	switch {
	case strings.HasPrefix(address, n.accepts):
		conn, _ := net.Pipe()
		return conn, nil
	case address[0] == '[', strings.HasSuffix(address, ":81"):
		<-ctx.Done()
		return nil, ctx.Err()
	}
	return nil, errors.New("refused")
}

func (n *network) want(t *testing.T, connect func() (net.Conn, error), want string) {
	t.Helper()
	n.began = time.Now()
	n.log = nil
	_, err := connect()
	synctest.Wait()
	if got := fmt.Sprint(n.log, " ", err); !strings.HasPrefix(got, want) {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func scenario(t *testing.T, play func(*testing.T, *dial.Dialer, *network, *testnet.Zone)) {
	bubble.Test(t, func(t *testing.T) {
		cfg, zone := offline.World(records)
		cfg.NoServeStale = true
		n := &network{accepts: "192.0.2.2"}
		d := &dial.Dialer{Resolver: offline.New(cfg), Dial: n.dial}
		defer d.Resolver.Close()
		play(t, d, n, zone)
	})
}

func to(t *testing.T, d *dial.Dialer, network, address string) func() (net.Conn, error) {
	return func() (net.Conn, error) {
		ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
		defer cancel()
		return d.DialContext(ctx, network, address)
	}
}

func TestAttemptsFollowTheFamilyPolicy(t *testing.T) {
	for family, want := range map[resolver.Family]string{
		resolver.BothFamilies: "[[2001:db8::1]:80@0s 192.0.2.1:80@250ms [2001:db8::2]:80@250ms 192.0.2.2:80@500ms] <nil>",
		resolver.PreferIPv6:   "[[2001:db8::1]:80@0s [2001:db8::2]:80@250ms 192.0.2.1:80@500ms 192.0.2.2:80@500ms] <nil>",
		resolver.PreferIPv4:   "[192.0.2.1:80@0s 192.0.2.2:80@0s] <nil>",
		resolver.RequireIPv6:  "[[2001:db8::1]:80@0s [2001:db8::2]:80@250ms] ",
	} {
		scenario(t, func(t *testing.T, d *dial.Dialer, n *network, _ *testnet.Zone) {
			d.Family = family
			if family == resolver.RequireIPv6 {
				n.want(t, to(t, d, "tcp4", "www.shop.example:80"), "[] dial tcp4: the network's address family is not allowed")
			}
			n.want(t, to(t, d, "tcp", "www.shop.example:80"), want)
		})
	}
}

func TestASlowLookupOfOneFamilyHardlyDelaysTheOther(t *testing.T) {
	scenario(t, func(t *testing.T, d *dial.Dialer, n *network, zone *testnet.Zone) {
		zone.Script(testnet.When(testnet.OfType(dns.TypeAAAA), testnet.Silent))
		n.want(t, to(t, d, "tcp", "two.shop.example:80"), "[192.0.2.2:80@50ms] <nil>")
		n.want(t, to(t, d, "tcp", "192.0.2.1:80"), "[192.0.2.1:80@0s] refused")
	})
}

func TestTheLastGoodAddressesOutliveAFailureButNotADenial(t *testing.T) {
	scenario(t, func(t *testing.T, d *dial.Dialer, n *network, zone *testnet.Zone) {
		connect := to(t, d, "tcp4", "two.shop.example:80")
		n.want(t, connect, "[192.0.2.2:80@0s] <nil>")
		zone.Script(testnet.Rcode(dns.RcodeServerFailure))
		time.Sleep(time.Hour)
		n.want(t, connect, "[192.0.2.2:80@0s] <nil>")
		zone.Script().Remove("two.shop.example.")
		time.Sleep(time.Hour)
		n.want(t, connect, "[] dial tcp4: lookup two.shop.example: no such host")
	})
}

func TestAServiceMovesOnFromASilentTarget(t *testing.T) {
	scenario(t, func(t *testing.T, d *dial.Dialer, n *network, _ *testnet.Zone) {
		n.want(t, func() (net.Conn, error) { return d.DialService(t.Context(), "tcp", "_s._tcp.shop.example") }, "[192.0.2.1:81@0s 192.0.2.2:82@5s] <nil>")
	})
}

func TestTLSChecksTheHostsName(t *testing.T) {
	server, roots := localServer("other.shop.example")
	defer server.Close()
	d := &dial.Dialer{Resolver: offline.New(offline.Config("www A 127.0.0.1")), TLS: &tls.Config{RootCAs: roots}}
	defer d.Resolver.Close()
	_, err := d.DialTLSContext(t.Context(), "tcp", fmt.Sprint("www.shop.example:", portOf(server)))
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); !ok {
		t.Errorf("got %v", err)
	}
}
