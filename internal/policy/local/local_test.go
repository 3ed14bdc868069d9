package local

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rootward/rootward/internal/policy/zonefile"
	"github.com/rootward/rootward/internal/testing/encodings"
	"github.com/rootward/rootward/wire"
)

// ask returns "-" if the source has no answer, and otherwise the code and the records. A third word is the client.
func ask(s Source, question string) string {
	words := append(strings.Fields(question), "192.0.2.99")
	t, _ := wire.ParseType(words[1])
	r := s.Answer(wire.Question{Name: wire.MustName(words[0]), Type: t}, netip.MustParseAddr(words[2]))
	if r == nil || r.Message == nil {
		return "-"
	}
	text := r.Message.Rcode.String()
	if !r.Message.Flags.Has(wire.AA) {
		text = fmt.Sprint("referral ", r.Message.Authority[0].Texts(), r.Message.Additional[0].Texts())
	}
	for _, set := range r.Message.Answer {
		text += fmt.Sprint(" ", set.TTL, set.Texts())
	}
	return text
}

func check(t *testing.T, label string, s Source, cases map[string]string) {
	t.Helper()
	for question, want := range cases {
		if got := ask(Sources{List: []Source{s}}, question); got != want {
			t.Errorf("%s: %s: got %s, want %s", label, question, got, want)
		}
	}
}

func sample(name string) string {
	text, _ := os.ReadFile("../../../testdata/local/" + name)
	return string(text)
}

func readZone(t *testing.T, text string, origin wire.Name) (*Data, error) {
	dir := t.TempDir()
	_ = os.WriteFile(filepath.Join(dir, "f"), []byte(text), 0o600)
	_ = os.WriteFile(filepath.Join(dir, "printers.inc"), []byte("\uFEFF"+sample("printers.inc")), 0o600)
	_ = os.WriteFile(filepath.Join(dir, "bad.inc"), []byte("\n\nx MX ten y\n"), 0o600)
	return ReadZone(filepath.Join(dir, "f"), origin, func(string) {})
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestAZoneFileHoweverItWasSaved(t *testing.T) {
	for name, raw := range encodings.Variants(sample("lan.zone") + "Bücher.LAN. cname ñ\n") {
		check(t, name, must(readZone(t, string(raw), "")), map[string]string{
			"nas.lan A": "NOERROR 60 [192.168.1.5]", "nas.lan MX": "NOERROR", "no.lan A": "NXDOMAIN", "b.deep.lan A": "NOERROR", "other A": "-",
			"x.y.wild.lan A": "NOERROR 5400 [192.168.1.7]", "own.wild.lan A": "NOERROR", "x.own.wild.lan A": "NXDOMAIN",
			"files.lan A": "NOERROR 5400 [nas.lan.]", "x.old.lan A": "NOERROR 5400 [wild.lan.] 5400 [x.wild.lan.]",
			"x.sub.lan A": "referral [ns.sub.lan.] [192.168.1.53]", "sub.lan DS": "NOERROR",
			"dhcp11.lan A": "NOERROR 5400 [192.168.1.11]", "laser.office.lan A": "NOERROR 5400 [192.168.1.30]",
			"xn--bcher-kva.lan A": "NOERROR 5400 [xn--ida.lan.]",
		})
	}
}

func TestANameOfInvisibleCharactersIsAnError(t *testing.T) {
	for _, text := range []string{"\u00ad", "a A 192.0.2.1\n\u00ad A 192.0.2.2"} {
		_, err := readZone(t, text, wire.MustName("lan"))
		if err == nil || !strings.Contains(err.Error(), "not a valid international name") {
			t.Errorf("%q: got %v", text, err)
		}
	}
}

func TestLooseZoneFiles(t *testing.T) {
	const text = "nas in a 192.168.1.5\n@ 1h30m txt grüße\nwww.example.com. A 192.168.1.6"
	check(t, "with an origin", must(readZone(t, text, wire.MustName("lan"))), map[string]string{
		"nas.lan A": "NOERROR 3600 [192.168.1.5]", "lan TXT": `NOERROR 5400 ["gr\195\188\195\159e"]`, "no.lan A": "NXDOMAIN", "mail.example.com A": "-",
	})
	check(t, "without", must(readZone(t, "www.example.com. A 192.168.1.6", "")), map[string]string{
		"www.example.com A": "NOERROR 3600 [192.168.1.6]", "www.example.com AAAA": "NOERROR", "example.com A": "-",
	})
}

func TestErrorsNameTheFileLineColumnAndText(t *testing.T) {
	zone := func(text string) error { _, err := readZone(t, text, wire.MustName("lan")); return err }
	tiny := func(text string) error { _, err := ReadTinydns(strings.NewReader(text), "f", 1, time.Now); return err }
	_, noOrigin := readZone(t, "nas A 192.168.1.5", "")
	for want, err := range map[string]error{
		`f:3:7: bad A A: "192.168.1"`:          zone("a A 192.168.1.1\n\nnas A 192.168.1\nb A 192.168.1.2"),
		`bad.inc:3:6: bad MX Pref: "ten"`:      zone("a A 192.168.1.1\n$INCLUDE bad.inc"),
		`f:2:1: a.lan. has a CNAME`:            zone("a CNAME b\na A 192.168.1.1\n"),
		`f:2:3: not a record type: "ALIAS"`:    zone("@ SOA a b 1 2 3 4 5\nx ALIAS y"),
		`f:1:1: the SOA is for other.`:         zone("other. SOA a b 1 2 3 4 5"),
		`f:1:1: only class IN`:                 zone("a CH TXT x"),
		`f:1:10: failed to open`:               zone("$INCLUDE missing"),
		`too deeply nested`:                    zone("$INCLUDE f"),
		`holds no record`:                      zone("; nothing"),
		`f:1:1: not a valid international`:     zone("b\xfccher A 192.168.1.1"),
		`needs an origin`:                      noOrigin,
		`f:1:10: not an IP address (for IPv6,`: tiny("+nas.lan:fd00::5"),
		`f:1:1: not a kind of line`:            tiny("?x"),
		`f:1:12: not a whole number`:           tiny("+a:1.2.3.4:soon"),
		`not the data of a AAAA record`:        tiny(":a:28:abc"),
	} {
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestAHostsFileHoweverItWasSaved(t *testing.T) {
	for name, raw := range encodings.Variants("# b\n192.168.1.5\tNAS.lan. nas # files\nfd00::5 nas.lan\n192.168.1.5 bücher.lan\nfe80::1%lo0 link\n") {
		check(t, name, must(ReadHosts(strings.NewReader(string(raw)), "f")), map[string]string{
			"nas A": "NOERROR 60 [192.168.1.5]", "nas.lan AAAA": "NOERROR 60 [fd00::5]", "nas MX": "NOERROR", "lan A": "-", "x.nas.lan A": "-",
			"5.1.168.192.in-addr.arpa PTR": "NOERROR 60 [nas.lan.]", "xn--bcher-kva.lan A": "NOERROR 60 [192.168.1.5]",
		})
	}
}

func TestOddLinesOfAHostsFileAreSkipped(t *testing.T) {
	const text = "127.0.1.1\n127.0.0.1:8080 app\n10.0.0.1 http://old/ new\n192.168.001.010 printer\n10.0.0.2 nas ; was files\n10.0.0.3 b\xfcro\n"
	d := must(ReadHosts(strings.NewReader(text), "f"))
	check(t, "hosts", d, map[string]string{
		"nas A": "NOERROR 60 [10.0.0.2]", "1.0.0.10.in-addr.arpa PTR": "NOERROR 60 [new.]", "app A": "-", "printer A": "-", "was A": "-",
	})
	wantWarnings(t, d, "f:1:1: skipped: no name", "f:2:1: skipped: not an IP", `f:3:10: skipped: not a host name: "http://old/"`, "f:4:1", "f:5:14", "as UTF-8")
	many := must(ReadHosts(strings.NewReader(strings.Repeat("odd\n", 1000)), "f")).Warnings()
	if len(many) != maxWarnings+1 || many[maxWarnings] != "and 990 more" {
		t.Errorf("got %q", many)
	}
}

func wantWarnings(t *testing.T, d *Data, parts ...string) {
	t.Helper()
	if !slices.EqualFunc(d.Warnings(), parts, strings.Contains) {
		t.Errorf("got the warnings %q, want %q", d.Warnings(), parts)
	}
}

func TestAZoneThatOtherServersLoad(t *testing.T) {
	const text = `@ 60 SOA ns h 1 2 3 4 5
dc.other.example. A 192.0.2.9
w CNAME ns
w CNAME NS
_sip._udp SRV 1 5 5060 ns ; weight=5
rack A 192.0.2.1 ; weight=12kg
# NS records
#tag A 192.0.2.2
#w CNAME ns
#w A 192.0.2.3
long 4294967295 A 192.0.2.4
`
	d := must(readZone(t, text, wire.MustName("lan")))
	check(t, "zone", d, map[string]string{
		"dc.other.example A": "-", "w.lan A": "NOERROR 60 [ns.lan.]", "_sip._udp.lan SRV": "NOERROR 60 [1 5 5060 ns.lan.]",
		"rack.lan A": "NOERROR 60 [192.0.2.1]", "#.lan NS": "NXDOMAIN", "#tag.lan A": "NOERROR 60 [192.0.2.2]", "long.lan A": "NOERROR 0 [192.0.2.4]",
	})
	wantWarnings(t, d, "f:2:1: skipped: dc.other.example. is outside the zone lan.", "f:6:1: the weight is ignored", "f:11:1: the TTL")
}

func TestAZoneExportedFromAWebPanel(t *testing.T) {
	const records = `
;; CNAME Records
shop.example.	1	IN	CNAME	pages.host.example. ; tags=proxied:true,weight=x
;; Other Records
shop.example.	1	IN	MX	10 mail.shop.example.
www.shop.example.	1	IN	A	192.0.2.1 ; "main" (old tags=proxied:true
`
	for _, start := range []string{
		";;\n;; Domain: shop.example.\n;; SOA Record\nshop.example\t3600\tIN\tSOA\tns.host.example. dns.host.example 1 2 3 4 5",
		"$ORIGIN shop.example\n@ 3600 IN SOA ns.host.example. dns.host.example. (\n1 ; serial\n2 3 4 5\n)",
		"Shop.Example. 3600 IN SOA ns.host.example. dns.host.example. 1 2 3 4 5\nftp CNAME @",
	} {
		for _, origin := range []wire.Name{"", wire.MustName("shop.example")} {
			d := must(readZone(t, start+records, origin))
			check(t, start, d, map[string]string{
				"www.shop.example A": "NOERROR 1 [192.0.2.1]", "no.shop.example A": "NXDOMAIN",
				"shop.example A": "NOERROR 1 [pages.host.example.]", "shop.example MX": "NOERROR 1 [10 mail.shop.example.]",
			})
			wantWarnings(t, d, "an alias at the zone's own name")
		}
	}
	const noDotAnywhere = "shop.example 60 SOA ns h 1 2 3 4 5\nshop.example MX 10 mail.shop.example\nwww.shop.example CNAME shop.example"
	check(t, "without dots", must(readZone(t, noDotAnywhere, "")), map[string]string{
		"shop.example MX": "NOERROR 60 [10 mail.shop.example.]", "www.shop.example A": "NOERROR 60 [shop.example.]",
	})
}

func TestTinydnsHoweverItWasSaved(t *testing.T) {
	const commas = "%v6,fd00::/8\n=six.lan,fd00::6,30\n+split.lan,fd00::80,,,v6\nS_ipp._tcp.lan,,nas.lan,631,1,2\n" +
		"+soon.lan,192.168.1.84,0,400000006553f16e\n+outside.example,192.168.1.85\n"
	now := func() time.Time { return time.Unix(1_700_000_000, 0) }
	for name, raw := range encodings.Variants(sample("data") + commas) {
		check(t, name, must(ReadTinydns(strings.NewReader(string(raw)), "f", 7, now)), map[string]string{
			"lan SOA": "NOERROR 2560 [a.ns.lan. hostmaster.lan. 7 16384 2048 1048576 2560]", "lan MX": "NOERROR 86400 [10 mx.lan.]",
			"5.1.168.192.in-addr.arpa PTR": "NOERROR 60 [nas.lan.]", "off.lan A": "NXDOMAIN", "ns.lan A": "NOERROR",
			"x.sub.lan A": "referral [ns.sub.lan.] [192.168.1.53]",
			"split.lan A": "NOERROR 86400 [192.0.2.80]", "split.lan A 127.0.0.2": "NOERROR 86400 [192.168.1.80]",
			"split.lan AAAA fd00::1": "NOERROR 86400 [fd00::80]",
			"inside.lan A":           "NXDOMAIN", "past.lan A": "NXDOMAIN", "soon.lan A": "NOERROR 100 [192.168.1.84]", "six.lan AAAA": "NOERROR 30 [fd00::6]",
			"_ipp._tcp.lan SRV": "NOERROR 86400 [1 2 631 nas.lan.]", "outside.example A": "NOERROR 86400 [192.168.1.85]", "example A": "-",
		})
	}
}

func records(texts ...string) *Data {
	var all []zonefile.Record
	for _, text := range texts {
		all = append(all, must(zonefile.One(text)))
	}
	return must(FromRecords(all))
}

func TestSourcesTogether(t *testing.T) {
	check(t, "together", Sources{List: []Source{
		records("nas.lan A 10.0.0.1", "a.loose.lan A 10.0.0.2", "*.dev A 10.0.0.3"),
		must(readZone(t, sample("lan.zone"), "")), must(readZone(t, "x A 10.0.0.4", wire.MustName("sub.lan"))),
	}}, map[string]string{
		"nas.lan A": "NOERROR 3600 [10.0.0.1]", "nas.lan AAAA": "NOERROR 5400 [fd00::5]", "loose.lan A": "NOERROR", "a.loose.lan MX": "NOERROR",
		"x.sub.lan A": "NOERROR 3600 [10.0.0.4]", "a.b.dev A": "NOERROR 3600 [10.0.0.3]",
	})
}

func TestWeightsAndALimit(t *testing.T) {
	tiny := must(ReadTinydns(strings.NewReader("+*.w,10.0.0.1,3600,,,3\n+*.w,10.0.0.2,3600\n+*.w,10.0.0.3,3600,,,0"), "f", 1, time.Now))
	for _, source := range []Source{records("a.w A 10.0.0.1 ; weight=3", "a.w A 10.0.0.2", "a.w A 10.0.0.3 ;Weight=0"), tiny} {
		counts := map[string]int{}
		for range 4000 {
			counts[ask(Sources{List: []Source{source}, MaxAddresses: 1}, "a.w A")]++
		}
		if heavy := counts["NOERROR 3600 [10.0.0.1]"]; len(counts) != 2 || heavy < 2830 || heavy > 3170 { // six standard deviations
			t.Errorf("got %v", counts)
		}
	}
}

func FuzzFiles(f *testing.F) {
	f.Add(sample("data"))
	f.Add(sample("lan.zone"))
	f.Add("10.0.0.1 nas.lan *.b\n")
	f.Fuzz(func(t *testing.T, text string) {
		zone, sources := newData(), Sources{MaxAddresses: 1}
		_ = (&zonefile.Reader{Origin: wire.Root}).ReadText("f", text, func(r zonefile.Record) error { return zone.add(r, zone.loose) })
		hosts, _ := ReadHosts(strings.NewReader(text), "f")
		tiny, _ := ReadTinydns(strings.NewReader(text), "f", 1, time.Now)
		for _, source := range []Source{zone, hosts, tiny} {
			sources.List = []Source{source}
			if r := sources.Answer(wire.Question{Name: "\x03nas\x03lan\x00", Type: wire.TypeANY}, netip.IPv6Loopback()); r != nil && r.Message != nil {
				if m, err := wire.Parse(r.Message.Append(nil)); err != nil || m.Malformed > 0 {
					t.Fatalf("a malformed answer: %+v, %v", r.Message, err)
				}
			}
		}
	})
}
