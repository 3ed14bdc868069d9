package server

import (
	"context"
	"fmt"
	"net/netip"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/testing/bubble"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

// leave hands over a query that is not cached, and returns where its reply will come.
func (r *rig) leave(ctx context.Context, text string) <-chan []byte {
	query, _ := question(text).Pack()
	_, later := r.HandleDeferring(nil, r.request(query))
	replies := make(chan []byte, 1)
	later(ctx, func(reply []byte) { replies <- reply })
	return replies
}

func TestACrowdOfMissesGivesWayToANewcomerAndIsOtherwiseAnswered(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		r := newRig(t)
		r.Zone("slow.example", "* A 192.0.2.9").Servers[0].Delay(time.Second)
		r.Zone("other.example", "* A 192.0.2.9").Servers[0].Delay(time.Second)
		r.ask("www.a.example A")
		synctest.Wait()
		var waiting []<-chan []byte
		for i := range maxInFlight / 2 {
			waiting = append(waiting, r.leave(t.Context(), fmt.Sprintf("n%d.slow.example A", i)))
			waiting = append(waiting, r.leave(t.Context(), fmt.Sprintf("n%d.other.example A", i)))
		}
		r.want(r.ask("mapped.a.example A"), "1.2.3.4")
		r.want(r.ask("www.a.example A"), "192.0.2.1")
		answered := 0
		for _, reply := range waiting {
			if m, err := wire.Parse(<-reply); err == nil && len(m.Answer) == 1 {
				answered++
			}
		}
		if answered != maxInFlight-1 {
			t.Errorf("%d of %d were answered", answered, maxInFlight)
		}
	})
}

func TestAWaitingQueryHasNoGoroutine(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		r := newRig(t)
		r.Zone("silent.example", "").Script(testnet.Silent)
		r.leave(t.Context(), "www.silent.example A")
		synctest.Wait()
		before := runtime.NumGoroutine()
		for range 300 {
			r.leave(t.Context(), "www.silent.example A")
		}
		synctest.Wait()
		if more := runtime.NumGoroutine() - before; more > 10 {
			t.Errorf("300 more clients took %d more goroutines", more)
		}
	})
}

func TestAQueryThatNeedsSeveralLookupsHasOneDeadline(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		r := newRig(t, func(o *Options) { o.DNS64 = netip.MustParsePrefix("64:ff9b::/96") })
		z := r.Zone("slow.example", "www A 192.0.2.9").Script(testnet.When(testnet.OfType(dns.TypeA), testnet.Silent))
		z.Servers[0].Delay(2 * time.Second)
		began := time.Now()
		r.ask("www.slow.example AAAA")
		if took := time.Since(began); took != resolver.ReplyWithin {
			t.Errorf("the reply took %v", took)
		}
	})
}

func TestAnAnswerThatCannotBeCachedServesTheQueryThatWaitedForIt(t *testing.T) {
	r := newRig(t, func(o *Options) { o.DNS64 = netip.MustParsePrefix("64:ff9b::/96") })
	r.Zone("brief.example", "www 0 A 1.2.3.4\nwww 0 AAAA ::ffff:1.2.3.4", testnet.Signed())
	r.want(r.ask("www.brief.example AAAA"), "64:ff9b::102:304")
	if n := len(r.Queries(testnet.About("www.brief.example"))); n != 2 {
		t.Errorf("%d queries for two types", n)
	}
}
