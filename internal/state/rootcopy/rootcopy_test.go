package rootcopy

import (
	"bytes"
	"cmp"
	"crypto/sha512"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// withDigest returns the signed root zone with a ZONEMD record, computed from what miekg/dns packs.
func withDigest(n *testnet.Net) []dns.RR {
	n.Root.Add(". ZONEMD 1 1 1 00")
	records := slices.DeleteFunc(n.Root.Dump(), func(rr dns.RR) bool {
		sig, ok := rr.(*dns.RRSIG)
		signsDigest := ok && sig.TypeCovered == dns.TypeZONEMD
		return rr.Header().Rrtype == dns.TypeZONEMD || signsDigest
	})
	sorted := slices.SortedFunc(slices.Values(records), func(a, b dns.RR) int {
		x, _ := wire.FromRR(a)
		y, _ := wire.FromRR(b)
		return cmp.Or(x.Name.Compare(y.Name), cmp.Compare(x.Type, y.Type), bytes.Compare(x.Data.First(), y.Data.First()))
	})
	h, buf := sha512.New384(), make([]byte, 4096)
	for _, rr := range sorted {
		end, _ := dns.PackRR(rr, buf, 0, nil, false)
		h.Write(buf[:end])
	}
	digest := testnet.Records(".", fmt.Sprintf(". ZONEMD 1 1 1 %x", h.Sum(nil)))
	return append(records, digest[0], n.Root.Key().Sign(digest, n.Now().Add(-time.Hour), n.Now().Add(240*time.Hour)))
}

func setUp(t *testing.T) (*testnet.Net, *Copy, *resolver.Resolver) {
	n := testnet.New()
	n.Zone("unsigned", "")
	c := &Copy{Dial: new(transport.Client).DialTCP, Now: n.Now, Log: slog.New(slog.DiscardHandler)}
	r, _ := resolver.New(resolver.Config{
		RootHints:    n.Hints(),
		TrustAnchors: []string{n.Root.Anchor()},
		Exchanger:    n,
		NoProbing:    true,
		Now:          n.Now,
		LocalRoot:    c.Answer,
	})
	t.Cleanup(r.Close)
	c.Anchors = r.Anchors
	return n, c, r
}

func writeZone(t *testing.T, records []dns.RR) string {
	var text strings.Builder
	for _, rr := range records {
		fmt.Fprintln(&text, rr)
	}
	path := filepath.Join(t.TempDir(), "root.zone")
	_ = os.WriteFile(path, []byte(text.String()), 0o600)
	return path
}

func serveAXFR(t *testing.T, records []dns.RR) netip.AddrPort {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { l.Close() })
	go func() {
		_ = dns.ActivateAndServe(l, nil, dns.HandlerFunc(func(w dns.ResponseWriter, q *dns.Msg) {
			for part := range slices.Chunk(append(slices.Clone(records), records[0]), 5) {
				reply := new(dns.Msg).SetReply(q)
				reply.Answer = part
				_ = w.WriteMsg(reply)
			}
		}))
	}()
	return netip.MustParseAddrPort(l.Addr().String())
}

func rootQueriesFor(t *testing.T, n *testnet.Net, r *resolver.Resolver) int {
	t.Helper()
	n.ForgetQueries()
	for name, want := range map[string]wire.Security{"example": wire.Secure, "unsigned": wire.Insecure, "nothing": wire.Secure} {
		if a := r.Lookup(t.Context(), resolver.Query{Question: wire.Question{Name: wire.MustName(name), Type: wire.TypeSOA}}); a.Security != want {
			t.Errorf("%s: %+v", name, a)
		}
	}
	return len(n.Queries(testnet.To(n.Root.Servers[0])))
}

func TestACopyStandsInForTheRootServersUntilItExpires(t *testing.T) {
	for _, byFile := range []bool{true, false} {
		n, c, r := setUp(t)
		if records := withDigest(n); byFile {
			c.File = writeZone(t, records)
		} else {
			c.Servers = []netip.AddrPort{serveAXFR(t, records[:len(records)-1]), serveAXFR(t, records)}
		}
		for range 2 {
			if err := c.Refresh(t.Context()); err != nil {
				t.Fatal(err)
			}
		}
		if sent := rootQueriesFor(t, n, r); sent != 0 {
			t.Errorf("%d queries went to the root", sent)
		}
		n.Advance(25 * time.Hour)
		if rootQueriesFor(t, n, r) == 0 {
			t.Error("the copy was used after the SOA's expiry")
		}
	}
}

func TestABadCopyIsNotUsed(t *testing.T) {
	for want, spoil := range map[string]func(n *testnet.Net) []dns.RR{
		"does not match its ZONEMD": func(n *testnet.Net) []dns.RR {
			return append(withDigest(n), testnet.Records(".", "ns1.example. A "+testnet.Forged)...)
		},
		"lacks its":          func(n *testnet.Net) []dns.RR { return n.Root.Dump() },
		"no DNSKEY of the r": func(*testnet.Net) []dns.RR { return withDigest(testnet.New()) },
	} {
		n, c, r := setUp(t)
		c.File = writeZone(t, spoil(n))
		if err := c.Refresh(t.Context()); err == nil || !strings.Contains(err.Error(), want) || rootQueriesFor(t, n, r) == 0 {
			t.Errorf("got %v, want %q and the root servers asked", err, want)
		}
	}
}

func TestTheSimpleExampleOfRFC8976(t *testing.T) {
	var records []wire.RRset
	for _, rr := range testnet.Records("example.", `@ 86400 SOA ns1 admin 2018031900 1800 900 604800 86400
		@ 86400 NS ns1
		@ 86400 NS ns2
		ns1 3600 A 203.0.113.63
		ns2 3600 AAAA 2001:db8::63
		@ 86400 ZONEMD 2018031900 1 1 c68090d90a7aed716bc459f9340e3d7c1370d4d24b7e2fc3a1ddc0b9a87153b9a9713b3c9ae5cc27777f98b8e730044c`) {
		record, _ := wire.FromRR(rr)
		records = append(records, record)
	}
	if err := dnssec.CheckZoneDigest(&records[5], 2018031900, records); err != nil {
		t.Error(err)
	}
}
