package zonefile

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/wire"
)

// listing collects records, and entries that were skipped, as text with " | " between them.
type listing []string

func (l *listing) add(r Record) error {
	*l = append(*l, fmt.Sprint(r.RRset.Name, " ", r.RRset.TTL, " ", uint16(r.RRset.Type), " ", r.RRset.Texts()[0]))
	return nil
}

func (l *listing) skip(e *files.LineError) { *l = append(*l, fmt.Sprint("skipped ", e.Line)) }

func (l listing) String() string { return strings.Join(l, " | ") }

func TestEntries(t *testing.T) {
	for text, want := range map[string]string{
		"a A 10.0.0.1\nb 1h30M IN A 10.0.0.2\n in a 10.0.0.3": "a.z. 3600 1 10.0.0.1 | b.z. 5400 1 10.0.0.2 | b.z. 5400 1 10.0.0.3",
		"$ttl 5\na IN 7 A 10.0.0.1\nb A 10.0.0.2":             "a.z. 7 1 10.0.0.1 | b.z. 5 1 10.0.0.2",
		"@ SOA a b 1 2 3 4 1m\nb A 10.0.0.2":                  "z. 60 6 a.z. b.z. 1 2 3 4 60 | b.z. 60 1 10.0.0.2",
		"pc [AGE:3607302] 1200 A 10.0.0.1":                    "pc.z. 1200 1 10.0.0.1",
		"$ORIGIN mx\nin 1 CNAME Type;x":                       "in.mx.z. 1 5 Type.mx.z.",
		"a 1 MX ( 1 ; one\n# two\n\n typewriter )":            "a.z. 1 15 1 typewriter.z.",
		"a 1 TXT (\"x\n y\" z\\;)":                            `a.z. 1 16 "x\010 y" "z;"`,
		"# it's \"odd (\n  # so is this\n#a 1 A 10.0.0.1":     "#a.z. 1 1 10.0.0.1",

		"a 1 NSEC b RRSIG NSEC A":                        "a.z. 1 47 b.z. A RRSIG NSEC",
		"a 1 IPSECKEY 10 0 2 . AQIDBA==\nb A 10.0.0.1":   "a.z. 1 45 10 0 2 . AQIDBA== | b.z. 1 1 10.0.0.1",
		"a 1 DNSKEY 256 3 rsasha256 AwEA AQ==":           "a.z. 1 48 256 3 8 AwEAAQ==",
		`a 1 NAPTR 10 20 s SIP+D2U "" _sip._udp`:         `a.z. 1 35 10 20 "s" "SIP+D2U" "" _sip._udp.z.`,
		"a 1 WKS 10.0.0.1 tcp 7 ftp":                     `a.z. 1 11 \# 8 0a00000106010004`,
		`a 1 A \# 4 0a00 0001`:                           "a.z. 1 1 10.0.0.1",
		"$GENERATE 15-16 ${0,3,n} 1 PTR h${-14,2}":       "f.0.z. 1 12 h01.z. | 0.1.z. 1 12 h02.z.",
		`$GENERATE 1-4/2 m$ 1 MX "10 h$"`:                "m1.z. 1 15 10 h1.z. | m3.z. 1 15 10 h3.z.",
		`$GENERATE 10-10 a 1 TXT "\"$$ \$ ${0,0,X}\" b"`: `a.z. 1 16 "$ $ A" "b"`,

		"$ORIGIN a..b\nc A 10.0.0.1":            "skipped 1 | skipped 2",
		"a 1 A 10.0.0.1\nb TXT \"\n A 1.1.1.1":  "a.z. 1 1 10.0.0.1 | skipped 2 | skipped 3",
		"a A oops\n 1 A 10.0.0.1":               "skipped 1 | a.z. 1 1 10.0.0.1",
		"a 1 A 10.0.0.1\nb..c A ::\n A 1.1.1.1": "a.z. 1 1 10.0.0.1 | skipped 2 | skipped 3",
		"a TXT (x\nb TXT \"y\nc 1 A 10.0.0.1":   "skipped 1 | skipped 2 | c.z. 1 1 10.0.0.1",
		"a )\n$WHAT\n$INCLUDE x\nb 5\nc MX 1":   "skipped 1 | skipped 2 | skipped 3 | skipped 4 | skipped 5",
		"a TXT \\# 0\nb TXT \\# 1 05\nc A ::1":  "skipped 1 | skipped 2 | skipped 3",
		"$GENERATE 0-2000000 a$ A 10.0.0.1":     "skipped 1",
	} {
		var got listing
		r := Reader{Origin: wire.MustName("z"), Skip: got.skip}
		if err := r.ReadText("f", text, got.add); err != nil || got.String() != want {
			t.Errorf("%q:\n got %s, %v\nwant %s", text, got, err, want)
		}
	}
}

func TestIncludes(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{
		"zones/main":       "$TTL 1\ntop A 10.0.0.1\n$INCLUDE \"sub/a part\" srv ; a type's name\n A 10.0.0.5\n$INCLUDE zones/last",
		"zones/sub/a part": "db A 10.0.0.2\n$ORIGIN in\n$INCLUDE beside\n$INCLUDE last other.",
		"zones/sub/beside": "@ A 10.0.0.3",
		"zones/last":       "end A 10.0.0.4",
	} {
		path := filepath.Join(dir, name)
		if os.MkdirAll(filepath.Dir(path), 0o700) != nil || os.WriteFile(path, []byte(text), 0o600) != nil {
			t.Fatal("cannot write ", path)
		}
	}
	const want = "top.z. 1 1 10.0.0.1 | db.srv.z. 1 1 10.0.0.2 | in.srv.z. 1 1 10.0.0.3 | end.other. 1 1 10.0.0.4 | " +
		"top.z. 1 1 10.0.0.5 | end.z. 1 1 10.0.0.4"
	var got listing
	r := Reader{Origin: wire.MustName("z"), Track: func(string) {}}
	if err := r.ReadFile(filepath.Join(dir, "zones/main"), got.add); err != nil || got.String() != want {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestAFileThatIsTooLargeIsNotRead(t *testing.T) {
	path := filepath.Join(t.TempDir(), "large")
	if os.WriteFile(path, []byte("a. A 10.0.0.1\n"), 0o600) != nil || os.Truncate(path, MaxFileSize+1) != nil {
		t.Fatal("cannot write ", path)
	}
	var got listing
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	err := new(Reader).ReadFile(path, got.add)
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; !strings.Contains(fmt.Sprint(err), "larger than") || got != nil || used > 1<<20 {
		t.Errorf("got %s and %v, with %d bytes", got, err, used)
	}
}

func FuzzSkipping(f *testing.F) {
	f.Add("@ SOA a b ( 1 2\n 3 4 5 )\n TXT \"a\\\nb\"\n#x 1 NAPTR 1 1 a b c d\n$GENERATE 1-3 ${0,3,n} MX \"1 $\"")
	f.Fuzz(func(t *testing.T, text string) {
		r := Reader{Origin: wire.MustName("z"), Skip: func(*files.LineError) {}}
		_ = r.ReadText("f", text, func(record Record) error {
			m := wire.Message{Question: wire.Question{Name: wire.Root}, Answer: []wire.RRset{record.RRset}}
			if parsed, err := wire.Parse(m.Append(nil)); err != nil || parsed.Malformed > 0 {
				t.Fatalf("a malformed record: %+v, %v", record, err)
			}
			return nil
		})
	})
}

func BenchmarkAliases(b *testing.B) {
	text := strings.Repeat("ads.tracker.example CNAME .\n", 1000)
	for b.Loop() {
		_ = (&Reader{Origin: wire.MustName("z")}).ReadText("f", text, func(Record) error { return nil })
	}
}
