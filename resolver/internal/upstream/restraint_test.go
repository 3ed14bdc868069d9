package upstream

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/share"
	"github.com/rootward/rootward/wire"
)

func clientAt(addr string) share.Client { return share.Client{Addr: netip.MustParseAddr(addr)} }

func (r *rig) begin(req *Request) { r.others.Go(func() { _, _ = r.askFor(req) }) }

// threeNames are asked about at once.
func (r *rig) threeNames() {
	for i := range 3 {
		r.begin(r.numbered(i))
	}
}

// kill has three names asked about, and returns when they have ended.
func (r *rig) kill() {
	r.threeNames()
	r.others.Wait()
}

func (r *rig) sent() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.queries)
}

// isDead asks twice, since one question may have a turn.
func (r *rig) isDead() bool {
	before := r.cfg.Shares.Shed()[share.DeadZone]
	for i := range 2 {
		req := r.numbered(100 + i)
		req.Deadline = time.Now().Add(400 * ms)
		_, _ = r.askFor(req)
	}
	return r.cfg.Shares.Shed()[share.DeadZone] > before
}

func (r *rig) isOurs(p *packet) bool { return p.query.Question.Name == r.req.Question.Name }

func (r *rig) isOthers(p *packet) bool { return !r.isOurs(p) }

func overStream(p *packet) bool { return !overUDP(p) }

func TestWhatShowsAZoneToBeDead(t *testing.T) {
	serve := func(a, b script) func(*rig) {
		return func(r *rig) {
			r.serve("A", a)
			r.serve("B", b)
		}
	}
	for rule, c := range map[string]struct {
		setUp func(*rig)
		dead  bool
	}{
		"silence":                               {serve(silent, silent), true},
		"SERVFAIL":                              {serve(servfail, servfail), true},
		"closed ports":                          {serve(closedPort, closedPort), true},
		"silence beside a refusal":              {serve(silent, refuses), true},
		"silence beside an unrouted address":    {serve(silent, unrouted), true},
		"silence, though tries over TCP shed":   {serve(all(silent, when(overStream, after(ms), outOfSockets)), silent), true},
		"a forwarder's silence":                 {func(r *rig) { r.forwarder(wire.UDP, silent) }, true},
		"not refusals":                          {serve(refuses, refuses), false},
		"not our lack of a route":               {serve(unrouted, unrouted), false},
		"not our lack of sockets":               {serve(servfail, outOfSockets), false},
		"not our lack of a needed connection":   {serve(servfail, all(closedPort, when(overStream, outOfSockets))), false},
		"not while one server shows life":       {serve(silent, formerr), false},
		"not a forwarder's SERVFAIL":            {func(r *rig) { r.forwarder(wire.UDP, servfail) }, false},
		"not minimised names":                   {func(r *rig) { r.serve("A", servfail); r.req.Minimised = true }, false},
		"not a search that the budget ended":    {func(r *rig) { r.serve("AB", servfail); r.req.Budget = budgetOf(3) }, false},
		"not while an address may yet be had":   {func(r *rig) { r.serve("A", servfail); r.glueless("B", 2*time.Minute) }, false},
		"not a link that takes nearly 4 s":      {func(r *rig) { r.serve("A", after(3900*ms)) }, false},
		"not what failed on an earlier network": {func(r *rig) { r.serve("A", silent); time.AfterFunc(9*time.Second, r.NetworkChanged) }, false},
	} {
		withRig(t, false, func(r *rig) {
			c.setUp(r)
			r.kill()
			r.req.Budget = nil
			if r.isDead() != c.dead {
				r.Errorf("%s: dead is %t", rule, !c.dead)
			}
		})
	}
}

func TestSilenceCountsAfterFourSecondsAndFailureAtOnce(t *testing.T) {
	for _, c := range []struct {
		fault script
		after time.Duration
		dead  bool
	}{{silent, 3 * time.Second, false}, {silent, 4*time.Second + ms, true}, {servfail, 50 * ms, true}} {
		withRig(t, false, func(r *rig) {
			r.req.Signatures = Required
			r.cfg.RandomiseCase = false
			r.cfg.SendCookies = false
			r.serve("A", c.fault)
			r.threeNames()
			time.Sleep(c.after)
			if r.isDead() != c.dead {
				r.Errorf("after %v, dead is %t", c.after, !c.dead)
			}
		})
	}
}

func TestHowADeadZoneIsAsked(t *testing.T) {
	dead := func(then func(*rig)) func(*rig) {
		return func(r *rig) {
			r.serve("A", servfail)
			r.kill()
			r.script("A")
			then(r)
		}
	}
	another := func(r *rig) { r.req.Client = clientAt("10.0.0.2") }
	probing := func(steps ...script) func(*rig) {
		return func(r *rig) {
			r.script("A", steps...)
			probe := r.numbered(9)
			probe.Client = clientAt("10.0.0.3")
			r.begin(probe)
			time.Sleep(10 * ms)
		}
	}
	const fails, works = "→ 0 failure", "0 A udp → 1 answer from A"
	stories{
		{"a client whose turn it is not fails at once", dead(func(*rig) {}), fails},
		{"whatever the type", dead(func(r *rig) { r.req.Question.Type = wire.TypeTXT }), fails},
		{"another has a turn", dead(another), works},
		{"a turn repeats no query, and ends in time for the next", dead(func(r *rig) { another(r); r.script("A", silent) }), "0 A udp → 4000 failure"},
		{"nor has it a last resort", dead(func(r *rig) { another(r); r.script("AB", servfail); r.dir.lastResort = servers("B") }), "0 A udp → 1 failure"},
		{"but it does what a reply says", dead(func(r *rig) { another(r); r.script("A", when(overUDP, truncates)) }), "0 A udp, 1 A tcp → 2 answer from A"},
		{"the next client waits a second for its turn", dead(func(r *rig) { probing(inTurn(silent, answers))(r); another(r) }), "990 A udp → 991 answer from A"},
		{"or until the zone answers", dead(func(r *rig) { probing(inTurn(after(50*ms), answers))(r); another(r) }), "40 A udp → 41 answer from A"},
		{"one success ends the outage for all", dead(probing()), works},
		{"a failed turn does not", dead(probing(servfail)), fails},
		{"another partition's servers are not dead", dead(func(r *rig) { r.req.Partition = 1 }), works},
		{"other addresses of the same delegation are", dead(func(r *rig) { r.dir.known = nil; r.serve("B") }), fails},
		{"but not those of the route that replaces one", func(r *rig) {
			r.req.Zone.Role = reply.Stub
			dead(func(r *rig) { r.dir.known = nil; r.serve("B") })(r)
		}, "0 B udp → 1 answer from B"},
	}.check(t)
}

func TestATurnThatFailsSaysNothingAboutItsName(t *testing.T) {
	withRig(t, false, func(r *rig) {
		r.serve("A", silent)
		r.kill()
		before := r.sent()
		if _, failure := r.ask(); failure.Cause != DeadZone || r.sent() != before+1 {
			r.Errorf("%+v after %d queries", failure, r.sent()-before)
		}
	})
}

func TestAReplyTooLateForItsTurnStillEndsTheOutage(t *testing.T) {
	withRig(t, false, func(r *rig) {
		r.serve("A", silent)
		r.kill()
		r.script("A", after(6*time.Second))
		_, _ = r.ask()
		r.Wait()
		if _, failure := r.ask(); failure != nil {
			r.Error(failure.Err)
		}
	})
}

func TestAnyReplyShowsAForwarderToBeAlive(t *testing.T) {
	withRig(t, false, func(r *rig) {
		r.forwarder(wire.UDP, silent)
		r.kill()
		r.Wait()
		if !r.isDead() {
			r.Error("queries that ended without one have revived it")
		}
		time.Sleep(10 * time.Second)
		r.script("A", servfail)
		if r.isDead() {
			r.Error("it is still dead")
		}
	})
}

func TestAQuestionThatIsSparedIsCountedAndToldWhy(t *testing.T) {
	withRig(t, false, func(r *rig) {
		r.serve("A", servfail)
		r.kill()
		_, failure := r.ask()
		r.want(failure.Err.Text, "the servers of example. gave no answer: a.host. (192.0.2.65) answered SERVFAIL")
		r.want(fmt.Sprint(r.cfg.Shares.Shed()[share.DeadZone]), "1")
	})
}

func TestAQuestionBeyondThoseThatSearchHasOneQuery(t *testing.T) {
	for rule, c := range map[string]struct {
		ours    script
		queries int
		end     string
	}{
		"after silence":         {silent, 1, "failure"},
		"after SERVFAIL":        {all(after(ms), servfail), 1, "failure"},
		"it listens on":         {after(2 * time.Second), 1, "answer from A"},
		"more if it meets life": {inTurn(all(after(ms), formerr), silent, silent, silent, after(ms)), 5, "answer from A"},
	} {
		withRig(t, false, func(r *rig) {
			r.serve("A", silent, when(r.isOurs, c.ours))
			r.threeNames()
			time.Sleep(1600 * ms)
			queries := 0
			r.req.Trace = func(Exchange) { queries++ }
			r.req.Deadline = time.Now().Add(2100 * ms)
			if story := r.story(r.ask); queries != c.queries || !strings.HasSuffix(story, c.end) {
				r.Errorf("%s: %d queries, and %s", rule, queries, story)
			}
		})
	}
}

func TestAQuestionUnderWayWhenItsZoneDiesSendsNoMoreButListensOn(t *testing.T) {
	for want, ours := range map[string]script{
		fmt.Sprint("3 queries, cause ", DeadZone): all(after(200*ms), servfail),
		"3 queries": after(5 * time.Second),
	} {
		withRig(t, false, func(r *rig) {
			r.serve("A", when(r.isOthers, servfail), when(r.isOurs, ours))
			r.others.Go(func() {
				time.Sleep(100 * ms)
				r.threeNames()
			})
			queries := 0
			req := r.request()
			req.Trace = func(Exchange) { queries++ }
			_, failure := r.askFor(req)
			got := fmt.Sprint(queries, " queries")
			if failure != nil {
				got += fmt.Sprint(", cause ", failure.Cause)
			}
			r.want(got, want)
		})
	}
}

func TestAQuestionThatWaitsToSearchGoesOnWhenAnotherSucceeds(t *testing.T) {
	withRig(t, false, func(r *rig) {
		r.serve("A", silent, when(r.isOurs, after(ms), servfail))
		r.threeNames()
		time.Sleep(1600 * ms)
		time.AfterFunc(time.Second, func() {
			r.script("A")
			_, _ = r.askFor(r.numbered(9))
		})
		if story := r.story(r.ask); !strings.HasSuffix(story, "→ 1002 answer from A") {
			r.Error(story)
		}
	})
}

func TestWhatADeadZoneIsSentDoesNotGrowWithMinimisedNames(t *testing.T) {
	withRig(t, false, func(r *rig) {
		r.serve("A", servfail)
		r.req.Question.Type = wire.TypePTR
		r.kill()
		before := r.sent()
		r.req.Question.Type = wire.TypeA
		r.req.Minimised = true
		for i := range 100 {
			_, _ = r.askFor(r.numbered(i))
		}
		r.want(fmt.Sprint(r.sent()-before), "1")
	})
}

func TestSeveralGreedyClientsLeaveAQuietOneItsTurn(t *testing.T) {
	withRig(t, false, func(r *rig) {
		r.serve("A", when(r.isOthers, servfail))
		r.kill()
		for i := range 1050 {
			req := r.numbered(i)
			req.Client = clientAt(fmt.Sprint("10.0.0.", i%6))
			r.begin(req)
			time.Sleep(10 * ms)
		}
		r.req.Client = clientAt("10.0.0.9")
		if _, failure := r.ask(); failure != nil {
			r.Error(failure.Err)
		}
	})
}

func TestSpeculationDoesNotUseUpItsClientsTurn(t *testing.T) {
	withRig(t, false, func(r *rig) {
		r.serve("A", servfail)
		r.kill()
		r.script("A", inTurn(servfail, answers))
		r.req.Client = clientAt("10.0.0.2")
		prefetch := r.numbered(9)
		prefetch.Speculative = true
		_, _ = r.askFor(prefetch)
		r.want(r.story(r.ask), "999 A udp → 1000 answer from A")
	})
}
