package block

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/state/statedir"
	"github.com/rootward/rootward/internal/testing/encodings"
	"github.com/rootward/rootward/wire"
)

func filterOf(t testing.TB, text string) (*Filter, *Set) {
	t.Helper()
	set, err := Parse(strings.NewReader(text), "list")
	if err != nil {
		t.Fatal(err)
	}
	return &Filter{Lists: []List{{Name: "list", Current: func() *Set { return set }}}}, set
}

// blocked returns those of the names that f blocks.
func blocked(f *Filter, names string) string {
	var found []string
	for name := range strings.FieldsSeq(names) {
		if f.Name(wire.MustName(name)).Blocked() {
			found = append(found, name)
		}
	}
	return strings.Join(found, " ")
}

func TestEachFormatOfLine(t *testing.T) {
	const names = "ads.example x.ads.example ok.ads.example b.example example.com example.to localhost broadcasthost ip6-allnodes example"
	for text, want := range map[string]string{
		"ads.example": "1 0 ads.example",
		"# Syntax: Domains (wildcards) without *.\nads.example":          "1 0 ads.example x.ads.example ok.ads.example",
		"# Syntax: Domains (without subdomains)\nads.example":            "1 0 ads.example x.ads.example ok.ads.example",
		"# Syntax: Domains (including possible subdomains)\nads.example": "1 0 ads.example",
		"*****\n*.*\n@@*\n||*\n$important\nb.example":                    "1 5 b.example",
		"ads.example # why":                                     "1 0 ads.example",
		"0.0.0.0 ads.example # tracker":                         "1 0 ads.example",
		"127.0.0.1\tads.example\tb.example":                     "2 0 ads.example b.example",
		":: ads.example#b.example":                              "1 0 ads.example",
		"*.ads.example":                                         "1 0 ads.example x.ads.example ok.ads.example",
		"||ads.example^\n@@||ok.ads.example^":                   "2 0 ads.example x.ads.example",
		"@@||ads.example^\nx.ads.example":                       "2 0 ",
		"[Adblock Plus 2.0]\n! Title\n||ads.example^$important": "1 0 ads.example x.ads.example ok.ads.example",

		"address=/ads.example/#\nserver=/ok.ads.example/#\nlocal=/b.example/": "3 0 ads.example x.ads.example b.example",

		"127.0.0.1 localhost\n255.255.255.255 broadcasthost\nff02::1 ip6-allnodes\n0.0.0.0 0.0.0.0\nfe80::1%lo0 localhost": "0 0 ",
		"example.to##.banner\nsite#@#.ad\n||example.com/path\n||example.com^$third-party\n##.ad":                           "0 5 ",
		"192.0.2.1 ads.example\n192.0.2.1\nexample\n||192.0.2.1^\nserver=/ads.example/192.0.2.1\n||\nnot a list":           "0 7 ",
	} {
		if f, set := filterOf(t, text); fmt.Sprint(set.Taken, set.Skipped, " ", blocked(f, names)) != want {
			t.Errorf("%q: %d taken, %d skipped, and blocks %q; want %q", text, set.Taken, set.Skipped, blocked(f, names), want)
		}
	}
}

const rpz = `; b
$TTL 1h
$ORIGIN policy.example.
@ SOA ns hostmaster ( 1 2 3 4 5 )
  NS ns.
ads.example CNAME .
*.bücher.example CNAME *.
ok.bücher.example CNAME rpz-passthru.
portal.example A 192.0.2.9
24.0.113.0.203.rpz-ip CNAME .
32.7.113.0.203.rpz-ip CNAME rpz-passthru.
32.zz.db8.2001.rpz-ip CNAME .
tcp.example CNAME rpz-tcp-only.
`

func TestAListReadsTheSameHoweverItWasSaved(t *testing.T) {
	const names = "ads.example x.xn--bcher-kva.example"
	for _, text := range []string{"# b\nads.example\n0.0.0.0 x.bücher.example\n", "# b\nADS.Example.\n||BÜCHER.example.^\n", rpz} {
		for name, raw := range encodings.Variants(text) {
			if f, _ := filterOf(t, string(raw)); blocked(f, names) != names {
				t.Errorf("%s of %.20q blocks %q", name, text, blocked(f, names))
			}
		}
	}
}

func TestRPZ(t *testing.T) {
	f, set := filterOf(t, rpz)
	f.Mode, _ = ParseMode([]string{"refused"})
	for name, want := range map[string]string{"ads.example": "NXDOMAIN 0", "x.xn--bcher-kva.example": "NOERROR 0", "portal.example": "NOERROR 1"} {
		q := wire.Question{Name: wire.MustName(name), Type: wire.TypeA}
		if m, err := f.Reply(q, f.Name(q.Name)); fmt.Sprint(m.Rcode, len(m.Answer)) != want || !f.Name(q.Name).Blocked() || err.Text != "blocked by list" {
			t.Errorf("%s: %+v, %v", name, m, err)
		}
	}
	if got := blocked(f, "x.ads.example ok.xn--bcher-kva.example xn--bcher-kva.example"); got != "" || set.Skipped != 1 {
		t.Errorf("blocks %q, and skipped %d", got, set.Skipped)
	}
	for rdata, want := range map[string]bool{
		"\xcb\x00\x71\x01": true, "\xcb\x00\x71\x07": false, "\xcb\x00\x72\x01": false, "\x20\x01\x0d\xb8twelve bytes": true,
	} {
		check := f.Check(Request{Question: wire.Question{Name: wire.MustName("www.example")}})
		if check.Answer([]wire.RRset{wire.NewRRset(wire.Root, wire.TypeA, 1, []byte(rdata))}, nil).Blocked() != want {
			t.Errorf("%x: want %v", rdata, want)
		}
	}
}

func TestARemoteListKeepsItsLastGoodCopy(t *testing.T) {
	var serve http.HandlerFunc
	web, dir := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { serve(w, r) })), t.TempDir()
	defer web.Close()
	open := func() *Remote {
		r, _ := OpenRemote(web.URL+"/list?key=secret", statedir.At(dir), new(cache.Replies), func(s *Set) *Set { return s })
		return r
	}
	refresh := func(r *Remote, want string) {
		t.Helper()
		changed, err := r.Refresh(t.Context(), web.Client())
		got := fmt.Sprint(changed, err, r.Name())
		if !strings.Contains(got, want) || strings.Contains(got, "secret") || r.Current().Taken != 2 || open().Current().Taken != 2 {
			t.Errorf("got %s and %d entries, want %s", got, r.Current().Taken, want)
		}
	}
	serve = func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("ETag", `"1"`)
		if r.Header.Get("If-None-Match") == `"1"` {
			w.WriteHeader(http.StatusNotModified)
		} else {
			fmt.Fprint(w, "a.example\nb.example")
		}
	}
	refresh(open(), "true <nil>")
	refresh(open(), "false <nil>")
	for response, want := range map[string]string{
		"200 OK\r\n\r\n\n<!DOCTYPE html>\nexample.com\n":  "web page",
		"200 OK\r\nContent-Length: 0\r\n\r\n":             "no entry",
		"503 Busy\r\n\r\nc.example\n":                     "503",
		"200 OK\r\nContent-Length: 99\r\n\r\nc.example\n": "cut off",
		"200 OK\r\n\r\nc.example\nd.exa":                  "cut off",
		"200 OK\r\nContent-Length: 999999999\r\n\r\n":     "larger",
	} {
		serve = func(w http.ResponseWriter, _ *http.Request) {
			conn, _, _ := http.NewResponseController(w).Hijack()
			fmt.Fprint(conn, "HTTP/1.0 "+response)
			conn.Close()
		}
		refresh(open(), want)
	}
}

func TestFormat1OfAListsCopyOpens(t *testing.T) {
	r, err := OpenRemote("https://lists.example/ads.txt", statedir.At("../../../testdata/state/v1"), new(cache.Replies), func(s *Set) *Set { return s })
	if err != nil || r.Current().Taken != 1 || r.known.ETag != `"1"` {
		t.Errorf("got %+v, %v", r, err)
	}
}

func millionNames() []byte {
	var text bytes.Buffer
	for i := range 1_000_000 {
		fmt.Fprintf(&text, "0.0.0.0 ads%d.tracker%d.example\n", i, i%5000)
	}
	return text.Bytes()
}

func BenchmarkLoadAMillionNames(b *testing.B) {
	path := filepath.Join(b.TempDir(), "list")
	_ = os.WriteFile(path, millionNames(), 0o600)
	var before, after runtime.MemStats
	var set *Set
	runtime.GC()
	runtime.ReadMemStats(&before)
	b.ReportAllocs()
	for b.Loop() {
		set, _ = ReadFile(path)
	}
	runtime.GC()
	runtime.ReadMemStats(&after)
	b.ReportMetric(float64(after.HeapAlloc-before.HeapAlloc)/1e6, "MB-kept")
	b.ReportMetric(float64(set.Taken), "names")
}

func TestALargeSetFindsEveryName(t *testing.T) {
	set, err := Parse(io.LimitReader(bytes.NewReader(millionNames()), 1<<20), "")
	for i := range set.Taken - 1 {
		if a := set.match(wire.MustName(fmt.Sprintf("ads%d.tracker%d.example", i, i%5000))).action; a != deny || err != nil {
			t.Fatalf("name %d of %d: %v, %v", i, set.Taken, a, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(rpz)
	f.Add("/a\\.b$/$important\n@@||x*b$client=~'c\\,d'|10.0.0.0/8,dnstype=A\n.b^$dnsrewrite=NOERROR;MX;1 m,denyallow=c.b")
	f.Add("server:\nlocal-zone: \"a.b.\" redirect\nlocal-data: \"a.b. A 0.0.0.0\"")
	f.Add("||a.b^\n@@|c.d^|\n0.0.0.0 *.e.f ü.g\naddress=/h.i/#\n.j.k")
	f.Fuzz(func(t *testing.T, text string) {
		_ = NewSet().Entry(text)
		set, err := Parse(strings.NewReader(text), "f")
		if err != nil {
			return
		}
		f := Filter{Lists: []List{{Current: func() *Set { return set }}}}
		q := wire.Question{Name: wire.MustName("x.a.b"), Type: wire.TypeA}
		if v := f.Listed(q.Name); v.Blocked() {
			_, _ = f.Reply(q, v)
			f.Reason(v)
		}
		set.WithoutRedirects().AsExceptions()
		if v := f.Listed(q.Name); v.Blocked() {
			t.Fatalf("an allow list blocks, by %s", v.rule.text())
		}
	})
}
