package server

import (
	"context"
	"encoding/hex"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/observe"
	"github.com/rootward/rootward/internal/policy/local"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// maxInFlight is more lookups than begin without being paced.
const maxInFlight = 512

type rig struct {
	*testnet.Net
	*Handler
	t        testing.TB
	client   string
	protocol wire.Protocol
	clock    atomic.Pointer[time.Time] // which lookups in the background read
}

func (r *rig) now() time.Time          { return *r.clock.Load() }
func (r *rig) advance(d time.Duration) { r.clock.Store(new(r.now().Add(d))) }

func newRig(t testing.TB, changes ...func(*Options)) *rig {
	n := testnet.New()
	r := &rig{Net: n, t: t, client: "127.0.0.1"}
	r.clock.Store(new(time.Now()))
	const records = "www A 192.0.2.1\nalias 600 CNAME www\nsix AAAA 2001:db8::1\nsix A 192.0.2.6\nmapped AAAA ::ffff:1.2.3.4\nmapped A 1.2.3.4"
	z := n.Zone("a.example", records, testnet.Signed())
	for i := range 12 {
		z.Add(fmt.Sprintf("big TXT %03d%s\nmid TXT %03d%s", i, strings.Repeat("x", 200), i, strings.Repeat("x", 50)))
	}
	n.Zone("bad.example", "www A 192.0.2.1", testnet.Signed()).Script(testnet.Tamper)
	private := n.Zone("10.in-addr.arpa", "1.0.0 PTR router.lan.", testnet.NotDelegated())
	res, err := resolver.New(resolver.Config{
		RootHints: n.Hints(), TrustAnchors: []string{n.Root.Anchor()}, Exchanger: n, NoProbing: true, MaxInFlight: maxInFlight,
		Cache:  cache.New(cache.Config{Size: 2 * cache.MinSize, Now: r.now}),
		Routes: []resolver.Route{{Zone: private.Name, Servers: []string{private.Servers[0].Addr.String()}, Forward: true, Insecure: true}},
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(res.Close)
	opts := Options{
		Resolver: res, Recorder: new(observe.Recorder),
		Views: []View{{Local: local.Sources{List: []local.Source{local.NewSpecial(res.HasRoute)}}}},
		Allow: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8"), netip.MustParsePrefix("198.51.100.0/24")},
	}
	opts.Recorder.Remember()
	for _, change := range changes {
		change(&opts)
	}
	r.Handler = New(opts)
	return r
}

func (r *rig) request(query []byte) *transport.Request {
	return &transport.Request{Query: query, Client: netip.AddrPortFrom(netip.MustParseAddr(r.client), 1), Protocol: r.protocol, Time: r.now()}
}

func (r *rig) raw(query []byte) []byte {
	const before = "earlier reply"
	reply, later := r.Handle([]byte(before), r.request(query))
	if later != nil {
		return later(context.Background())
	}
	return reply[len(before):]
}

func (r *rig) send(m *dns.Msg) *dns.Msg {
	r.t.Helper()
	query, _ := m.Pack()
	raw, reply := r.raw(query), new(dns.Msg)
	if len(raw) == 0 {
		return nil
	}
	if err := reply.Unpack(raw); err != nil || reply.Id != m.Id {
		r.t.Fatalf("bad reply %x: %v", raw, err)
	}
	return reply
}

// question reads "name TYPE" and then any of the words edns, do, co, ad, cd and nord.
func question(text string, options ...dns.EDNS0) *dns.Msg {
	words := strings.Fields(text)
	t, _ := wire.ParseType(words[1])
	m := new(dns.Msg).SetQuestion(dns.Fqdn(words[0]), uint16(t))
	has := func(word string) bool { return strings.Contains(text+" ", " "+word+" ") }
	m.AuthenticatedData = has("ad")
	m.CheckingDisabled = has("cd")
	m.RecursionDesired = !has("nord")
	if has("edns") || has("do") || options != nil {
		opt := m.SetEdns0(4096, has("do")).IsEdns0()
		opt.Option = options
		opt.SetCo(has("co"))
	}
	return m
}

func (r *rig) ask(text string, options ...dns.EDNS0) *dns.Msg {
	return r.send(question(text, options...))
}

// want checks the reply's text for each part, and for the absence of each that starts with "!".
func (r *rig) want(reply *dns.Msg, parts ...string) {
	r.t.Helper()
	text := strings.Join(strings.Fields(reply.String()), " ")
	for _, part := range parts {
		if part, absent := strings.CutPrefix(part, "!"); strings.Contains(text, part) == absent {
			r.t.Errorf("%q present: %v in\n%v", part, absent, reply)
		}
	}
}

func TestFlagsAndRecordsFollowTheQuery(t *testing.T) {
	r := newRig(t)
	for range 3 { // fetched, from RRsets, and packed
		for text, parts := range map[string][]string{
			"www.a.example A":         {"qr rd ra;", "192.0.2.1", "!RRSIG", "!OPT"},
			"WwW.a.eXample A ad":      {"ra ad;", ";WwW.a.eXample.", "!RRSIG"},
			"www.a.example A do":      {"ra ad;", "RRSIG", "flags: do", "udp: 1232"},
			"no.a.example A edns":     {"NXDOMAIN", "SOA", "!NSEC"},
			"no.a.example A do":       {"NXDOMAIN", " ad;", "IN NSEC"},
			"a.example NSEC":          {"IN NSEC", "!IN RRSIG"},
			"www.bad.example A edns":  {"SERVFAIL", "EDE: 6", "bad.example. is signed wrongly"},
			"www.bad.example A":       {"SERVFAIL", "!OPT"},
			"www.bad.example A do cd": {"ra cd;", testnet.Forged},
			"big.a.example TXT edns":  {" tc ", "ANSWER: 0", "OPT"},
			"mid.a.example TXT":       {" tc "},
			"mid.a.example TXT edns":  {"ANSWER: 12"},
			"a.example ANY":           {"ANSWER: 1,"},
		} {
			r.want(r.ask(text), parts...)
		}
	}
	r.protocol = wire.TCP
	r.want(r.ask("big.a.example TXT"), "ANSWER: 12")
}

func TestPackedRepliesAgeAndEnd(t *testing.T) {
	r := newRig(t)
	for range 2 {
		r.ask("alias.a.example A")
	}
	r.advance(100 * time.Second)
	r.want(r.ask("alias.a.example A"), " 500 IN CNAME", " 3500 IN A")
	r.opts.Resolver.Cache().Flush(cache.Selection{Name: wire.MustName("www.a.example")})
	r.want(r.ask("alias.a.example A"), " 500 IN CNAME", " 3600 IN A")
}

func TestAHitDoesNotAllocate(t *testing.T) {
	r := newRig(t, func(o *Options) { o.RateLimit = 1e9 })
	r.client = "198.51.100.1"
	cookie := &dns.EDNS0_COOKIE{Code: dns.EDNS0COOKIE, Cookie: "0102030405060708"}
	for _, m := range []*dns.Msg{question("alias.a.example A"), question("no.a.example A do", cookie), question("localhost A edns")} {
		query, _ := m.Pack()
		r.raw(query)
		r.raw(query)
		r.advance(time.Second)
		req, buf := r.request(query), make([]byte, 0, 4096)
		if n := testing.AllocsPerRun(100, func() { buf, _ = r.Handle(buf[:0], req) }); n != 0 || len(buf) == 0 {
			t.Errorf("%v: %v allocations", m.Question, n)
		}
	}
}

func TestQueriesThatAreTurnedAway(t *testing.T) {
	r := newRig(t)
	for _, c := range []struct {
		rcode int
		edit  func(*dns.Msg)
	}{
		{dns.RcodeNotImplemented, func(m *dns.Msg) { m.Opcode = dns.OpcodeUpdate }},
		{dns.RcodeBadVers, func(m *dns.Msg) { m.IsEdns0().SetVersion(1) }},
		{dns.RcodeFormatError, func(m *dns.Msg) { m.Question = nil }},
		{dns.RcodeFormatError, func(m *dns.Msg) { m.Question = append(m.Question, m.Question[0]) }},
		{dns.RcodeFormatError, func(m *dns.Msg) { m.Extra = append(m.Extra, m.Extra[0]) }},
		{dns.RcodeFormatError, func(m *dns.Msg) { m.IsEdns0().Option = []dns.EDNS0{&dns.EDNS0_COOKIE{Cookie: "01"}} }},
		{dns.RcodeFormatError, func(m *dns.Msg) { m.Question[0].Qtype = dns.TypeNXNAME }},
		{dns.RcodeRefused, func(m *dns.Msg) { m.Question[0].Qtype = dns.TypeAXFR }},
		{dns.RcodeRefused, func(m *dns.Msg) { m.Question[0].Qclass = dns.ClassHESIOD }},
		{dns.RcodeRefused, func(m *dns.Msg) { m.RecursionDesired = false }},
	} {
		m := question("www.a.example A edns")
		c.edit(m)
		if r.send(m).Rcode != c.rcode {
			t.Errorf("want %s, got\n%v", dns.RcodeToString[c.rcode], r.send(m))
		}
	}
	r.client = "203.0.113.1"
	r.want(r.ask("localhost A edns"), "REFUSED", "EDE: 18")
	if response := new(dns.Msg).SetReply(question("a A")); r.send(response) != nil || len(r.raw([]byte{1, 2})) != 0 || len(r.Queries()) != 0 {
		t.Error("a response or a scrap was answered, or a server was asked")
	}
}

func TestWithoutRDOnlyTheCacheAnswers(t *testing.T) {
	r := newRig(t)
	r.ask("www.a.example A")
	r.want(r.ask("www.a.example A nord"), "qr ra;", "192.0.2.1")
}

func TestSpecialUseNamesStayHome(t *testing.T) {
	r := newRig(t)
	for text, want := range map[string]string{
		"localhost A": "127.0.0.1", "app.LOCALHOST AAAA": "::1", "localhost MX": "ANSWER: 0", "1.0.0.127.in-addr.arpa PTR": "PTR localhost.",
		"x.onion A": "NXDOMAIN", "invalid A": "NXDOMAIN", "x.test A": "NXDOMAIN", "nas.home.arpa A": "NXDOMAIN", "home.arpa SOA": "ANSWER: 1",
		"1.1.168.192.in-addr.arpa PTR": "NXDOMAIN", "1.8.e.f.ip6.arpa PTR": "NXDOMAIN",
	} {
		r.want(r.ask(text), want, " aa ")
	}
	if len(r.Queries()) != 0 {
		t.Errorf("asked %v", r.Queries())
	}
	r.want(r.ask("1.0.0.10.in-addr.arpa PTR"), "router.lan.")
}

func TestACompactDenialsRcodeDependsOnTheClient(t *testing.T) {
	r := newRig(t)
	z := r.Zone("c.example", "", testnet.Signed())
	z.Script(testnet.When(testnet.About("no.c.example"), testnet.Edit(func(m *dns.Msg) {
		nsec := testnet.Records(".", `no.c.example. NSEC \000.no.c.example. RRSIG NSEC TYPE128`)
		m.Rcode = dns.RcodeSuccess
		m.Ns = append(m.Ns[:2], nsec[0], z.Key().Sign(nsec, r.now().Add(-time.Hour), r.now().Add(time.Hour)))
	})))
	for range 3 {
		r.want(r.ask("no.c.example A ad"), "NXDOMAIN", " ad;")
		r.want(r.ask("no.c.example A do"), "NOERROR", " ad;")
		r.want(r.ask("no.c.example A do co"), "NXDOMAIN", " co;")
	}
}

func cookieIn(m *dns.Msg) *dns.EDNS0_COOKIE { return m.IsEdns0().Option[0].(*dns.EDNS0_COOKIE) }

func TestTheServerCookieOfRFC9018(t *testing.T) {
	r := newRig(t, func(o *Options) { _, _ = hex.Decode(o.CookieSecret[:], []byte("e5e973e5a6b2a43f48e7dc849e37bfcf")) })
	r.client = "198.51.100.100"
	r.clock.Store(new(time.Unix(1559731985, 0)))
	if got := cookieIn(r.ask("localhost A", &dns.EDNS0_COOKIE{Cookie: "2464c4abcf10c957"})).Cookie; got != "2464c4abcf10c957010000005cf79f111f8130c3eee29480" {
		t.Errorf("got %s", got)
	}
}

func TestTheRateLimit(t *testing.T) {
	r := newRig(t, func(o *Options) { o.RateLimit = 10 })
	burst := func(options ...dns.EDNS0) (answered, other, dropped int) {
		for range 100 {
			switch m := r.ask("localhost A", options...); {
			case m == nil:
				dropped++
			case len(m.Answer) == 1:
				answered++
			case m.Truncated || m.Rcode == dns.RcodeBadCookie || m.Rcode == dns.RcodeRefused:
				other++
			}
		}
		return answered, other, dropped
	}
	check := func(who, want string, options ...dns.EDNS0) {
		if got := fmt.Sprint(burst(options...)); got != want {
			t.Errorf("%s: answered, told and dropped %s; want %s", who, got, want)
		}
	}
	check("loopback", "100 0 0")
	r.client = "198.51.100.1"
	check("a client", "20 40 40")
	check("with a cookie from BADCOOKIE", "20 80 0", cookieIn(r.ask("localhost A", &dns.EDNS0_COOKIE{Cookie: "0102030405060708"})))
	r.advance(time.Second)
	check("a second later", "10 45 45")
}

func TestTheClientsSubnetIsEchoedAndNotSentOn(t *testing.T) {
	r := newRig(t)
	r.want(r.ask("www.a.example A", &dns.EDNS0_SUBNET{Family: 1, SourceNetmask: 24, Address: net.IP{203, 0, 113, 0}}), "SUBNET: 203.0.113.0/24/0")
	for _, q := range r.Queries() {
		r.want(q.Msg, "!SUBNET")
	}
}

func TestDNS64(t *testing.T) {
	r := newRig(t, func(o *Options) { o.DNS64 = netip.MustParsePrefix("2a00:db8:122::/48") })
	reverse, _ := dns.ReverseAddr("2a00:db8:122:a00:0:100::")
	for range 3 {
		r.want(r.ask("alias.a.example AAAA do"), "CNAME", "300 IN AAAA 2a00:db8:122:c000:2:100::", "! ad;")
		r.want(r.ask("six.a.example AAAA do"), "AAAA 2001:db8::1", " ad;")
		r.want(r.ask("mapped.a.example AAAA"), "2a00:db8:122:102:3:400::", "ANSWER: 1")
		r.want(r.ask("www.a.example AAAA do cd"), "ANSWER: 0")
		r.want(r.ask("no.a.example AAAA"), "NXDOMAIN")
		r.want(r.ask("www.bad.example AAAA"), "ANSWER: 0")
		r.want(r.ask(reverse+" PTR"), "CNAME 1.0.0.10.in-addr.arpa.", "router.lan.")
	}
}

func FuzzHandle(f *testing.F) {
	r := newRig(f, func(o *Options) { o.DNS64 = netip.MustParsePrefix("64:ff9b::/96") })
	for _, m := range []*dns.Msg{question("alias.a.example AAAA do", &dns.EDNS0_COOKIE{Cookie: "0102030405060708"}), question("localhost ANY")} {
		query, _ := m.Pack()
		f.Add(query, uint8(0))
	}
	f.Fuzz(func(t *testing.T, query []byte, protocol uint8) {
		r.ForgetQueries()
		r.protocol = wire.Protocol(protocol % wire.Protocols)
		raw := r.raw(query)
		if len(raw) == 0 {
			return
		}
		tooLarge := r.protocol == wire.UDP && len(raw) > wire.UDPSize
		if m, err := wire.Parse(raw); err != nil || !m.Flags.Has(wire.QR) || string(raw[:2]) != string(query[:2]) || tooLarge {
			t.Fatalf("bad reply %x: %v", raw, err)
		}
	})
}
