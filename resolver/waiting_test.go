package resolver_test

import (
	"context"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

func TestAClientThatGivesUpEndsNoWorkThatAnotherAwaits(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", site).Servers[0].Delay(200 * time.Millisecond)
		impatient, giveUp := context.WithTimeout(w.t.Context(), 50*time.Millisecond)
		defer giveUp()
		var first resolver.Answer
		w.resolver().Start(impatient, query("www.a.example"), func(a resolver.Answer) { first = a })
		w.ask("www.a.example").has(address).within(200 * time.Millisecond)
		synctest.Wait()
		w.check(first.Rcode == wire.ServFail, "the first client got %v", first)
		w.check(len(w.Queries(testnet.About("www.a.example"))) == 1, "the lookup began again")
	})
}

func TestClientsThatWaitForOneLookupHaveNoGoroutines(t *testing.T) {
	scenario(t, func(w *world) {
		const clients = 1000
		w.Zone("a.example", site).Servers[0].Delay(200 * time.Millisecond)
		answers := make(chan resolver.Answer, clients)
		before := runtime.NumGoroutine()
		for range clients {
			w.resolver().Start(w.t.Context(), query("www.a.example"), func(a resolver.Answer) { answers <- a })
		}
		synctest.Wait()
		more := runtime.NumGoroutine() - before
		w.check(more < 20, "%d goroutines", more)
		for range clients {
			a := <-answers
			w.check(len(a.Records) == 1, "got %v", a)
		}
	})
}
