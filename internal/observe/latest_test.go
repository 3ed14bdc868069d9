package observe

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

func nameOf(i int) wire.Name { return wire.MustName(fmt.Sprintf("n%d.example", i)) }

func record(r *Recorder, shard uint32, i int) {
	r.Record(shard, &Event{Time: time.UnixMilli(int64(i))}, []byte(nameOf(i)), nil)
}

func remembering() *Recorder {
	r := new(Recorder)
	r.Remember()
	return r
}

func TestTheLatestAreKeptHoweverTheyAreSpreadOverShards(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for spread, shardOf := range map[string]func() uint32{
		"one shard": func() uint32 { return 3 },
		"even":      random.Uint32,
		"skewed":    func() uint32 { return uint32(random.ExpFloat64()) },
	} {
		const total = 3*MaxLatest + 17
		r := remembering()
		for i := range total {
			record(r, shardOf(), i)
		}
		want := total - 1
		for q := range r.Latest {
			if q.Name() != nameOf(want) {
				t.Fatalf("%s: got %s, want %s", spread, q.Name(), nameOf(want))
			}
			want--
		}
		if got := total - 1 - want; got != MaxLatest || r.ring.queries > ringQueries+chunkQueries {
			t.Errorf("%s: %d yielded, %d held", spread, got, r.ring.queries)
		}
	}
}

func TestAnIDStaysAndAQueryThatEndsLateGetsAHigherOne(t *testing.T) {
	r := remembering()
	list := func() (texts []string) {
		for q := range r.Latest {
			texts = append(texts, fmt.Sprint(q.ID, q.Name()))
		}
		return texts
	}
	record(r, 1, 20)
	record(r, 0, 30)
	list()
	record(r, 2, 10)
	if got := fmt.Sprint(list()); got != "[3n10.example. 2n30.example. 1n20.example.]" {
		t.Error(got)
	}
}

func TestRecordingAllocatesNothingOnceTheRingIsFull(t *testing.T) {
	r := remembering()
	event, name, reply := &Event{}, []byte(nameOf(0)), replyWith(t, "n0.example. A 192.0.2.1")
	fill := func() {
		for range 2 * MaxLatest {
			r.Record(0, event, name, reply)
		}
	}
	// Several runs, since the count is of the whole process, and the runtime makes a stray one now and then.
	if allocations := testing.AllocsPerRun(5, fill); allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func TestEachQueryIsTakenOnceOrCountedAsUnsaved(t *testing.T) {
	const perShard = 20_000
	r := remembering()
	record(r, 0, -1) // before saving began
	r.StartSaving()
	var writers sync.WaitGroup
	for shard := range 4 {
		writers.Go(func() {
			for i := range perShard {
				record(r, uint32(shard), shard*perShard+i)
			}
		})
	}
	taken := map[wire.Name]bool{}
	take := func() {
		for _, e := range r.TakeUnsaved() {
			if taken[e.Name] || e.Name != nameOf(int(e.Time.UnixMilli())) {
				t.Fatalf("taken twice, or torn: %v", e)
			}
			taken[e.Name] = true
		}
	}
	for range 20 {
		take()
		r.Recent()
	}
	writers.Wait()
	take()
	if len(taken)+int(r.Unsaved()) != 4*perShard || taken[nameOf(-1)] {
		t.Errorf("%d taken, %d unsaved", len(taken), r.Unsaved())
	}
}

func TestQueriesThatPileUpAreDroppedOldestFirst(t *testing.T) {
	const total = maxUnsaved + 1000
	r := new(Recorder)
	r.StartSaving()
	for i := range total {
		record(r, 0, i)
	}
	taken, dropped := r.TakeUnsaved(), int(r.Unsaved())
	if dropped == 0 || dropped > 1000 || len(taken) != total-dropped || taken[0].Name != nameOf(dropped) {
		t.Errorf("%d taken, from %s; %d dropped", len(taken), taken[0].Name, dropped)
	}
}

func replyWith(t testing.TB, records ...string) []byte {
	m := new(dns.Msg).SetQuestion("N0.example.", dns.TypeA).SetEdns0(1232, false)
	m.Compress = true
	for _, text := range records {
		rr, err := dns.NewRR(text)
		if err != nil {
			t.Fatal(err)
		}
		m.Answer = append(m.Answer, rr)
	}
	packed, err := m.Pack()
	if err != nil {
		t.Fatal(err)
	}
	return packed
}

func TestTheShortFormOfAnAnswer(t *testing.T) {
	var many, firstEight []string
	for i := range 40 {
		many = append(many, fmt.Sprint("N0.example. A 192.0.2.", i))
		firstEight = append(firstEight, fmt.Sprint("A 192.0.2.", i))
	}
	firstEight = append(firstEight[:8], "…")
	const signature = "N0.example. RRSIG A 13 2 60 20300101000000 20200101000000 1 example. AAAA"
	for _, c := range []struct{ records, want []string }{
		{nil, nil},
		{[]string{"N0.example. CNAME cdn.N0.example.", "cdn.N0.example. A 192.0.2.1"}, []string{"CNAME cdn.n0.example.", "A 192.0.2.1"}},
		{[]string{"N0.example. A 192.0.2.1", signature}, []string{"A 192.0.2.1"}},
		{many[:9], firstEight},
		{many, firstEight},
		{[]string{`N0.example. TXT "\027[2J"`}, []string{`TXT "\027[2J"`}},
		{[]string{"N0.example. TXT " + strings.Repeat("a", 200)}, []string{`TXT "` + strings.Repeat("a", 115) + "…"}},
		{[]string{"N0.example. TXT " + strings.Repeat("a", 255)}, []string{"…"}},
	} {
		r := remembering()
		r.StartSaving()
		r.Record(0, &Event{Type: wire.TypeA}, []byte(nameOf(0)), replyWith(t, c.records...))
		if got := r.TakeUnsaved()[0].Answer; !slices.Equal(got, c.want) {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}

func BenchmarkRecord(b *testing.B) {
	r := remembering()
	event := &Event{Time: time.Now(), Client: netip.IPv6Loopback(), View: "default"}
	name, reply := []byte(nameOf(0)), replyWith(b, "N0.example. A 192.0.2.1")
	for b.Loop() {
		r.Record(0, event, name, reply)
	}
}
