//go:build interop

package interop

import (
	byteorder "encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rootward/rootward/internal/policy/zonefile"
	"github.com/rootward/rootward/wire"
)

// recordBodies are a type and its data, in the spellings that people use. A tab is where a line may be broken.
func recordBodies() []string {
	const digest = "0123456789abcdef0123456789ABCDEF\t0123456789abcdef0123456789abcdef"
	return []string{
		"A 192.0.2.1", "AAAA 2001:DB8::1", "AAAA ::ffff:192.0.2.1", `A \# 4` + "\tc000\t0201", `TYPE65280 \# 0`, "TYPE1 192.0.2.2",
		"CNAME @", "CNAME Ns", "CNAME in", `CNAME a\.b\032c`, "DNAME other.example.", `PTR My\ Printer._ipp._tcp`, "NS ns",
		"MX 10\tmx", "MX 0\t.", "MX 1\ttypewriter", "SRV 0\t5\t5060\tclassroom", "RP a\\.b\ttxt", "AFSDB 1\tdb", "KX 1\t@",
		`TXT "a; (b)"` + "\tc\t\"\"", `TXT "\"q\" \\ \255"`, `TXT v=1\;p=none`, `TXT "a""b"`, `TXT "grüße"`, "TXT A\tIN\t300", `SPF "v=spf1 -all"`,
		"HINFO PC\t\"Some OS\"", "CAA 0\tissue\t\"ca.example; id=1\"", "CAA 128\tissue\tca.example", `CAA 0 issue ";"`, `CAA 0 tbs "a\\b\"c"`,
		"NAPTR 10\t20\ts\tSIP+D2U\t\"\"\t_sip._udp", `NAPTR 1 1 "u" "E2U+sip" "!^(.*)$!sip:\\1@a.example!" .`, "URI 1\t1\t\"https://a.example/;x\"",
		"LOC 52 22 23.000 N\t4 53 32.000 E\t-2.00m 0.00m 10000m 10m", "LOC 42 N\t71 W\t24m", "LOC 32 7 19 S\t116 2 25 E\t10 1 2 3",
		"SSHFP 4\t2\t" + digest, "TLSA 3\t1\t1\t" + digest, "SMIMEA 3\t1\t1\t" + digest, "OPENPGPKEY AQID\tBA==", "DHCID AAIB\tY2/A",
		"DNSKEY 256\t3\tRSASHA256\tAwEA\tAQ==", "DNSKEY 256\t3\tnsec3rsasha1\tAwEAAQ==", "KEY 512\t3\tRSASHA1\tAwEAAQ==", "CDNSKEY 0 3 0 AA==",
		"CDS 1\tECDSAP256SHA256\tSHA-256\t" + digest, "DLV 1\t8\t2\t" + digest, "CERT pgp\t0\t0\tAQID", "CERT PKIX\t1\tRSASHA256\tAQID", "CERT IPKIX 1 8 AQID",
		"NSEC next\tRRSIG\tNSEC\tTYPE1234\ta\tA", "CSYNC 1\t3\tAAAA\tNS\tA", "NSEC3PARAM 1\t0\t0\t-",
		"IPSECKEY 10\t0\t2\t.\tAQIDBA==", "IPSECKEY 10\t1\t2\t192.0.2.1\tAQID\tBA==", "IPSECKEY 10\t3\t2\tgw\tAQIDBA==",
		"HTTPS 1\t.\tport=8443\talpn=\"h2,h3\"", "HTTPS 0\tsvc", "SVCB 1\t@\tipv4hint=192.0.2.1,192.0.2.2\tmandatory=ipv4hint\tkey999=x",
		"APL 1:192.0.2.0/24\t!2:2001:db8::/32", "EUI48 00-00-5e-00-53-2a", "WKS 192.0.2.1\ttcp\t25\t80", "NSAP 0x47.0005.80",
		"X25 311061700956", `X25 "311061700956"`, "ISDN 150862028003217\t004", "ISDN 150862028003217",
		`PTR Büro\032Drucker._ipp._tcp`, `HTTPS 1 . alpn=h2 key7="/q{?dns}"`, "NSEC a\tWKS\tA6", "CAA 0 iodef " + strings.Repeat("long", 99),
		"NXT a\tSOA\tNS\t127", "RT 1\trelay", "MINFO a\tb", "MB a", "PX 1\ta\tb", `GPOS "1.0" "2.0" "3.0"`,
	}
}

// zoneWriter makes up a zone, and the files that it includes.
type zoneWriter struct {
	bench  bench
	random *rand.Rand
	serial int // makes each owner and file a new one
}

func (w *zoneWriter) pick(choices ...string) string { return choices[w.random.IntN(len(choices))] }

func (w *zoneWriter) fresh(formats ...string) string {
	w.serial++
	return fmt.Sprintf(w.pick(formats...), w.serial)
}

func (w *zoneWriter) comment() string { return w.pick("", "", ";x", ` ; "odd (`, "\t;; weight=x") }

func (w *zoneWriter) ttlAndClass() string {
	return w.pick("", "", "IN ", "in\t", "300 ", "1h30m IN ", "IN 2D ", "0 ", "1w CLASS1 ")
}

func (w *zoneWriter) record() string {
	owner := w.fresh("h%d", "H%d.Deep", "*.w%d", "#h%d", `a\.b%d`, `\065\ %d`, "%d", "%d/25", "_t._p%d", "abs%d.corp.example.", `"q%d"`)
	t, data, _ := strings.Cut(w.pick(recordBodies()...), " ")
	if t == "NS" {
		owner = strings.TrimPrefix(owner, "*.") // BIND refuses to delegate a wildcard
	}
	text := owner + w.pick(" ", "\t\t") + w.ttlAndClass() + w.pick(t, strings.ToLower(t)) + " "
	if w.random.IntN(3) == 0 && owner[0] != '#' {
		data = w.pick("(", "( \n") + strings.ReplaceAll(data, "\t", w.comment()+"\n"+w.pick("", "  ")) + w.pick(")", "\n )")
	}
	text += data + w.comment()
	if t != "CNAME" && t != "NS" && w.random.IntN(4) == 0 {
		text += "\n" + w.pick(" ", "\t") + w.ttlAndClass() + "EUI64 00-00-5e-ef-10-00-00-2a"
	}
	return text
}

func (w *zoneWriter) generate() string {
	owner := w.pick("$", "h-${0,3}", "${10,4,x}", "${0,0,X}", "${-1,3,o}", "${0,3,n}", "${250,1,N}", `\$$`, "$$$") + w.fresh(".g%d")
	body := w.pick("A 192.0.2.$", "PTR h$.other.example.", `MX "10 h$"`, "CNAME ${1}", "AAAA 2001:db8::${0,4,x}", `TXT "a $"`, `TXT "\"a $\""`)
	return fmt.Sprint("$GENERATE ", w.pick("1-3", "8-20/5", "7-7"), " ", owner, " ", w.ttlAndClass(), body, w.comment())
}

func (w *zoneWriter) entries(count, depth int) string {
	var lines []string
	for range count {
		text := w.record()
		switch w.random.IntN(16) {
		case 0:
			text = w.pick("$TTL 60", "$ttl 1H", "", "  ", "  ; indented") + w.comment()
		case 1:
			text = "$ORIGIN " + w.pick("srv", "in", "A", "Other.corp.example.", "corp.example.", "@") + w.comment()
		case 2:
			text = w.generate()
		case 3:
			text = w.include(depth)
		}
		lines = append(lines, text)
	}
	return strings.Join(lines, "\n") + "\n"
}

func (w *zoneWriter) include(depth int) string {
	if depth == 2 {
		return ""
	}
	name := w.fresh("part%d", "type%d.inc")
	w.bench.Write(name, w.entries(5, depth+1))
	return "$INCLUDE " + w.pick(name, `"`+name+`"`) + w.pick("", " srv", " mx.corp.example.") + w.comment()
}

func (w *zoneWriter) zone() string {
	start := w.pick("$TTL 120\n@ SOA", "@ 77 IN SOA", "corp.example. SOA")
	return start + " ns h ( 1 2h 15m 1w 99 )\n NS ns.other.example.\n" + w.entries(60, 0)
}

// recordsIn returns a line for each record of a zone file, with its data in hex.
func (b bench) recordsIn(file string) (lines []string) {
	reader := zonefile.Reader{Origin: wire.MustName("corp.example"), Track: func(string) {}}
	b.Must(reader.ReadFile(filepath.Join(b.Dir, file), func(r zonefile.Record) error {
		lines = append(lines, describeRecord(r.RRset.Name, r.RRset.TTL, r.RRset.Type, r.RRset.Data.First()))
		return nil
	}))
	return lines
}

func describeRecord(name wire.Name, ttl uint32, t wire.Type, rdata []byte) string {
	return fmt.Sprintf("%s %d %s %x", name, ttl, t, rdata)
}

// compiledRecords reads the "raw" format of named-compilezone, so that no parser of text stands between the two.
func (b bench) compiledRecords(file string) (lines []string) {
	const unchecked = "-i none -k ignore -n ignore -m ignore -r ignore"
	b.must("named-compilezone %s -F raw=0 -o compiled corp.example %s >log || cat log", unchecked, file)
	raw, err := os.ReadFile(filepath.Join(b.Dir, "compiled"))
	b.Must(err)
	const fileHeaderLen, typeAt, ttlAt, countAt = 12, 6, 10, 14
	for raw = raw[fileHeaderLen:]; len(raw) > 0; raw = raw[byteorder.BigEndian.Uint32(raw):] {
		t, ttl := wire.Type(byteorder.BigEndian.Uint16(raw[typeAt:])), byteorder.BigEndian.Uint32(raw[ttlAt:])
		var owner wire.Name
		for field := range wire.Records(raw[countAt+4 : byteorder.BigEndian.Uint32(raw)]).All { // the owner, then each record
			if owner == "" {
				owner, _, _ = wire.ReadName(field)
			} else {
				lines = append(lines, describeRecord(owner, ttl, t, field))
			}
		}
	}
	return lines
}

func TestGeneratedZoneFilesAgainstBIND(t *testing.T) {
	b := newBench(t)
	for seed := range uint64(100) {
		w := zoneWriter{bench: b, random: rand.New(rand.NewPCG(seed, 0))}
		text := w.zone()
		b.Write("zone", text)
		theirs, ours := b.compiledRecords("zone"), b.recordsIn("zone")
		for _, line := range slices.Concat(ours, theirs) {
			if slices.Contains(ours, line) != slices.Contains(theirs, line) {
				t.Errorf("seed %d: %s: ours %v, BIND's %v", seed, line, slices.Contains(ours, line), slices.Contains(theirs, line))
			}
		}
		if t.Failed() {
			t.Fatal(text)
		}
	}
}
