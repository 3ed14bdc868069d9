package block

import (
	"fmt"
	"strings"
	"testing"

	"github.com/rootward/rootward/wire"
)

func benchmarkMatch(b *testing.B, list string) {
	f, _ := filterOf(b, list)
	for _, c := range []struct{ kind, format string }{
		{"listed", "ads%d.tracker%d.example"},
		{"unlisted", "www%d.site%d.example"},
	} {
		names := make([]wire.Name, 100_000)
		for i := range names {
			names[i] = wire.MustName(fmt.Sprintf(c.format, i, i%5000))
		}
		b.Run(c.kind, func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				if f.Listed(names[i%len(names)]).Blocked() != (c.kind == "listed") {
					b.Fatal(names[i%len(names)])
				}
			}
		})
	}
}

func BenchmarkMatchAmongAMillionNames(b *testing.B) { benchmarkMatch(b, string(millionNames())) }

func BenchmarkMatchAmongManyPatterns(b *testing.B) {
	var list strings.Builder
	for i := range 100_000 {
		fmt.Fprintf(&list, "||ads%d.tr*%d.example^\n", i, i%5000)
	}
	benchmarkMatch(b, list.String())
}

func BenchmarkLoadAMillionRules(b *testing.B) {
	for _, c := range []struct{ kind, format string }{
		{"plain", "ads%d.tracker%d.example\n"},
		{"adblock", "||ads%d.tracker%d.example^\n"},
		{"zone", "ads%d.tracker%d.example CNAME .\n"},
	} {
		var list strings.Builder
		for i := range 1_000_000 {
			fmt.Fprintf(&list, c.format, i, i%5000)
		}
		b.Run(c.kind, func(b *testing.B) {
			for b.Loop() {
				filterOf(b, list.String())
			}
		})
	}
}
