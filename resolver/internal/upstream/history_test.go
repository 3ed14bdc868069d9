package upstream

import (
	"fmt"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/wire"
)

// meanwhile has someone else ask the question, changed, and gives them 10 ms of a start.
func (r *rig) meanwhile(change func(*Request)) {
	req := r.request()
	change(req)
	r.others.Go(func() { _, _ = r.askFor(req) })
	time.Sleep(10 * ms)
}

func same(*Request) {}

func forSubnet(prefix string) func(*Request) {
	return func(req *Request) { req.Subnet = netip.MustParsePrefix(prefix) }
}

func givingUpAfter(d time.Duration, minimised bool) func(*Request) {
	return func(req *Request) {
		req.Deadline = time.Now().Add(d)
		req.Minimised = minimised
	}
}

func TestIdenticalQuestionsShareTheirQueries(t *testing.T) {
	const joins, asksAgain = "→ 90 answer from A", "0 A udp → 100 answer from A"
	beside := func(changes ...func(*Request)) func(*rig) {
		return func(r *rig) {
			r.serve("A", after(100*ms))
			for _, change := range changes {
				r.meanwhile(change)
			}
		}
	}
	stories{
		{"the same question", beside(same), joins},
		{"from another copy of the delegation", beside(func(req *Request) { req.Zone = new(*req.Zone) }), joins},
		{"not another type", beside(func(req *Request) { req.Question.Type = wire.TypeTXT }), asksAgain},
		{"not another subnet", beside(forSubnet(subnet)), asksAgain},
		{"not other configured servers", beside(func(req *Request) { req.Zone = &Zone{Name: req.Zone.Name, Role: reply.Stub} }), asksAgain},
		{"not one that has run its course", beside(same, givingUpAfter(ms, false)), asksAgain},
		{"but one that a minimised question has left", beside(same, givingUpAfter(ms, true)), "→ 80 answer from A"},
		{"unless nobody else is waiting", beside(givingUpAfter(ms, true)), asksAgain},
		{"a sharer that leaves takes no query with it", func(r *rig) {
			r.serve("A", inTurn(after(7*time.Second), silent))
			r.req.Signatures = Required
			r.sound('A')
			r.meanwhile(givingUpAfter(50*ms, false))
		}, "90 A udp, 290 A tcp, 1040 A udp, 1790 A udp-noopt → 6990 answer from A"},
		{"a reply from an address that only the other knows", func(r *rig) {
			r.serve("A", after(100*ms), truncates)
			r.meanwhile(givingUpAfter(50*ms, false))
			r.dir.known = nil
			r.serve("B")
		}, "90 B udp → 91 answer from B"},
		{"silence from such an address", func(r *rig) {
			r.serve("A", silent)
			r.meanwhile(givingUpAfter(50*ms, false))
			r.dir.known = nil
			r.serve("B", noAuthority, denies)
		}, "240 B udp, 241 B udp-lower → 242 no such name from B, unconfirmed"},
	}.check(t)
}

func TestAHistoryThatHasDeliveredIsClosedToNewcomers(t *testing.T) {
	withRig(t, false, func(r *rig) {
		r.req.Minimised = true
		r.serve("A", after(100*ms))
		lingerer := r.Ask(r.request())
		r.earlier()
		r.meanwhile(same)
		lingerer.Close() // which must not close the new history in its place
		r.want(r.story(r.ask), "→ 90 answer from A")
	})
}

func TestAReplyWithoutASubnetIsDoubtedWhileSeveralAreAsked(t *testing.T) {
	crowd := func(other string, steps ...script) func(*rig) {
		return func(r *rig) {
			r.script("B", after(50*ms), echoesSubnet(other, 24))
			r.dir.known = servers("B")
			r.meanwhile(forSubnet(other))
			r.dir.known = nil
			r.serve("A", steps...)
			forSubnet(subnet)(&r.req)
		}
	}
	const other = "198.51.100.0/24"
	stories{
		{"it is asked again over TCP", crowd(other), "0 A udp, 1 A tcp → 2 answer from A"},
		{"not if it has the subnet", crowd(other, echoesSubnet(subnet, 24)), "0 A udp → 1 answer from A"},
		{"not if it is a rejection", crowd(other, when(hasOptions, formerr)), "0 A udp, 1 A udp-noopt, 2 A tcp-noopt → 3 answer from A"},
		{"not once the other has ended", crowd(other, after(90*ms)), "0 A udp → 90 answer from A"},
		{"not for a question that has none", func(r *rig) {
			r.serve("A", inTurn(after(50*ms), after(50*ms), answers))
			r.meanwhile(forSubnet(other))
			r.meanwhile(forSubnet(subnet))
		}, "0 A udp → 1 answer from A"},
		{"nor beside only such a question", func(r *rig) {
			r.serve("A", inTurn(after(50*ms), answers))
			r.meanwhile(same)
			forSubnet(subnet)(&r.req)
		}, "0 A udp → 1 answer from A"},
	}.check(t)
}

func (r *rig) numbered(i int) *Request {
	req := r.request()
	req.Question.Name = wire.MustName(fmt.Sprintf("n%d.www.example", i))
	return req
}

func TestOnlySoManyQuestionsWaitForOneZone(t *testing.T) {
	keys := wire.Question{Name: wire.MustName("example"), Type: wire.TypeDNSKEY}
	for role, bounded := range map[reply.Role]bool{reply.Delegated: true, reply.Stub: true, reply.Forwarder: false} {
		withRig(t, false, func(r *rig) {
			r.req.Zone.Role = role
			r.serve("A")
			isBusy := func(req *Request) bool {
				_, failure := r.askFor(req)
				return failure != nil && failure.Cause == ZoneBusy
			}
			forKeys := r.request()
			forKeys.Question = keys
			open := []*Inquiry{r.Ask(forKeys)}
			for i := range MaxQuestionsPerZone - 1 {
				open = append(open, r.Ask(r.numbered(i)))
			}
			if isBusy(r.request()) {
				r.Errorf("role %d: the last place was refused", role)
			}
			open = append(open, r.Ask(r.numbered(-1)))
			if isBusy(r.numbered(0)) || isBusy(forKeys) || isBusy(forKeys) || isBusy(r.request()) != bounded {
				r.Errorf("role %d: the wrong questions were refused", role)
			}
			for _, in := range open {
				in.Close()
			}
			if n := len(r.open.queues) + len(r.open.byKey); n != 0 {
				r.Errorf("role %d: %d records are left", role, n)
			}
		})
	}
}

func TestListeningForUnneededRepliesIsBounded(t *testing.T) {
	withRig(t, false, func(r *rig) {
		r.cfg.Shares.SetLookups(1)
		sockets := r.cfg.Shares.Sockets
		maxLingering := sockets.Size() / 8
		r.serve("A", inTurn(after(time.Second), silent))
		abandon := func(n int) {
			for i := range n {
				req := r.numbered(i)
				req.Deadline = time.Now().Add(ms)
				_, _ = r.askFor(req)
			}
		}
		want := func(when string, ended, listening int) {
			synctest.Wait()
			r.mu.Lock()
			defer r.mu.Unlock()
			if r.counted != ended || sockets.InUse() != listening {
				r.Errorf("%s: %d queries have ended, and %d are listened for", when, r.counted, sockets.InUse())
			}
		}
		abandon(maxLingering + 10)
		want("at first", 10, maxLingering)
		time.Sleep(time.Second)
		want("after one reply", 11, maxLingering-1)
		time.Sleep(lingerFor)
		want("in the end", maxLingering+10, 0)
		r.script("A")
		_, _ = r.ask()
		want("after a question that left nothing in flight", maxLingering+11, 0)
	})
}

func TestOneLateReplyDoesNotEndTheWaitForAnother(t *testing.T) {
	withRig(t, false, func(r *rig) {
		r.serve("AB", after(time.Second))
		r.serve("C")
		r.earlier()
		r.want(fmt.Sprint(r.health('A').RTT, r.health('B').RTT), "1s 1s")
	})
}
