package server

import (
	"fmt"
	"hash/maphash"
	"testing"

	"github.com/rootward/rootward/internal/policy/block"
)

func TestAReasonThatWasPushedOutIsNeverTakenForAnother(t *testing.T) {
	table := reasons{seed: maphash.MakeSeed()}
	ids := make([]reasonID, 2*reasonBuckets*reasonsPerBucket)
	for i := range ids {
		ids[i] = table.keep(block.Reason{Rule: fmt.Sprint(i)})
	}
	held := 0
	for i, id := range ids {
		if r := table.find(id); r != nil {
			held++
			if r.Rule != fmt.Sprint(i) {
				t.Fatalf("reason %d is %+v", i, r)
			}
		}
	}
	if held > len(ids)/2 || held < len(ids)/4 {
		t.Errorf("%d of %d are held", held, len(ids))
	}
}

func TestPackedRepliesDoNotAllocateWhateverTheRules(t *testing.T) {
	set := block.NewSet()
	for _, rule := range []string{"||ads.example^", "||alias.a.example^$client=203.0.113.9"} {
		if err := set.Entry(rule); err != nil {
			t.Fatal(err)
		}
	}
	r := newRig(t, func(o *Options) {
		o.Views[0].Filter.Lists = []block.List{{Name: "ads", Current: func() *block.Set { return set }}}
	})
	for _, text := range []string{"x.ads.example A edns", "alias.a.example A edns"} {
		query, _ := question(text).Pack()
		r.raw(query)
		req, buf := r.request(query), make([]byte, 0, 4096)
		if n := testing.AllocsPerRun(10, func() { buf, _ = r.Handle(buf[:0], req) }); n > 0 || len(buf) == 0 {
			t.Errorf("%s: %v allocations, and %d bytes", text, n, len(buf))
		}
	}
}
