package upstream

import (
	"context"
	"fmt"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rootward/rootward/share"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// crowdOut has other clients take every socket, one each, and give them back at once.
func (r *rig) crowdOut() { release(r.takeSockets(2 * r.cfg.Shares.Sockets.Size())) }

func release(holds []*share.Hold) {
	for _, hold := range holds {
		hold.Release()
	}
}

func (r *rig) takeSockets(n int) (holds []*share.Hold) {
	sockets := r.cfg.Shares.Sockets
	group := sockets.InUse() // so that these are not the clients of an earlier call
	for i := range n {
		hold, _ := sockets.Take(share.Claim{Client: clientAt(fmt.Sprintf("10.%d.%d.1", group, i))}, func() {})
		holds = append(holds, hold)
	}
	return holds
}

// fewSockets leaves 64, of which so many eighths are taken by others.
func (r *rig) fewSockets(eighths int) {
	r.cfg.Shares.Sockets = r.cfg.Shares.NewPool(share.Sockets, 64)
	r.takeSockets(8 * eighths)
}

func speculative(req *Request) { req.Speculative = true }

func TestWhenSocketsAreScarce(t *testing.T) {
	raced := func(r *rig) {
		r.NetworkChanged()
		r.serve("A", after(200*ms))
		r.serve("B", after(50*ms))
	}
	stories{
		{"a client's query is sent", func(r *rig) { r.fewSockets(8); r.serve("A") }, "0 A udp → 1 answer from A"},
		{"speculation is not", func(r *rig) { r.fewSockets(6); r.serve("A"); speculative(&r.req) }, "→ 0 failure"},
		{"nor is a race, which costs no budget", func(r *rig) {
			r.fewSockets(6)
			raced(r)
			r.script("A", silent)
			r.req.Budget = budgetOf(2)
		}, "0 A udp, 250 B udp → 300 answer from B"},
		{"a race that gives way is not its address's try", func(r *rig) {
			r.fewSockets(0)
			raced(r)
			r.script("A", silent)
			time.AfterFunc(100*ms, r.crowdOut)
		}, "0 A udp, 90 B udp, 250 B udp → 300 answer from B"},
		{"nor is it followed by another race", func(r *rig) {
			r.fewSockets(0)
			raced(r)
			r.serve("C")
			r.script("B", silent)
			time.AfterFunc(100*ms, r.crowdOut)
		}, "0 A udp, 90 B udp → 200 answer from A"},
		{"a repeat over UDP is no speculation", func(r *rig) {
			r.fewSockets(6)
			r.serve("A", inTurn(silent, answers))
		}, "0 A udp, 250 A udp → 251 answer from A"},
		{"a question whose query gives way early ends", func(r *rig) {
			r.fewSockets(4)
			r.serve("AB", after(200*ms))
			time.AfterFunc(100*ms, r.crowdOut)
		}, "0 A udp → 100 failure"},
		{"one whose query was overdue goes on", func(r *rig) {
			r.fewSockets(4)
			r.serve("A", inTurn(silent, answers))
			r.serve("B", silent)
			time.AfterFunc(300*ms, r.takeBackOldest)
		}, "0 A udp, 250 B udp, 500 A udp → 501 answer from A"},
		{"a client asks for itself when a shared query gives way", func(r *rig) {
			r.fewSockets(0)
			r.serve("A", after(100*ms))
			r.meanwhile(speculative)
			time.AfterFunc(10*ms, r.crowdOut)
		}, "10 A udp → 110 answer from A"},
		{"or is refused a connection", func(r *rig) {
			r.forwarder(wire.TCP, inTurn(all(after(20*ms), outOfSockets), answers))
			r.meanwhile(speculative)
		}, "10 A tcp → 11 answer from A"},
	}.check(t)
}

// takeBackOldest ends one query of the rig's client, which must hold more than anyone else.
func (r *rig) takeBackOldest() {
	sockets := r.cfg.Shares.Sockets
	release(r.takeSockets(sockets.Size() - sockets.InUse() + 1))
}

func TestOurOwnShortageIsHeldAgainstNeitherServerNorName(t *testing.T) {
	for rule, setUp := range map[string]func(*rig){
		"a socket that is taken back": func(r *rig) { r.fewSockets(4); r.serve("A", silent); time.AfterFunc(100*ms, r.crowdOut) },
		"one that is refused":         func(r *rig) { r.fewSockets(6); r.serve("A"); speculative(&r.req) },
		"one that the system refuses": func(r *rig) { r.serve("A", outOfSockets) },
		"a connection":                func(r *rig) { r.serve("A", inTurn(truncates, outOfSockets)) },
	} {
		withRig(t, false, func(r *rig) {
			setUp(r)
			if _, failure := r.ask(); failure.Cause != NoSocket || r.blamed('A') != "nothing" {
				r.Errorf("%s: %+v, and held against the server: %s", rule, failure, r.blamed('A'))
			}
		})
	}
}

func TestEverySocketIsGivenBackOnce(t *testing.T) {
	for _, eighths := range []int{1, 4, 6} {
		withRig(t, false, func(r *rig) {
			r.fewSockets(eighths)
			r.serve("A", silent)
			r.serve("B", refuses)
			r.serve("C")
			r.earlier()
			time.Sleep(lingerFor)
			synctest.Wait()
			r.want(fmt.Sprint(r.cfg.Shares.Sockets.InUse()), fmt.Sprint(8*eighths))
		})
	}
}

// claimNoter tells for whom each connection is wanted.
type claimNoter struct{ *rig }

func (n claimNoter) Exchange(ctx context.Context, to transport.Target, raw []byte) ([]byte, error) {
	if to.Protocol != wire.UDP {
		n.note(fmt.Sprint(share.FromContext(ctx)))
	}
	return n.rig.Exchange(ctx, to, raw)
}

func TestAConnectionIsChargedToItsClientAndZone(t *testing.T) {
	noting := func(overUDPIt script) func(*rig) {
		return func(r *rig) {
			r.cfg.Exchanger = claimNoter{r}
			r.req.Client = clientAt("10.0.0.2")
			r.serve("A", when(overUDP, overUDPIt))
		}
	}
	stories{
		{"after truncation it is needed", noting(truncates), "0 A udp, 1 A tcp, 1 {10.0.0.2 example. false} → 2 answer from A"},
		{"after silence it is speculation", noting(silent), "0 A udp, 250 A udp, 750 A tcp, 750 {10.0.0.2 example. true} → 751 answer from A"},
	}.check(t)
}

// fillQueue begins as many different questions as the zone may have, and counts those that then find it busy.
func (r *rig) fillQueue(change func(*Request)) (busy func() int) {
	var mu sync.Mutex
	count := 0
	for i := range MaxQuestionsPerZone {
		req := r.numbered(i)
		change(req)
		r.others.Go(func() {
			if _, failure := r.askFor(req); failure != nil && failure.Cause == ZoneBusy {
				mu.Lock()
				defer mu.Unlock()
				count++
			}
		})
		synctest.Wait()
	}
	return func() int {
		synctest.Wait()
		mu.Lock()
		defer mu.Unlock()
		return count
	}
}

func TestWhoGivesWayInAZonesQueue(t *testing.T) {
	for rule, c := range map[string]struct {
		others   func(*Request)
		admitted bool
		busy     int
	}{
		"a client that holds more":    {func(req *Request) { req.Client = clientAt("10.0.0.2") }, true, 1},
		"a type that holds more":      {func(req *Request) { req.Question.Type = wire.TypeHTTPS }, true, 1},
		"not the client's recent own": {same, false, 0},
		"speculation has an eighth":   {speculative, true, MaxQuestionsPerZone * 7 / 8},
	} {
		withRig(t, false, func(r *rig) {
			r.serve("A", after(100*ms))
			busy := r.fillQueue(c.others)
			newcomer := r.Ask(r.request())
			defer newcomer.Close()
			gaveWay := busy()
			if _, failure := newcomer.Next(); (failure == nil) != c.admitted || gaveWay != c.busy {
				r.Errorf("%s: %+v, and %d gave way", rule, failure, gaveWay)
			}
		})
	}
}

func TestAQuestionThatIsNoLongerWantedEndsAtOnce(t *testing.T) {
	withRig(t, false, func(r *rig) {
		stop := make(chan struct{})
		r.req.Stop = stop
		r.serve("A", silent)
		time.AfterFunc(100*ms, func() { close(stop) })
		r.want(r.story(r.ask), "0 A udp → 100 failure")
	})
}

func TestAProbeThatGaveWayIsStillDue(t *testing.T) {
	for rule, c := range map[string]struct {
		ends   script
		within time.Duration
		due    bool
	}{
		"one that had no connection": {outOfSockets, time.Hour, true},
		"one that lost its place":    {silent, time.Second, true},
		"not one that had its time":  {silent, time.Hour, false},
	} {
		withRig(t, false, func(r *rig) {
			r.script("A", c.ends)
			r.Probe(server('A'), wire.DoT, r.req.Zone, r.req.Question, func(work func(context.Context)) bool {
				ctx, cancel := context.WithCancel(r.Context())
				defer time.AfterFunc(c.within, cancel).Stop()
				work(ctx)
				return true
			})
			if r.ProbeIsDue(server('A'), wire.DoT) != c.due {
				r.Errorf("%s: due is %t", rule, !c.due)
			}
		})
	}
}
