package resolver_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

// claiming adds records to every answer.
func claiming(records string) testnet.Fault {
	return testnet.Edit(func(reply *dns.Msg) {
		if len(reply.Answer) > 0 {
			reply.Answer = append(reply.Answer, testnet.Records(".", records)...)
		}
	})
}

func TestAForwardersChainTakesTwoRoundTrips(t *testing.T) {
	scenario(t, func(w *world) {
		const roundTrip = 40 * time.Millisecond
		w.Zone("a.example", "www CNAME www.b.example.")
		w.Zone("b.example", "www CNAME www.c.example.")
		w.Zone("c.example", "www CNAME www.d.example.")
		w.Zone("d.example", site)
		const rest = "www.b.example. CNAME www.c.example.\nwww.c.example. CNAME www.d.example."
		forwarder := w.NewForwarder().Delay(roundTrip).Script(claiming(rest))
		w.cfg.NoValidation = true
		w.cfg.Routes = []resolver.Route{{Zone: ".", Forward: true, Servers: []string{forwarder.Addr.String()}}}
		sent := w.sent(func() { w.ask("www.a.example").has(address).within(2 * roundTrip) })
		w.check(sent == 4, "%d queries were sent for four links", sent)
	})
}

func TestLaterTargetsAreNeverBelieved(t *testing.T) {
	scenario(t, func(w *world) {
		const lies = "www.b.example. CNAME www.evil.example.\nwww.evil.example. A 203.0.113.66"
		w.Zone("a.example", "www CNAME www.b.example.").Script(claiming(lies))
		w.Zone("b.example", site)
		w.Zone("evil.example", "www A 203.0.113.66", testnet.Signed()).Script(testnet.Tamper)
		o := w.ask("www.a.example").has(address)
		o.want(len(o.Records) == 2 && o.Err == nil, "the alias and the address alone")
		w.ask("www.b.example").has(address)
	})
}

func TestLaterTargetsCauseFewLookups(t *testing.T) {
	scenario(t, func(w *world) {
		lies := "www.b.example. CNAME 0.victim.example."
		for i := range 12 {
			lies += fmt.Sprintf("\n%d.victim.example. CNAME %d.victim.example.", i, i+1)
		}
		w.Zone("a.example", "www CNAME www.b.example.").Script(claiming(lies))
		w.Zone("b.example", site)
		w.Zone("victim.example", "* A "+address)
		w.sent(func() { w.ask("www.a.example").has(address) })
		for i := range 12 {
			asked := len(w.Queries(testnet.About(fmt.Sprintf("%d.victim.example", i)))) > 0
			w.check(asked == (i < 4), "name %d was asked for: %v", i, asked)
		}
	})
}

func TestGuessesStopAtTheCallersOwnNames(t *testing.T) {
	each(t, map[string]string{"the first target": "www.b.example", "a later one": "www.c.example"}, func(w *world, own string) {
		const chain = "www.b.example. CNAME www.c.example.\nwww.c.example. CNAME www.d.example."
		w.Zone("a.example", "www CNAME www.b.example.").Script(claiming(chain))
		w.Zone("b.example", "www CNAME www.c.example.")
		w.Zone("c.example", "www CNAME www.d.example.")
		w.Zone("d.example", site)
		q := query("www.a.example")
		q.StopAt = func(target wire.Name) bool { return target == wire.MustName(own) }
		w.sent(func() { w.lookup(q) })
		for _, name := range []string{own, "www.d.example"} {
			w.check(len(w.Queries(testnet.About(name))) == 0, "%s was asked for", name)
		}
	})
}

func TestJoiningALaterLookupDoesNotPutOffTheDeadline(t *testing.T) {
	scenario(t, func(w *world) {
		const chain = "www.b.example. CNAME www.c.example."
		w.Zone("a.example", "www CNAME www.b.example.").Script(claiming(chain)).Servers[0].Delay(3 * time.Second)
		w.Zone("b.example", "www CNAME www.c.example.").Servers[0].Delay(10 * time.Millisecond)
		w.Zone("c.example", site).Script(testnet.Silent)
		o := w.ask("www.a.example").within(resolver.ReplyWithin)
		o.want(o.Rcode == wire.ServFail, "a failure")
	})
}

func TestABogusGuessDoesNotHideAStaleAnswer(t *testing.T) {
	scenario(t, func(w *world) {
		a := w.Zone("a.example", "www 20 CNAME www.b.example.")
		b := w.Zone("b.example", "www 10 A "+address)
		w.Zone("old.example", site, testnet.Signed()).Script(testnet.Tamper)
		w.ask("www.a.example").has(address)
		time.Sleep(time.Minute)
		a.Script(claiming("www.b.example. CNAME www.old.example."))
		b.Script(testnet.Silent)
		o := w.ask("www.a.example").has(address)
		o.want(o.Stale, "a stale answer")
	})
}

func TestAGuessDoesNotSpendTheQuestionsBudget(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", "www CNAME www.b.example.").Script(claiming("www.b.example. CNAME www.dead.old.example."))
		w.Zone("b.example", "www CNAME www.sub.c.example.").Servers[0].Delay(50 * time.Millisecond)
		glueless := w.NewServer()
		w.Zone("host.example", "ns A "+glueless.Addr.String())
		parent := w.Zone("c.example", "")
		w.Zone("sub.c.example", site, testnet.On(glueless))
		parent.Remove("sub.c.example").Add("sub NS ns.host.example.")
		old := w.Zone("old.example", "")
		for i := range 13 {
			old.Add(fmt.Sprintf("dead NS n%d.gone.example.", i))
		}
		w.ask("www.a.example").has(address)
	})
}
