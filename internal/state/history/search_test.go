package history

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rootward/rootward/internal/observe"
	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/wire"
)

func clientNumber(n int) netip.Addr { return netip.AddrFrom4([4]byte{10, 0, byte(n >> 8), byte(n)}) }

// askAtRandom records queries over about a day, enough for two blocks and a part of the third.
func (r *rig) askAtRandom(random *rand.Rand) (newestFirst []observe.Entry) {
	for range 2*blockRows + 500 {
		r.clock = r.clock.Add(time.Duration(random.IntN(20_000)) * time.Millisecond)
		e := observe.Event{
			Time:   r.clock,
			Client: clientNumber(int(random.ExpFloat64() * 2)),
			Source: observe.Source(random.IntN(observe.Sources)),
			Rcode:  wire.Rcode(random.IntN(4)),
		}
		if e.Source == observe.FromBlock {
			e.Reason = &block.Reason{List: "ads", Rule: "*.example"}
		}
		name := wire.MustName(fmt.Sprintf("n%d.z%d.example", int(random.ExpFloat64()*50), random.IntN(3)))
		r.recorder.Record(0, &e, []byte(name), nil)
	}
	for q := range r.recorder.Latest {
		newestFirst = append(newestFirst, q.Entry())
	}
	return newestFirst
}

func randomFilter(random *rand.Rand, now time.Time) Filter {
	f := Filter{Limit: 1 + random.IntN(300), Blocked: random.IntN(3) == 0, Failed: random.IntN(3) == 0}
	f.Text = []string{"", "z1", "nothing", "e.\nn", fmt.Sprint("n", random.IntN(300), ".")}[random.IntN(5)]
	if random.IntN(2) == 0 {
		f.Devices = []netip.Addr{clientNumber(random.IntN(20))}
	}
	if random.IntN(2) == 0 {
		f.Clients = []netip.Prefix{netip.PrefixFrom(clientNumber(random.IntN(20)), 31)}
	}
	if random.IntN(2) == 0 {
		f.Since = now.Add(-time.Duration(random.IntN(90_000)) * time.Second)
	}
	if random.IntN(2) == 0 {
		f.Before = 1 + random.Int64N(3*blockRows)
	}
	return f
}

// plainlyWants is what a Filter means, written without regard for speed.
func plainlyWants(f *Filter, e *observe.Entry) bool {
	isBlocked := e.Source == "blocked"
	hasFailed := !isBlocked && e.Rcode != "NOERROR" && e.Rcode != "NXDOMAIN"
	kinds := []bool{!f.Blocked && !f.Failed, f.Blocked && isBlocked, f.Failed && hasFailed}
	return !slices.Contains([]bool{
		slices.Contains(kinds, true),
		strings.Contains(e.Name.String(), f.Text) || slices.Contains(f.Devices, e.Client),
		f.Clients == nil || f.Clients[0].Contains(e.Client),
		f.Before == 0 || e.ID < f.Before,
		!e.Time.Before(f.Since),
	}, false)
}

func ids(entries []observe.Entry) (all []int64) {
	for _, e := range entries {
		all = append(all, e.ID)
	}
	return all
}

func TestSearchesFindWhatReadingEveryQueryWould(t *testing.T) {
	for storage, settings := range map[Storage]Settings{InMemory: {}, OnDisk: roomy} {
		r, random := newRig(t, settings), rand.New(rand.NewPCG(1, 2))
		all := r.askAtRandom(random)
		for range 60 {
			f := randomFilter(random, r.clock)
			matching := slices.DeleteFunc(slices.Clone(all), func(e observe.Entry) bool { return !plainlyWants(&f, &e) })
			want := ids(matching[:min(len(matching), f.Limit)])
			page, err := r.Search(t.Context(), f)
			r.must(err)
			saysMore := page.Next != 0
			if page.Storage != storage || !slices.Equal(ids(page.Queries), want) || saysMore != (len(matching) > f.Limit) {
				t.Fatalf("%+v from %s: got %v, next %d; want %v", f, page.Storage, ids(page.Queries), page.Next, want)
			}
		}
	}
}

func TestTheDiskAndMemoryAreSummedUpAlike(t *testing.T) {
	disk, memory := newRig(t, roomy), newRig(t, Settings{})
	disk.askAtRandom(rand.New(rand.NewPCG(3, 4)))
	all := memory.askAtRandom(rand.New(rand.NewPCG(3, 4)))
	for name, complete := range map[string]bool{"hour": true, "week": false} {
		span, _ := RangeNamed(name)
		got, err := disk.Summarise(t.Context(), span)
		disk.must(err)
		want, _ := memory.Summarise(t.Context(), span)
		want.Storage = OnDisk
		got.CoversFrom = got.CoversFrom.UTC()
		if !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v\nwant %+v", name, got, want)
		}
		inRange := slices.DeleteFunc(slices.Clone(all), func(e observe.Entry) bool { return e.Time.Before(got.From) })
		if got.Total != len(inRange) || got.Complete != complete || got.Approximate {
			t.Errorf("%s: %d of %d queries, complete: %t", name, got.Total, len(inRange), got.Complete)
		}
		if oldest := all[len(all)-1].Time; !complete && !got.CoversFrom.Equal(oldest) {
			t.Errorf("%s: covers from %s, not %s", name, got.CoversFrom, oldest)
		}
	}
}

func TestAFloodOfNamesNeitherHidesAFrequentOneNorTakesAllMemory(t *testing.T) {
	var r ranking
	for i := range 2 * maxNames {
		r.add(fmt.Append(nil, "once", i), 1)
	}
	r.add([]byte("often"), 50)
	r.add([]byte("often"), 1)
	top := r.top()
	if len(top) != topLen || top[0] != (NameCount{"often", 51}) || !r.missed || len(r.names) > maxNames {
		t.Errorf("%v; %d counted", top, len(r.names))
	}
}
