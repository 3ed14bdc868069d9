package block

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/rootward/rootward/wire"
)

// numbered repeats a line, with the number of each in place of #.
func numbered(n int, line string) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintln(&text, strings.ReplaceAll(line, "#", fmt.Sprint(i)))
	}
	return text.String()
}

func longName(first string) string {
	return first + strings.Repeat("."+strings.Repeat("a", 58), 4) + ".org"
}

func costlyLists() map[string]string {
	return map[string]string{
		"expressions":       numbered(600, `/[a-z0-9.-]{9,80}[_#][xy]$/`),
		"filed expressions": numbered(500, `/aaaa[a-z.]{9,80}[_#][xy]/`),
		"one expression":    "/" + strings.Repeat("(a?){1000}", 20) + "[_#]/",
		"wildcards":         numbered(10_000, "||a*"+strings.Repeat("a*", 100)+"#^"),
		"matching rules":    numbered(10_000, "||*^$denyallow=org|some-other-name-#.example"),
		"responses":         numbered(10_000, "||*^$dnstype=MX,dnsrewrite=NOERROR;TXT;#"),
	}
}

// copiesOf returns a filter that has a list many times over, and then another.
func copiesOf(t testing.TB, text, last string) (*Filter, *Set) {
	t.Helper()
	f, set := filterOf(t, text)
	for range 50 {
		f.Lists = append(f.Lists, f.Lists[0])
	}
	other, _ := filterOf(t, last)
	f.Lists = append(f.Lists, other.Lists...)
	return f, set
}

func TestACostlyListRunsOutAndSparesTheOthers(t *testing.T) {
	for kind, text := range costlyLists() {
		f, set := copiesOf(t, text, `/^ads?[0-9]+\./`)
		c := f.Check(Request{Question: wire.Question{Name: wire.MustName(longName("ad1")), Type: wire.TypeA}})
		if !c.decision.Blocked() || c.first.commonSpent != commonSteps || !strings.Contains(set.Warning(), warnCostly) {
			t.Errorf("%s: blocked %v after %d steps, with the warning %q", kind, c.decision.Blocked(), c.first.commonSpent, set.Warning())
		}
	}
}

func TestAQuestionAndItsAliasesShareOneBound(t *testing.T) {
	f, _ := filterOf(t, numbered(20, `/[a-z0-9.-]{9,40}[_#][xy]$/`))
	c := f.Check(Request{Question: wire.Question{Name: wire.MustName(longName("q")), Type: wire.TypeA}})
	alone := c.first.commonSpent
	alias := wire.NewRRset(c.first.name, wire.TypeCNAME, 1, []byte(wire.MustName(longName("t"))))
	c.Answer([]wire.RRset{alias}, nil)
	if alone == 0 || c.first.commonSpent != min(2*alone, commonSteps) {
		t.Errorf("%d steps for the name, and %d with its alias", alone, c.first.commonSpent)
	}
}

func TestACostlyListIsKnownOnceReadAndItsCheapRulesStillHold(t *testing.T) {
	f, set := filterOf(t, costlyLists()["expressions"]+"/^ad[0-9]/\n||tracker*.org^")
	if set.Warning() != warnCostly {
		t.Errorf("the warning is %q", set.Warning())
	}
	if names := longName("ad1") + " " + longName("tracker"); blocked(f, names) != names {
		t.Errorf("blocks %q", blocked(f, names))
	}
}

// ordinaryPatterns has the shapes that lists for Pi-hole and AdGuard have, in large numbers.
func ordinaryPatterns() string {
	return numbered(2000, `/(\.|^)site#\.com$/`) + numbered(20_000, "||ads#-*.example^") + numbered(500, "||a#*.io^") +
		numbered(25, `/^(.+[_.-])?adse?rv(er?|ice)?s?#[0-9]*[_.-]/`) +
		numbered(25, `/^ad([sxv]?[0-9]*|system#)[_.-]([^.[:space:]]+\.){1,}|[_.-]ad([sxv]?[0-9]*|system)[_.-]/`) +
		numbered(25, `/(banner|track(er|ing)?|metrics?|pixel#)[0-9]*[_.-]/`) +
		numbered(100, `/^[a-z0-9]{10,15}\.(com|net|top#)$/`) +
		`/(^|[.-])[a-z]+[0-9]{2,3}[.-].*\.(org|net|info|biz|club|online|site|space|website|xyz|top|icu|cyou|buzz|monster)$/`
}

func TestOrdinaryPatternsAreAllTriedOnTheLongestName(t *testing.T) {
	f, set := filterOf(t, ordinaryPatterns())
	want := longName("x12") + " www.site1999.com ads7-eu.example x.adserver3.test"
	if got := blocked(f, longName("www")+" site.com "+want); got != want || set.Warning() != "" {
		t.Errorf("blocks %q, with the warning %q", got, set.Warning())
	}
}

func TestWhatWouldBeCostlyToReadIsSkipped(t *testing.T) {
	for text, want := range map[string]string{
		"/" + strings.Repeat(`[B-\x{1E942}]`, 500) + "/":                    "steps in all",
		"/" + strings.Repeat(`\pL`, 500) + "/":                              "steps in all",
		numbered(51, "||a#.test^$client="+strings.Repeat("a|", 19_999)+"a"): "values in all",
	} {
		if _, set := filterOf(t, "a.test\n"+text); !strings.Contains(set.Warning(), want) {
			t.Errorf("%.30q: the warning is %q", text, set.Warning())
		}
	}
}

func TestAZonesRuleHasOnlySoManyRecords(t *testing.T) {
	_, set := filterOf(t, "$TTL 1\n$GENERATE 1-1000 a.test TXT $")
	if got := set.records[wire.MustName("a.test")][0].Data.Count(); got != maxRuleRecords {
		t.Errorf("it has %d", got)
	}
}

func TestAnAutomatonAgreesWithTheRegexpPackage(t *testing.T) {
	pieces := []string{
		"a", "B", "1", `\.`, ".", "-", "[a-c]", "[^a]", `\d`, `\w`, "^", "$", `\b`, `\B`, "|", "*", "+", "?", "*?", "{2}", "{1,3}",
		"(a|b1)", "(a*)", "(^|-)", "(b$)", "()", "(?-i:B)", "(?m:^)", "(?s:.)", "ü", `[^\x00-\x{10FFFF}]`,
	}
	rapid.Check(t, func(t *rapid.T) {
		expression := strings.Join(rapid.SliceOfN(rapid.SampledFrom(pieces), 1, 6).Draw(t, "pieces"), "")
		want, err := regexp.Compile("(?i)(?:" + expression + ")")
		if err != nil {
			return
		}
		got, err := new(patternIndex).compile(expression)
		if err != nil {
			t.Fatal(err)
		}
		e := &effort{left: commonSteps}
		for _, name := range rapid.SliceOfN(rapid.StringMatching(`[abc1.-]{0,8}`), 30, 30).Draw(t, "names") {
			if got.matches(name, e) != want.MatchString(name) {
				t.Fatalf("/%s/ on %q: want %v", expression, name, want.MatchString(name))
			}
		}
	})
}

func BenchmarkPatternsOnTheLongestName(b *testing.B) {
	filters := map[string]*Filter{}
	filters["ordinary"], _ = filterOf(b, ordinaryPatterns())
	for kind, text := range costlyLists() {
		filters[kind], _ = copiesOf(b, text, "a.test")
	}
	name := wire.MustName(longName("www"))
	for kind, f := range filters {
		b.Run(kind, func(b *testing.B) {
			for b.Loop() {
				f.Listed(name)
			}
		})
	}
}
