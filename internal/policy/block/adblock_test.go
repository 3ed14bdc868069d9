package block

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rootward/rootward/wire"
)

// filterOfLists takes lists parted by " | ", with lines parted by " ; ". One may begin with "own: " or "allow: ".
func filterOfLists(t *testing.T, lists string) *Filter {
	t.Helper()
	f := &Filter{View: "kids", Mode: Mode{rcode: wire.NXDomain}}
	for i, text := range strings.Split(lists, " | ") {
		list := List{Name: fmt.Sprint(i + 1)}
		text, own := strings.CutPrefix(text, "own: ")
		text, allowing := strings.CutPrefix(text, "allow: ")
		_, set := filterOf(t, strings.ReplaceAll(text, " ; ", "\n"))
		if set.Skipped > 0 {
			t.Errorf("%s: skipped %s", lists, set.FirstSkipped)
		}
		if allowing {
			list.Standing = Allowing
			set.AsExceptions()
		}
		if own {
			list.Standing = Own
		}
		list.Current = func() *Set { return set }
		f.Lists = append(f.Lists, list)
	}
	return f
}

// ask takes "name [TYPE [client]]", and returns "free", or the response code and the data.
func ask(f *Filter, question string) string {
	words := strings.Fields(question)
	words = append(words, []string{"A", "10.0.0.1"}[len(words)-1:]...)
	qtype, _ := wire.ParseType(words[1])
	q := wire.Question{Name: wire.MustName(words[0]), Type: qtype}
	check := f.Check(Request{Question: q, Client: netip.MustParseAddr(words[2])})
	v, blocked := check.BlockedAlready()
	if !blocked {
		return "free"
	}
	m, _ := f.Reply(q, v)
	var data []string
	for _, set := range m.Answer {
		data = append(data, set.Texts()...)
	}
	slices.Sort(data)
	return strings.TrimSpace(fmt.Sprint(m.Rcode, " ", strings.Join(data, " ")))
}

func TestWhatEachPatternMatches(t *testing.T) {
	const names = "ads.example x.ads.example bads.example ads.example.org ads-eu.example xn--bcher-kva.example"
	for pattern, want := range map[string]string{
		"||ads.example^":        "ads.example x.ads.example",
		"||ads.example^|":       "ads.example x.ads.example",
		"||ads.example|":        "ads.example x.ads.example",
		"||ADS.example":         "ads.example x.ads.example ads.example.org",
		"||ads.":                "ads.example x.ads.example ads.example.org",
		"|ads.example|":         "ads.example",
		"|ads.example^":         "ads.example",
		"://ads.example^":       "ads.example",
		"|ads":                  "ads.example ads.example.org ads-eu.example",
		"ads.example^":          "ads.example x.ads.example bads.example",
		"-eu.example^|":         "ads-eu.example",
		".ads.example^":         "x.ads.example",
		"*.ads.example^":        "x.ads.example",
		"://*.ads.example^":     "x.ads.example",
		"||*.ads.example^":      "x.ads.example",
		"||ads*.example^":       "ads.example x.ads.example ads-eu.example",
		"*.ads.*":               "x.ads.example",
		"||bücher.*^":           "xn--bcher-kva.example",
		"||*^":                  names,
		`/^ADS[.-]/`:            "ads.example ads.example.org ads-eu.example",
		`/\.example\.org$/`:     "ads.example.org",
		`/^(x\.|b)ads\.exampl/`: "x.ads.example bads.example",
	} {
		for _, modifier := range []string{"", "$important", "$dnstype=a", "$client=~192.0.2.1"} {
			if got := blocked(filterOfLists(t, pattern+modifier), names); got != want {
				t.Errorf("%s blocks %q, want %q", pattern+modifier, got, want)
			}
			freed := strings.Fields(want)
			rest := slices.DeleteFunc(strings.Fields(names), func(name string) bool { return slices.Contains(freed, name) })
			if got := blocked(filterOfLists(t, "/./ ; @@"+pattern+modifier), names); got != strings.Join(rest, " ") {
				t.Errorf("@@%s leaves %q blocked", pattern+modifier, got)
			}
		}
	}
}

func TestMasksAgreeWithTheRegularExpressionsThatTheyStandFor(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	words := func(pieces ...string) (text string) {
		for range 1 + random.IntN(4) {
			text += pieces[random.IntN(len(pieces))]
		}
		return text
	}
	starts := [][2]string{{"", ""}, {"|", "^"}, {"||", `(^|\.)`}}
	ends := [][2]string{{"", ""}, {"^", "$"}}
	for range 2000 {
		start, end := starts[random.IntN(len(starts))], ends[random.IntN(len(ends))]
		body := words("a", "ab", "*", "b.a", "*.b") + words("a", "b", "*")
		f := filterOfLists(t, start[0]+body+end[0]+"$dnstype=A")
		want := regexp.MustCompile(start[1] + strings.NewReplacer(".", `\.`, "*", ".*").Replace(body) + end[1])
		for range 30 {
			name := words("a", "b", "ab.", "b.a") + words("a", "b")
			if got := f.Listed(wire.MustName(name)).Blocked(); got != want.MatchString(name) {
				t.Fatalf("%s%s%s on %s: %v", start[0], body, end[0], name, got)
			}
		}
	}
}

func TestModifiers(t *testing.T) {
	const blocked, free, empty = "NXDOMAIN", "free", "NOERROR"
	for lists, answers := range map[string]map[string]string{
		"||*.spam^$denyallow=good.spam|ok.spam": {"bad.spam": blocked, "good.spam": free, "x.ok.spam": free, "notgood.spam": blocked},
		"*$denyallow=com|net":                   {"a.org": blocked, "a.com": free},
		"/./ ; @@*$denyallow=com":               {"a.org": free, "a.com": blocked},

		"||a.test^$dnstype=AAAA|https":   {"a.test": free, "a.test AAAA": empty, "a.test HTTPS": empty},
		"||a.test^$dnstype=~A|~CNAME":    {"a.test": free, "a.test MX": empty},
		"||a.test^$dnstype=~CNAME":       {"a.test": blocked, "a.test CNAME": free},
		"||a.test^$dnstype=~A|MX":        {"a.test TXT": free, "a.test MX": empty},
		"a.test ; @@|a.test^$dnstype=MX": {"a.test": blocked, "a.test MX": free},

		"||a.test^$client=10.0.0.0/24|~10.0.0.2": {"a.test": blocked, "a.test A 10.0.0.2": free, "a.test A 10.0.1.1": free, "a.test A ::ffff:10.0.0.1": blocked},
		"a.test ; @@||*^$client=fd00::1":         {"a.test": blocked, "a.test A fd00::1": free},
		`||a.test^$client='Al\'s\, Bo'|"Kids"`:   {"a.test": blocked},
		"||a.test^$client=~kids":                 {"a.test": free},
		"||a.test^$client=guests # why":          {"a.test": free},

		"||a.test^$dnsrewrite=192.0.2.1 | |a.test^$dnsrewrite=NOERROR;A;192.0.2.2":                                     {"a.test": "NOERROR 192.0.2.1 192.0.2.2", "a.test AAAA": empty},
		"||a.test^$dnsrewrite=fd00::1 ; ||a.test^$dnsrewrite=b.a.test":                                                 {"a.test AAAA": "NOERROR b.a.test.", "b.a.test AAAA": "NOERROR fd00::1"},
		"||a.test^$dnsrewrite=b.test ; ||a.test^$dnsrewrite=REFUSED":                                                   {"a.test": "REFUSED"},
		"||a.test^$dnsrewrite=SERVFAIL;;":                                                                              {"a.test": "SERVFAIL"},
		"||a.test^$dnsrewrite=NOERROR;MX;32 mail.test":                                                                 {"a.test MX": "NOERROR 32 mail.test."},
		`||a.test^$dnsrewrite=NOERROR;TXT;a b\, c;d`:                                                                   {"a.test TXT": `NOERROR "a b, c;d"`},
		"||a.test^$dnsrewrite=NOERROR;SRV;10 60 8080 b.test":                                                           {"a.test SRV": "NOERROR 10 60 8080 b.test."},
		"||a.test^$dnsrewrite=NOERROR;HTTPS;32 b.test alpn=h3":                                                         {"a.test HTTPS": `NOERROR 32 b.test. alpn="h3"`},
		"||1.2.0.192.in-addr.arpa^$dnsrewrite=NOERROR;PTR;b.test.":                                                     {"1.2.0.192.in-addr.arpa PTR": "NOERROR b.test."},
		"$dnstype=AAAA,denyallow=a.test,dnsrewrite=NOERROR;;":                                                          {"b.test AAAA": empty, "a.test AAAA": free, "b.test": free},
		"||a.test^$dnsrewrite=192.0.2.1 ; @@||a.test^$important":                                                       {"a.test": "NOERROR 192.0.2.1"},
		"||test^$dnsrewrite=192.0.2.1 ; b.a.test | @@||a.test^$dnsrewrite":                                             {"a.test": free, "b.a.test": blocked, "c.test": "NOERROR 192.0.2.1"},
		"||a.test^$dnsrewrite=192.0.2.1 ; ||a.test^$dnsrewrite=192.0.2.2 ; @@||a.test^$dnsrewrite=NOERROR;A;192.0.2.1": {"a.test": "NOERROR 192.0.2.2"},

		"||a.test^$badfilter | ||a.test^ ; |x.a.test^":                       {"a.test": free, "x.a.test": blocked},
		"||a.test^ ; @@||a.test^| | @@||A.test^$badfilter":                   {"a.test": blocked},
		"||a.test ; ||b.test^ ; ||a.test$badfilter ; ||b.test$badfilter":     {"a.test": free, "b.test": blocked},
		"||a.test^$important ; ||a.test^$badfilter":                          {"a.test": blocked},
		"||a.test^$important ; ||a.test^$badfilter,important":                {"a.test": free},
		"/^a/$dnstype=A,important ; /^a/$important,badfilter,dnstype=A":      {"a.test": free},
		"0.0.0.0 a.test ; |a.test^$badfilter ; ||a.test^$badfilter ; b.test": {"a.test": blocked},
	} {
		f := filterOfLists(t, lists)
		for question, want := range answers {
			if got := ask(f, question); got != want {
				t.Errorf("%s: %s is %q, want %q", lists, question, got, want)
			}
		}
	}
}

// TestTheOrderOfPrecedence follows the table in docs/lists.md. Each rule must beat all after it, in either order.
func TestTheOrderOfPrecedence(t *testing.T) {
	order := []string{
		"own: allow: a.test",
		"own: ||a.test^$dnsrewrite=192.0.2.1",
		"own: @@||a.test^$important",
		"own: ||a.test^$important",
		"own: @@||a.test^",
		"own: a.test",
		"allow: a.test",
		"||a.test^$dnsrewrite=192.0.2.2",
		"@@||a.test^$important",
		"||a.test^$important",
		"@@||a.test^",
		"a.test CNAME rpz-passthru.",
		"||a.test^",
	}
	for i, winner := range order {
		for _, loser := range order[i+1:] {
			for lists, want := range map[string]string{winner + " | " + loser: "1", loser + " | " + winner: "2"} {
				if got := filterOfLists(t, lists).Listed(wire.MustName("a.test")).List; got != want {
					t.Errorf("%s: list %s decides", lists, got)
				}
			}
		}
	}
}

func TestAListCannotCancelTheOwnersRules(t *testing.T) {
	for lists, want := range map[string]string{
		"own: ||a.test^ | ||a.test^$badfilter":                       "NXDOMAIN",
		"||a.test^ | own: ||a.test^$badfilter":                       "free",
		"own: ||a.test^$dnsrewrite=REFUSED | @@||a.test^$dnsrewrite": "REFUSED",
		"||a.test^$dnsrewrite=REFUSED | own: @@||a.test^$dnsrewrite": "free",
	} {
		if got := ask(filterOfLists(t, lists), "a.test"); got != want {
			t.Errorf("%s: got %s, want %s", lists, got, want)
		}
	}
}

func TestRulesAndAliases(t *testing.T) {
	name := wire.MustName("www.test")
	sets := []wire.RRset{wire.NewRRset(name, wire.TypeCNAME, 1, []byte(wire.MustName("cdn.test")))}
	for lists, want := range map[string]bool{
		"||cdn*^":                                      true,
		"||cdn.test^$client=10.0.0.1":                  true,
		"||cdn.test^$dnstype=~CNAME":                   false,
		"||cdn.test^$dnsrewrite=192.0.2.1":             false,
		"@@||www.test^ | cdn.test":                     false,
		"@@||www.test^ | own: cdn.test":                true,
		"www.test CNAME rpz-passthru. | own: cdn.test": true,
		"own: @@||www.test^ ; cdn.test":                false,
	} {
		check := filterOfLists(t, lists).Check(Request{Question: wire.Question{Name: name, Type: wire.TypeA}, Client: netip.MustParseAddr("10.0.0.1")})
		if v := check.Answer(sets, nil); v.Blocked() != want {
			t.Errorf("%s: got %+v", lists, v)
		}
	}
}

func TestAReasonGivesTheRuleAsItIsWritten(t *testing.T) {
	for _, rule := range []string{
		"x.a.test", "*.a.test", "||a.test^", "|x.a.test^", "||*.a.test^", "@@||a.test^$important", `/^x\./`, "||X.*^$dnstype=A",
		"x.a.test CNAME .", "*.a.test CNAME *.", "*.test CNAME rpz-passthru.", "x.a.test CNAME b.test.", "8.0.0.0.10.rpz-client-ip CNAME rpz-drop.",
	} {
		f := filterOfLists(t, rule)
		check := f.Check(Request{Question: wire.Question{Name: wire.MustName("x.a.test"), Type: wire.TypeA}, Client: netip.MustParseAddr("10.0.0.1")})
		if got := f.Reason(check.Answer(nil, nil)); got != (Reason{List: "1", Rule: rule, View: "kids"}) {
			t.Errorf("%s: got %+v", rule, got)
		}
	}
}

func TestAnUntrustedListCannotSendNamesElsewhere(t *testing.T) {
	f := filterOfLists(t, "|a.test^$dnsrewrite=192.0.2.1 ; |b.test^$dnsrewrite=evil.test ; |c.test^$dnsrewrite=127.0.0.1 ; |d.test^$dnsrewrite=REFUSED")
	set := f.Lists[0].Current().WithoutRedirects()
	if got := fmt.Sprintln(ask(f, "a.test"), ask(f, "b.test"), ask(f, "c.test"), ask(f, "d.test")); got != "free free NXDOMAIN REFUSED\n" {
		t.Error(got)
	}
	if set.Taken != 2 || !strings.Contains(set.Warning(), "block.trusted_lists") {
		t.Errorf("%d taken; %s", set.Taken, set.Warning())
	}
}

func TestWarnings(t *testing.T) {
	const good = "a.test\nb.test\n"
	many := func(n int, format string) string {
		var list strings.Builder
		for i := range n {
			fmt.Fprintf(&list, format+"\n", i)
		}
		return list.String()
	}
	for text, want := range map[string]string{
		good + "||c.test^$third-party":   "",
		good + "b\xfccher.test":          "save the file as UTF-8",
		"$TTL 1\nb\xfccher.test CNAME .": "save the file as UTF-8",
		"# nothing":                      "it holds no entry",
		"zone \"a.test\" { };":           `no entry that Rootward can use; it begins with line 1: "zone`,
		good + "x y\nx y\nx y":           `3 of its 5 lines were skipped, beginning with line 3: "x y"`,
		good + "@@/^(?!a)/":              `line 3: "@@/^(?!a)/": the regular expression has`,
		good + "||c.test^$dnstype=Q":     "$dnstype",
		good + "||c.test^$ctag=os_ios":   "$ctag",
		good + "||c^$dnsrewrite=1.2.3":   "neither an address nor a name",
		good + "||c.test^$client=Mom":    `$client names "Mom"`,
		good + "||c.test^$client=Kids":   "",

		many(maxExpressions+2, "/^%d/"):           "5000 regular expressions, of 8192 characters each (and 1 more)",
		many(100, "/(a?){1000}%d/"):               "steps in all",
		many(maxUnfiled+1, "||a*^$denyallow=n%d"): "tried against every name",
	} {
		_, set := filterOf(t, text)
		got := set.CheckClientNames([]string{"kids"}).Warning()
		if !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("%.60q: got %q, want %q", text, got, want)
		}
	}
}

func TestTheOwnersWildcardLeavesOutTheNameItself(t *testing.T) {
	set := NewSet()
	if err := set.Entry("*.a.test"); err != nil {
		t.Fatal(err)
	}
	if got := blocked(&Filter{Lists: []List{{Current: func() *Set { return set }}}}, "a.test x.a.test"); got != "x.a.test" {
		t.Errorf("blocks %q", got)
	}
	for _, bad := range []string{"", "*", "# a.test", "a.test b.test", "||a.test/path", "||a.test^$script", "/(/", "https://a.test/"} {
		if set.Entry(bad) == nil {
			t.Errorf("took %q", bad)
		}
	}
}
