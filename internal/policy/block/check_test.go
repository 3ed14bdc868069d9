package block

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

// fixedServers gives the same servers to every name under example, and none to others.
type fixedServers struct{}

func (fixedServers) Names(name wire.Name) []wire.Name {
	if !name.Within(wire.MustName("example")) {
		return nil
	}
	return []wire.Name{wire.MustName("b.ns.test"), wire.MustName("z.a.test"), wire.MustName("a.ns.test")}
}

func (s fixedServers) Addresses(name wire.Name) []netip.Addr {
	if s.Names(name) == nil {
		return nil
	}
	return []netip.Addr{netip.MustParseAddr("198.51.100.9"), netip.MustParseAddr("198.51.100.1"), netip.MustParseAddr("2001:db8::1")}
}

// filterAnswer filters an answer for the client 10.0.0.1. Lists are parted by " | ", and lines by ", ".
func filterAnswer(t *testing.T, lists string, answer ...string) string {
	t.Helper()
	f := &Filter{Rebinding: func(wire.Name) bool { return true }}
	expand := strings.NewReplacer(", ", "\n", "BLOCK", "CNAME .", "PASS", "CNAME rpz-passthru.")
	for i, text := range strings.Split(lists, " | ") {
		_, set := filterOf(t, expand.Replace(text))
		f.Lists = append(f.Lists, List{Name: fmt.Sprint(i + 1), Current: func() *Set { return set }})
	}
	var sets []wire.RRset
	for _, text := range answer {
		rr, err := dns.NewRR(text)
		if err != nil {
			t.Fatal(err)
		}
		set, _ := wire.FromRR(rr)
		sets = wire.Merge(sets, set.Name, set.Type, 1, set.Data.First())
	}
	check := f.Check(Request{Question: wire.Question{Name: sets[0].Name, Type: wire.TypeA}, Client: netip.MustParseAddr("10.0.0.1")})
	v, early := check.BlockedAlready()
	if !early {
		v = check.Answer(sets, fixedServers{})
	}
	if !v.Blocked() {
		return "passed"
	}
	_, err := f.Reply(wire.Question{Name: sets[0].Name, Type: wire.TypeA}, v)
	return strings.TrimPrefix(err.Text, "blocked by ") + map[bool]string{true: " unresolved"}[early]
}

func TestPrecedenceAmongRules(t *testing.T) {
	const (
		client  = "8.0.0.0.10.rpz-client-ip "
		name    = "www.example "
		address = "24.0.2.0.192.rpz-ip "
		nsName  = "a.ns.test.rpz-nsdname "
		nsAddr  = "24.0.100.51.198.rpz-nsip "
	)
	for lists, want := range map[string]string{
		client + "BLOCK, " + name + "PASS":    "1, for the client 10.0.0.1 unresolved",
		client + "PASS, " + name + "BLOCK":    "passed",
		name + "BLOCK, " + address + "PASS":   "1 unresolved",
		name + "PASS, " + address + "BLOCK":   "passed",
		address + "BLOCK, " + nsName + "PASS": "1, for its address 192.0.2.1",
		nsName + "BLOCK, " + nsAddr + "PASS":  "1, for its name server a.ns.test.",
		nsName + "PASS, " + nsAddr + "BLOCK":  "passed",
		nsAddr + "BLOCK":                      "1, for its name server at 198.51.100.9",

		name + "BLOCK | " + name + "PASS":            "1 unresolved",
		nsAddr + "PASS | " + client + "BLOCK":        "passed",
		address + "BLOCK | " + name + "PASS":         "1, for its address 192.0.2.1",
		"32.1.1.1.1.rpz-ip PASS | " + name + "BLOCK": "2",

		"*.example PASS, " + name + "BLOCK":                             "1 unresolved",
		"*.test.rpz-nsdname BLOCK":                                      "1, for its name server b.ns.test.",
		nsName + "PASS, z.a.test.rpz-nsdname BLOCK":                     "passed",
		address + "BLOCK, 32.2.2.0.192.rpz-ip PASS":                     "passed",
		client + "BLOCK, 32.1.0.0.10.rpz-client-ip PASS":                "passed",
		nsAddr + "PASS, 121.zz.db8.2001.rpz-nsip BLOCK":                 "1, for its name server at 2001:db8::1",
		nsAddr + "PASS, 119.zz.db8.2001.rpz-nsip BLOCK":                 "passed",
		"32.9.100.51.198.rpz-nsip PASS, 32.1.100.51.198.rpz-nsip BLOCK": "1, for its name server at 198.51.100.1",

		"www.example | " + name + "PASS":    "passed",
		"www.example | " + client + "PASS":  "passed",
		address + "PASS | www.example":      "2 unresolved",
		client + "BLOCK | @@||www.example^": "passed",
		"8.0.0.0.11.rpz-client-ip BLOCK, rpz-nsdname BLOCK, x.rpz-nsip BLOCK, rpz-ip BLOCK": "passed",
	} {
		if got := filterAnswer(t, lists, "www.example. A 192.0.2.1", "www.example. A 192.0.2.2"); got != want {
			t.Errorf("%s: got %q, want %q", lists, got, want)
		}
	}
}

func TestAnEarlierNameInAChainOfAliasesDecides(t *testing.T) {
	for lists, want := range map[string]string{
		"cdn.example BLOCK | www.test PASS":             "passed",
		"end.test PASS | a.ns.test.rpz-nsdname BLOCK":   "2, for its name server a.ns.test.",
		"32.1.2.0.192.rpz-ip BLOCK | cdn.example PASS":  "passed",
		"32.1.2.0.192.rpz-ip BLOCK | cdn.example BLOCK": "2, for its alias cdn.example.",
		"32.1.2.0.192.rpz-ip BLOCK | @@||end.test^":     "1, for its address 192.0.2.1",
		"@@||cdn.example^, end.test":                    "1, for its alias end.test.",
		"end.test | 32.1.2.0.192.rpz-ip PASS":           "1, for its alias end.test.",
	} {
		if got := filterAnswer(t, lists, "www.test. CNAME cdn.example.", "cdn.example. CNAME end.test.", "end.test. A 192.0.2.1"); got != want {
			t.Errorf("%s: got %q, want %q", lists, got, want)
		}
	}
}

func TestRebindingProtectionCoversAddressHints(t *testing.T) {
	const blocked = "rebinding protection, for its address "
	for _, c := range []struct{ lists, record, want string }{
		{"", "HTTPS 1 . alpn=h2 ipv4hint=192.0.2.1,10.0.0.7", blocked + "10.0.0.7"},
		{"", "SVCB 1 svc.example. ipv4hint=192.0.2.1 ipv6hint=fd00::1", blocked + "fd00::1"},
		{"", "HTTPS 1 . ipv4hint=192.0.2.1 ipv6hint=2001:db8::1", "passed"},
		{"", "HTTPS 0 svc.example.", "passed"},
		{"www.example PASS", "HTTPS 1 . ipv4hint=10.0.0.7", "passed"},
		{"32.7.0.0.10.rpz-ip PASS", "HTTPS 1 . ipv4hint=10.0.0.7,10.0.0.8", blocked + "10.0.0.8"},
		{"8.0.0.0.10.rpz-client-ip PASS", "A 10.0.0.7", blocked + "10.0.0.7"},
	} {
		if got := filterAnswer(t, c.lists, "www.example. "+c.record); got != c.want {
			t.Errorf("%+v: got %q", c, got)
		}
	}
	const outOfOrderAndCut = "\x00\x01\x00\x00\x07\x00\x00\x00\x04\x00\x08\x0a\x00\x00\x07\x01"
	for n := range len(outOfOrderAndCut) + 1 {
		set := wire.NewRRset(wire.Root, wire.Type(dns.TypeHTTPS), 1, []byte(outOfOrderAndCut[:n]))
		if got := addressHints(&set); (len(got) == 1) != (n >= len(outOfOrderAndCut)-1) {
			t.Errorf("%d bytes: %v", n, got)
		}
	}
}
