//go:build unix

package history

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"syscall"
	"testing"
	"time"

	"github.com/rootward/rootward/internal/observe"
	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/wire"
)

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// traffic is a network of 200 clients that ask for 200,000 names by Zipf's law. One name in seven is
// blocked, and one query in 200 fails. A share of the queries is for names that are never asked for again.
type traffic struct {
	random         *rand.Rand
	names, clients *rand.Zipf
	unique         float64
}

func newTraffic(unique float64) *traffic {
	random := rand.New(rand.NewPCG(1, 1))
	names, clients := rand.NewZipf(random, 1.05, 2, 200_000), rand.NewZipf(random, 1.05, 2, 200)
	return &traffic{random: random, names: names, clients: clients, unique: unique}
}

func (t *traffic) record(recorder *observe.Recorder, at time.Time) {
	n := t.names.Uint64()
	name := wire.MustName(fmt.Sprintf("host%d.service%d.example.com", n%50, n/50))
	if t.random.Float64() < t.unique {
		name = wire.MustName(fmt.Sprintf("%012x.cdn.example.net", t.random.Uint64()>>16))
	}
	e := observe.Event{Time: at, Client: clientNumber(int(t.clients.Uint64())), Type: wire.TypeA, View: "default"}
	reply := wire.Message{Question: wire.Question{Name: name, Type: e.Type}}
	switch {
	case n%7 == 3:
		e.Source = observe.FromBlock
		e.Reason = &block.Reason{List: "https://lists.example/ads.txt", Rule: name.String(), View: e.View}
	case t.random.IntN(200) == 0:
		e.Rcode = wire.ServFail
		e.Error = wire.Error{Code: wire.CodeUnreachable, Text: "no server of example.com replied"}
	default:
		e.Source = observe.FromCache
		reply.Answer = []wire.RRset{wire.AddressRRset(name, 60, clientNumber(int(n)))}
	}
	recorder.Record(t.random.Uint32(), &e, []byte(name), reply.Append(nil))
}

// BenchmarkFiveMillionRows searches a week of queries. It first writes about 1 GB to the temporary folder.
func BenchmarkFiveMillionRows(b *testing.B) {
	b.Run("names=usual", func(b *testing.B) { benchmarkSearches(b, newTraffic(0.03)) })
	b.Run("names=all-different", func(b *testing.B) { benchmarkSearches(b, newTraffic(1)) })
}

func benchmarkSearches(b *testing.B, source *traffic) {
	const rows = 5_000_000
	r := newRig(b, Settings{Keep: week, Size: 4 << 30})
	for i := range rows {
		r.clock = r.clock.Add((week - 2*time.Hour) / rows)
		source.record(r.recorder, r.clock)
		if i%5000 == 0 {
			r.tick()
		}
	}
	r.tick()
	only := func(n int) []netip.Prefix { return []netip.Prefix{netip.PrefixFrom(clientNumber(n), 32)} }
	for _, search := range []struct {
		name   string
		filter Filter
	}{
		{"latest", Filter{}},
		{"common-text", Filter{Text: "example"}},
		{"rare-text", Filter{Text: "service3999."}},
		{"absent-text", Filter{Text: "example.org"}},
		{"device", Filter{Text: "phone", Devices: []netip.Addr{clientNumber(200)}}},
		{"absent-device", Filter{Text: "phone", Devices: []netip.Addr{clientNumber(999)}}},
		{"absent-client", Filter{Clients: only(999)}},
		{"rare-client-failed", Filter{Clients: only(200), Failed: true}},
		{"each-common-but-never-together", Filter{Text: "host0.service0.", Clients: only(0), Blocked: true}},
		{"common-text-in-rare-rows", Filter{Text: "e", Clients: only(200), Failed: true}},
	} {
		search.filter.Limit = 100
		measure(b, search.name, func() {
			if page, err := r.Search(b.Context(), search.filter); err != nil || page.Storage != OnDisk {
				b.Fatal(err, r.Status())
			}
		})
	}
	measure(b, "list-of-clients", func() { r.Clients(b.Context(), 4096) }) // the API's search for text begins so
	span, _ := RangeNamed("week")
	measure(b, "top-lists-of-the-week", func() {
		if summary, err := r.Summarise(b.Context(), span); err != nil || summary.Total != rows {
			b.Fatal(err, summary.Total, r.Status())
		}
	})
	b.Logf("%d bytes for each row", r.Status().Bytes/rows)
}

func measure(b *testing.B, name string, work func()) {
	b.Run(name, func(b *testing.B) {
		began := cpuTime()
		for b.Loop() {
			work()
		}
		b.ReportMetric(float64(b.Elapsed().Milliseconds())/float64(b.N), "ms/op")
		b.ReportMetric(float64((cpuTime()-began).Milliseconds())/float64(b.N), "cpu-ms/op")
	})
}

// BenchmarkFiveThousandQueriesASecond takes a second for each iteration; run it with -benchtime 60x.
// The file fills within 20 s, so that old rows must then be erased as fast as new ones come.
func BenchmarkFiveThousandQueriesASecond(b *testing.B) {
	const rate, burstsPerSecond = 5000, 100
	r, source := newRig(b, Settings{Keep: week, Size: 16 * mebibyte}), newTraffic(0.03)
	ctx, stop := context.WithCancel(b.Context())
	defer stop()
	go r.Run(ctx)
	began, cpuBefore, sent := time.Now(), cpuTime(), 0
	for b.Loop() {
		for range burstsPerSecond {
			for range rate / burstsPerSecond {
				source.record(r.recorder, r.clock)
				sent++
			}
			time.Sleep(time.Until(began.Add(time.Duration(sent) * time.Second / rate)))
		}
	}
	page, err := r.Search(ctx, Filter{Limit: 1})
	r.must(err)
	if status := r.Status(); status.Storage != OnDisk || status.Dropped > 0 || page.Queries[0].ID != int64(sent) {
		b.Fatalf("%d of %d were saved: %+v", page.Queries[0].ID, sent, status)
	}
	b.ReportMetric(float64(sent)/b.Elapsed().Seconds(), "rows/s")
	b.ReportMetric(float64((cpuTime()-cpuBefore).Milliseconds())/b.Elapsed().Seconds(), "cpu-ms/s")
}
