package server

import (
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"testing"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

func BenchmarkHitWithBlockedNames(b *testing.B) {
	for _, names := range []int{0, 1_000_000} {
		set := block.NewSet()
		for i := range names {
			_ = set.Entry(fmt.Sprintf("ads%d.example", i))
		}
		b.Run(fmt.Sprint(names), func(b *testing.B) {
			r := newRig(b, func(o *Options) {
				o.Views[0].Filter.Lists = []block.List{{Name: "ads", Current: func() *block.Set { return set }}}
			})
			query, _ := question("alias.a.example A edns").Pack()
			r.raw(query)
			req, buf := r.request(query), make([]byte, 0, 4096)
			for b.Loop() {
				buf, _ = r.Handle(buf[:0], req)
			}
		})
	}
}

// BenchmarkHitAmongCachedNames asks evenly for 20,000 names, and then for every name, of those that are cached. Run it with -cpu 1,2.
func BenchmarkHitAmongCachedNames(b *testing.B) {
	for _, size := range [][2]int{{20_000, 20_000}, {2_000_000, 20_000}, {2_000_000, 2_000_000}} {
		cached, asked := size[0], size[1]
		r, queries := rigWithCachedNames(b, cached)
		b.Run(fmt.Sprintf("cached=%d/asked=%d", cached, asked), func(b *testing.B) {
			var lanes atomic.Uint32
			b.RunParallel(func(pb *testing.PB) {
				req, buf := r.request(nil), make([]byte, 0, 4096)
				req.Lane = lanes.Add(1)
				length, random := len(queries)/cached, rand.New(rand.NewPCG(uint64(req.Lane), 0))
				for pb.Next() {
					req.Query = queries[random.IntN(asked)*length:][:length]
					buf, _ = r.Handle(buf[:0], req)
					if len(buf) == 0 {
						b.Error("a miss")
						return
					}
				}
			})
		})
	}
}

// rigWithCachedNames returns queries of equal length, one after another.
func rigWithCachedNames(b *testing.B, names int) (r *rig, queries []byte) {
	store := cache.New(cache.Config{Size: 2 << 30})
	res, err := resolver.New(resolver.Config{Cache: store, Exchanger: testnet.New()})
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(res.Close)
	r = newRig(b, func(o *Options) { o.Resolver = res })
	for i := range names {
		q := wire.Question{Name: wire.MustName(fmt.Sprintf("n%07d.example", i)), Type: wire.TypeA}
		set := wire.NewRRset(q.Name, q.Type, 3600, []byte{192, 0, 2, 1})
		store.Put(cache.Key{Name: q.Name, Type: q.Type}, cache.Entry{RRset: set, Origin: cache.OriginAnswer, Security: wire.Insecure})
		query := (&wire.Message{Flags: wire.RD, Question: q}).Append(nil)
		r.raw(query)
		queries = append(queries, query...)
	}
	return r, queries
}
