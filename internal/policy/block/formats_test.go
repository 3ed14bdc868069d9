package block

import (
	"fmt"
	"strings"
	"testing"
)

func TestUnboundsLocalZones(t *testing.T) {
	const names = "a.test x.a.test ok.a.test b.test"
	for text, want := range map[string]string{
		"server:\n\tlocal-zone: \"a.test.\" always_nxdomain # why\n":                 "1 0 a.test x.a.test ok.a.test",
		"SERVER: LOCAL-ZONE:A.TEST STATIC":                                           "1 0 a.test x.a.test ok.a.test",
		"local-zone: 'a.test' refuse\nlocal-zone: ok.a.test transparent":             "2 0 a.test x.a.test",
		"local-zone: a.test always_null\nlocal-zone: ok.a.test always_transparent":   "2 0 a.test x.a.test",
		"local-zone: \"a.test\" redirect\nlocal-data: \"a.test A 0.0.0.0\"":          "1 0 a.test x.a.test ok.a.test",
		"local-data: \"a.test. 60 IN AAAA ::\"\nlocal-data: \"b.test A 127.0.0.1\"":  "2 0 a.test b.test",
		"local-zone: a.test transparent\nlocal-data: \"x.a.test A 0.0.0.0\"":         "1 0 x.a.test",
		"local-zone: a.test redirect\nlocal-data: \"a.test A 192.0.2.1\"\nb.test":    "1 1 b.test",
		"local-zone: a.test inform\nlocal-zone: . refuse\nlocal-zone:\nverbosity: 1": "0 4 ",
	} {
		if f, set := filterOf(t, text); fmt.Sprint(set.Taken, set.Skipped, " ", blocked(f, names)) != want {
			t.Errorf("%q: %d taken, %d skipped, and blocks %q; want %q", text, set.Taken, set.Skipped, blocked(f, names), want)
		}
	}
}

func TestAnOddLineInAPolicyZoneCostsOnlyItself(t *testing.T) {
	const names = "a.test b.test c.test"
	lines := []string{"$TTL 60", "$ORIGIN feed.example.", "@ SOA ns host ( 1 ; serial\n 2 3 4 5 )\n NS ns.", "a.test CNAME .", "$ORIGIN test", "b CNAME .", "c.test.feed.example. CNAME ."}
	for _, odd := range []string{
		"bad A 1.2.3", "bad CNAME", "bad", "bad..name CNAME .", strings.Repeat("x", 64) + " CNAME .", "bad CNAME . extra", "bad CH TXT x",
		`bad TXT "open`, "bad TXT ( open", "bad CNAME . )", "()x", "$TTL soon", "$INCLUDE other", "$WHAT", "bad\xff CNAME . .", `bad\`,
	} {
		for at := 1; at <= len(lines); at++ {
			before := strings.Join(lines[:at], "\n") + "\n"
			f, set := filterOf(t, before+odd+"\n"+strings.Join(lines[at:], "\n"))
			place := fmt.Sprintf("line %d:", strings.Count(before, "\n")+1)
			if got := blocked(f, names); got != names || set.Skipped != 1 || !strings.Contains(set.Warning(), place) {
				t.Errorf("%q at %s blocks %q, and skips %d: %s", odd, place, got, set.Skipped, set.Warning())
			}
		}
	}
}

func TestAPolicyZoneWithAnOddStartOrOrigin(t *testing.T) {
	for text, want := range map[string]string{
		"Feed of bad names\n$TTL 60\na.test CNAME .":                           "a.test",
		"a.test CNAME .\n$ORIGIN bad..name\ntest CNAME .\nb.test.rpz. CNAME .": "a.test b.test",
	} {
		if f, _ := filterOf(t, text); blocked(f, "test a.test b.test") != want {
			t.Errorf("%q blocks %q", text, blocked(f, "test a.test b.test"))
		}
	}
	_, err := Parse(strings.NewReader("$TTL 60\n"+strings.Repeat("bad \"\n", maxOddLines+1)), "list")
	if !strings.Contains(fmt.Sprint(err), "more than 10000 of its lines cannot be read") {
		t.Errorf("got %v", err)
	}
}
