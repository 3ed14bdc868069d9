package predict

import (
	"strings"
	"testing"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/iterate"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/wire"
)

const cdn wire.Name = "\x03cdn\x00"

// answerOf returns the end of a client's lookup of an address, which found a set of some type.
func answerOf(t wire.Type) *iterate.Finished {
	name := wire.MustName("www.cdn")
	return &iterate.Finished{
		Job:      &iterate.Job{Kind: iterate.ForClient},
		Question: store.Ask(name, wire.TypeA, store.Validated),
		Link:     store.Link{Entry: cache.Entry{RRset: wire.NewRRset(name, t, 60, []byte("\x02to\x00")), Origin: cache.OriginAnswer}},
		Zone:     &upstream.Zone{Name: cdn},
	}
}

// after returns what is known after a series of answers: C for an alias, and A for an address.
func after(series string) *AliasZones {
	a := NewAliasZones()
	for _, letter := range series {
		a.HearFinished(answerOf(map[rune]wire.Type{'C': wire.TypeCNAME, 'A': wire.TypeA}[letter]))
	}
	return a
}

func TestARunOfAliasesMakesTheNextLikely(t *testing.T) {
	for series, want := range map[string]bool{
		"":                              false,
		"C":                             false,
		"CC":                            true,
		"AACC":                          true, // it had misled nobody
		"CCA":                           false,
		"CCA" + strings.Repeat("C", 9):  false,
		"CCA" + strings.Repeat("C", 10): true,
	} {
		if got := after(series).ExpectsAlias(cdn); got != want {
			t.Errorf("after %q: got %v", series, got)
		}
	}
}

func TestWhatDoesNotEndARunOfAliases(t *testing.T) {
	for name, change := range map[string]func(*iterate.Finished){
		"another type":         func(f *iterate.Finished) { f.Question.Type = wire.TypeTXT },
		"a failure":            func(f *iterate.Finished) { f.Link.Security = wire.Bogus },
		"work for no client":   func(f *iterate.Finished) { f.Job.Kind = iterate.Refresh },
		"another node's entry": func(f *iterate.Finished) { f.Zone = nil },
		"the apex":             func(f *iterate.Finished) { f.Question.Name = cdn },
		"the parent's glue":    func(f *iterate.Finished) { f.Link.Origin = cache.OriginReferral },
	} {
		a, f := after("CC"), answerOf(wire.TypeA)
		change(f)
		a.HearFinished(f)
		if !a.ExpectsAlias(cdn) {
			t.Errorf("%s ended it", name)
		}
	}
}
