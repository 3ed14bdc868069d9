package history

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rootward/rootward/internal/observe"
	"github.com/rootward/rootward/wire"
)

// fillARun writes three rows at the end of each block, as if the others had expired, and so of one run and a bit.
// They are ten minutes apart.
func (r *rig) fillARun() {
	for block := range int64(runBlocks + 2) {
		r.clock = r.clock.Add(10 * time.Minute)
		entry := func(label, source, rcode string) observe.Entry {
			q := observe.Query{Time: r.clock, Client: clientNumber(int(block % 5)), Source: source, Rcode: rcode}
			q.Name = wire.MustName(label + ".example")
			return observe.Entry{Query: q}
		}
		r.must(r.read(func(db *database) error {
			if err := db.insertRow((block+1)*blockRows-3, new(entry(fmt.Sprintf("only-%d-", block), "cache", "NOERROR"))); err != nil {
				return err
			}
			return db.insert([]observe.Entry{entry(`an\032ad`, "blocked", "NXDOMAIN"), entry("broken", "upstream", "SERVFAIL")})
		}))
	}
}

func (r *rig) summaries() (all []Summary) {
	for _, name := range []string{"hour", "day"} { // the hour begins within the run
		span, _ := RangeNamed(name)
		summary, err := r.Summarise(r.t.Context(), span)
		r.must(err)
		all = append(all, summary)
	}
	return all
}

func TestARunsTotalsGiveWhatItsBlocksWould(t *testing.T) {
	r := newRig(t, roomy)
	r.fillARun()
	got := r.summaries()
	r.must(r.db.run("UPDATE totals SET approximate = 1"))
	if marked := r.summaries(); marked[0].Approximate || !marked[1].Approximate {
		t.Error("the totals should be used for the day, and not for the hour")
	}
	r.must(r.db.run("DELETE FROM totals"))
	if want := r.summaries(); !reflect.DeepEqual(got, want) || got[1].Total != 3*(runBlocks+2) {
		t.Errorf("got %+v\nwant %+v", got, want)
	}
}

func TestAnExpiredNameLeavesTheTotals(t *testing.T) {
	r := newRig(t, roomy)
	began := r.clock
	r.fillARun()
	r.clock = began.Add(week + 15*time.Minute)
	r.tick()
	if r.diskHolds("only-0-") || !r.diskHolds("only-1-") {
		t.Error("the first block's name, and no other, should have left the disk")
	}
}

// FuzzStoredTotals checks that whatever a damaged database holds is stored again without further change.
func FuzzStoredTotals(f *testing.F) {
	f.Add([]byte("\x05\x09\x03\x02\x01"), []byte("7 a.example.\n2 b\\ c.example.\n"))
	f.Fuzz(func(t *testing.T, minutes, names []byte) {
		restore := func(stored totals) totals {
			sum := &tally{end: math.MaxUint32}
			stored.addTo(sum)
			return totalsOf(sum)
		}
		sorted := func(text []byte) []string { return slices.Sorted(strings.Lines(string(text))) }
		first := restore(totals{minutes: minutes, names: names})
		again := restore(first)
		if !slices.Equal(again.minutes, first.minutes) || !slices.Equal(sorted(again.names), sorted(first.names)) {
			t.Errorf("%+v became %+v", first, again)
		}
	})
}
