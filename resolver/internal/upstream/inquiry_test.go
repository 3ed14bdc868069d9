package upstream

import (
	"bytes"
	"fmt"
	"io"
	"net/netip"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/wire"
)

func (r *rig) lookupFails(code wire.ErrorCode) {
	r.dir.lookups = append(r.dir.lookups, lookup{ms, Finding{Err: wire.Errorf(code, "ns.host has no address")}})
}

func withError(p *packet) {
	p.reply.EDNS.Options = p.reply.EDNS.Options.AddError(wire.Errorf(wire.CodeProhibited, "go away"))
}

func TestAFailureSaysWhatBestExplainsIt(t *testing.T) {
	const none, a = "22 the servers of example. gave no answer: ", "a.host. (192.0.2.65) "
	const offline = "23 this machine has no network route to the servers of example."
	serve := func(scripts ...script) func(*rig) {
		return func(r *rig) {
			for i, s := range scripts {
				r.serve(string(rune('A'+i)), s)
			}
		}
	}
	for name, c := range map[string]struct {
		setUp func(*rig)
		want  string
	}{
		"silence":                         {serve(silent), none + a + "did not reply"},
		"a refusal, over silence":         {serve(all(refuses, withError), silent), none + a + `answered REFUSED with extended error 18 "go away"`},
		"a closed port, over silence":     {serve(closedPort, silent), none + a + "failed: " + syscall.ECONNREFUSED.Error()},
		"a refusal, over a closed port":   {serve(servfail, closedPort), none + a + "answered SERVFAIL"},
		"silence, over no route":          {serve(silent, unrouted), none + a + "did not reply"},
		"silence, over a long shot":       {serve(inTurn(silent, closedPort, silent)), none + a + "did not reply"},
		"a reply to a long shot":          {func(r *rig) { r.req.Minimised = true; r.serve("A", inTurn(silent, refuses)) }, none + a + "answered REFUSED"},
		"what followed truncation":        {serve(inTurn(truncates, closedPort)), none + a + "failed: " + syscall.ECONNREFUSED.Error()},
		"truncation over TCP":             {serve(truncates), none + a + "truncated its reply on a stream"},
		"a firewall":                      {serve(errno("read", syscall.EACCES)), none + a + "is prohibited by a firewall or router on the way (ICMP)"},
		"another error":                   {serve(func(p *packet) { p.err = io.EOF }), none + a + "failed: " + io.EOF.Error()},
		"no route":                        {serve(unrouted), offline},
		"no sockets":                      {serve(outOfSockets), "23 this machine ran out of resources to ask the servers of example.: " + syscall.EMFILE.Error()},
		"no servers":                      {serve(), none + "none has an address that may be asked"},
		"no address":                      {func(r *rig) { r.lookupFails(wire.CodeOther); r.glueless("", ms) }, none + "ns.host has no address"},
		"no address, for want of a route": {func(r *rig) { r.lookupFails(wire.CodeNetwork) }, offline},
		"silence, over no address":        {func(r *rig) { r.lookupFails(wire.CodeNetwork); r.serve("A", silent) }, none + a + "did not reply"},
		"the root": {func(r *rig) { r.req.Zone.Name = wire.Root; r.req.Deadline = time.Now() },
			"22 time ran out while waiting for the servers of the root zone"},
		"a forwarder": {func(r *rig) { r.forwarder(wire.TCP, refuses); r.dir.known[0].Name = "" },
			"22 the forwarders for example. gave no answer: tcp://192.0.2.65:53 answered REFUSED"},
		"another port": {func(r *rig) {
			r.serve("A", silent)
			r.dir.known[0].Target.Addr = netip.MustParseAddrPort("192.0.2.65:5353")
		},
			none + "a.host. (192.0.2.65:5353) did not reply"},
		"the budget": {func(r *rig) { r.serve("A", refuses); r.req.Budget = budgetOf(2) },
			"0 finding www.example. takes more than 200 queries; gave up at the servers of example."},
	} {
		withRig(t, false, func(r *rig) {
			c.setUp(r)
			_, failure := r.ask()
			if got := fmt.Sprintf("%d %s", failure.Err.Code, failure.Err.Text); got != c.want || (failure.Cause == OverBudget) != (name == "the budget") {
				r.Errorf("%s:\n got %s\nwant %s", name, got, c.want)
			}
		})
	}
}

// blamed says what the next question would hold against a server.
func (r *rig) blamed(letter byte) string {
	service := cache.Service{Zone: r.req.Zone.Name, Addr: r.endpoint(letter).Addr}
	switch h := r.health(letter); {
	case h.Failures > 0:
		return "silent"
	case r.store.ServiceRetryAt(service) != 0:
		return "lame"
	case h.LastSuccess == 0 && h.RTT > 0:
		return "far"
	}
	return "nothing"
}

func TestWhatIsHeldAgainstAServer(t *testing.T) {
	for name, c := range map[string]struct {
		setUp func(*rig)
		want  string
	}{
		"a refusal":                       {func(r *rig) { r.serve("A", refuses); r.serve("B") }, "lame"},
		"SERVFAIL":                        {func(r *rig) { r.serve("A", servfail); r.serve("B") }, "lame"},
		"a refusal, and then an answer":   {func(r *rig) { r.serve("A", inTurn(refuses, answers)) }, "nothing"},
		"a closed port":                   {func(r *rig) { r.serve("A", closedPort) }, "silent"},
		"our own lack of sockets":         {func(r *rig) { r.serve("A", outOfSockets) }, "nothing"},
		"silence to the end":              {func(r *rig) { r.serve("A", silent) }, "silent"},
		"silence while another answers":   {func(r *rig) { r.serve("A", silent); r.serve("B") }, "silent"},
		"one lost packet":                 {func(r *rig) { r.serve("A", inTurn(silent, answers)) }, "nothing"},
		"one lost packet, and a refusal":  {func(r *rig) { r.serve("A", inTurn(silent, refuses)) }, "lame"},
		"silence after a reply":           {func(r *rig) { r.serve("A", inTurn(truncates, silent)) }, "nothing"},
		"silence to a minimised question": {func(r *rig) { r.serve("A", silent); r.req.Minimised = true }, "nothing"},
		"being cut short":                 {func(r *rig) { r.serve("A", silent); time.AfterFunc(100*ms, r.leaveNetwork) }, "nothing"},
		"losing before it is late":        {func(r *rig) { r.serve("A", silent); r.serve("B", after(300*ms)); r.measured('B', ms) }, "far"},
		"a question that ends before it is late": {func(r *rig) {
			r.serve("AB", silent)
			r.measured('A', 2*time.Second)
			r.measured('B', 3*time.Second)
			r.req.Deadline = time.Now().Add(time.Second)
			r.req.Budget = budgetOf(1)
		}, "nothing"},
		"silence in a race": {func(r *rig) {
			r.NetworkChanged()
			r.serve("A", silent)
			r.serve("B", after(300*ms))
			r.store.Overtaken(r.endpoint('B'), "", 70*ms)
			r.formerly('A', time.Second)
		}, "silent"},
		"our own lack of a route": {func(r *rig) { r.serve("A", unrouted); r.serve("B") }, "nothing"},
		"silence around a reply":  {func(r *rig) { r.serve("A", inTurn(silent, truncates, silent)) }, "nothing"},
		"silence while it answers other questions": {func(r *rig) {
			r.serve("A", silent)
			r.serve("B")
			time.AfterFunc(100*ms, func() { r.measured('A', ms) })
		}, "nothing"},
		"a reply that comes after it was needed": {func(r *rig) { r.serve("A", after(900*ms)); r.serve("B") }, "nothing"},
		"one that comes too long after":          {func(r *rig) { r.serve("A", after(6*time.Second)); r.serve("B") }, "silent"},
	} {
		withRig(t, false, func(r *rig) {
			c.setUp(r)
			r.earlier()
			r.Wait()
			if got := r.blamed('A'); got != c.want {
				r.Errorf("%s: got %s, want %s", name, got, c.want)
			}
		})
	}
}

func TestADeclinedReplyLeadsToAnotherServer(t *testing.T) {
	withRig(t, false, func(r *rig) {
		r.serve("AB")
		in := r.Ask(r.request())
		r.want(r.story(in.Next), "0 A udp → 1 answer from A")
		in.Decline()
		r.want(r.story(in.Next), "0 B udp → 1 answer from B")
		in.Decline()
		r.want(r.story(in.Next), "→ 0 failure")
		in.Close()
		r.want(r.blamed('A')+" "+r.blamed('B'), "lame lame")
	})
}

func TestADeclinedDenialIsNotAskedAboutAgain(t *testing.T) {
	withRig(t, false, func(r *rig) {
		r.req.Minimised = true
		r.serve("A", denies)
		in := r.Ask(r.request())
		defer in.Close()
		r.want(r.story(in.Next), "0 A udp → 1 no such name from A, unconfirmed")
		in.Decline()
		r.want(r.story(in.Next), "→ 0 failure")
	})
}

func TestAReplyWithoutDOIsNoUseOnceSignaturesAreRequired(t *testing.T) {
	for want, recovers := range map[string]script{"0 A udp-noopt → 1 answer from A": answers, "→ 0 failure": nil} {
		withRig(t, false, func(r *rig) {
			r.serve("A", when(hasEDNS, formerr))
			if recovers == nil {
				r.req.Signatures = Wanted
				r.cfg.RandomiseCase = false
			}
			in := r.Ask(r.request())
			defer in.Close()
			if response, _ := in.Next(); !response.WithoutDO {
				r.Fatalf("got %+v", response)
			}
			in.RequireSignatures()
			if recovers != nil {
				in.Decline()
				r.script("A")
			}
			r.want(r.story(in.Next), want)
			if _, failure := in.Next(); failure != nil && !strings.Contains(failure.Err.Text, "answers only without EDNS") {
				r.Errorf("it says %q", failure.Err.Text)
			}
		})
	}
}

func TestATraceTellsEachQueryOnce(t *testing.T) {
	for want, setUp := range map[string]func(*rig){
		"A 1ms answered REFUSED; C 1ms answer; B 251ms had not replied yet when another did; ": func(r *rig) {
			r.serve("A", refuses)
			r.serve("B", silent)
			r.serve("C", withError)
		},
		"A 1s did not reply; A 750ms did not reply; ": func(r *rig) {
			r.serve("A", silent)
			r.req.Minimised = true
		},
		"A 100ms had not replied yet when we stopped waiting; ": func(r *rig) {
			r.serve("A", silent)
			r.req.Deadline = time.Now().Add(100 * ms)
		},
		"A 300ms had not replied yet when we stopped waiting; A 50ms had not replied yet when we stopped waiting; ": func(r *rig) {
			r.serve("A", silent)
			time.AfterFunc(300*ms, r.leaveNetwork)
		},
	} {
		withRig(t, false, func(r *rig) {
			got := ""
			r.req.Trace = func(x Exchange) { got += fmt.Sprintf("%c %v %s; ", letterOf(x.Server.Target), x.Took, x.Outcome) }
			setUp(r)
			r.earlier()
			r.want(got, want)
		})
	}
}

func TestOnlyQueriesThatLeaveAreCounted(t *testing.T) {
	for name, c := range map[string]struct {
		protocol wire.Protocol
		ends     script
		want     int
	}{
		"answered":                 {wire.UDP, answers, 1},
		"unanswered":               {wire.UDP, silent, 1},
		"without a route":          {wire.UDP, unrouted, 0},
		"without a socket":         {wire.UDP, outOfSockets, 0},
		"encrypted and answered":   {wire.DoT, answers, 1},
		"perhaps only a handshake": {wire.DoT, silent, 0},
	} {
		withRig(t, false, func(r *rig) {
			r.forwarder(c.protocol, c.ends)
			r.req.Deadline = time.Now().Add(100 * ms)
			r.earlier()
			r.Wait()
			if r.counted != c.want {
				r.Errorf("%s: counted %d", name, r.counted)
			}
		})
	}
}

func TestOnlyForwardersAreAskedToRecurse(t *testing.T) {
	for _, c := range []struct {
		role  reply.Role
		trust bool
		want  wire.Flags
	}{{reply.Stub, true, 0}, {reply.Forwarder, false, wire.RD | wire.CD}, {reply.Forwarder, true, wire.RD}} {
		withRig(t, false, func(r *rig) {
			r.serve("A")
			r.req.Zone.Role = c.role
			r.cfg.TrustForwarders = c.trust
			r.earlier()
			if q := r.queries[0].query; q.Flags != c.want || !q.EDNS.DO {
				r.Errorf("%+v: sent %+v", c, q)
			}
		})
	}
}

func TestTheFirstLabelWithLettersAlwaysHasACapital(t *testing.T) {
	spellings := map[string]bool{}
	for range 200 {
		name := []byte(wire.MustName("1~.a.b.c"))
		mixCase(name)
		spellings[string(name)] = true
	}
	for _, want := range []string{"\x021~\x01A\x01b\x01c\x00", "\x021~\x01A\x01B\x01C\x00"} {
		if !spellings[want] || len(spellings) != 4 {
			t.Errorf("got %v", spellings)
		}
	}
}

func TestCookiesAreReturnedAndChangeWithTheNetwork(t *testing.T) {
	withRig(t, false, func(r *rig) {
		r.serve("A", inTurn(givesCookie(32), wrongCookie, answers, givesCookie(8)))
		r.earlier()
		r.earlier()
		r.NetworkChanged()
		r.earlier()
		cookie := func(i int) []byte {
			data, _ := r.queries[i].query.EDNS.Options.Get(wire.OptionCookie)
			return data
		}
		theirs := bytes.Repeat([]byte("s"), 32)
		if !bytes.Equal(cookie(1), append(cookie(0)[:8:8], theirs...)) || !bytes.HasSuffix(cookie(3), theirs) || bytes.HasPrefix(cookie(3), cookie(0)) {
			r.Errorf("sent %x, %x and %x", cookie(0), cookie(1), cookie(3))
		}
	})
}

const subnet = "203.0.113.0/24"

func echoesSubnet(prefix string, scope int) script {
	return func(p *packet) {
		p.reply.EDNS.Options = p.reply.EDNS.Options.AddSubnet(netip.MustParsePrefix(prefix), scope)
	}
}

func TestTheScopeOfAReply(t *testing.T) {
	for name, c := range map[string]struct {
		ends           script
		scope, queries int
	}{
		"what the server says":           {echoesSubnet(subnet, 16), 16, 1},
		"everyone, if it says nothing":   {answers, 0, 1},
		"this subnet, if it refused it":  {when(hasOptions, refuses), 24, 2},
		"another subnet is not believed": {when(overUDP, echoesSubnet("198.51.100.0/24", 16)), 0, 2},
	} {
		withRig(t, false, func(r *rig) {
			r.req.Subnet = netip.MustParsePrefix(subnet)
			r.cfg.SendCookies = false
			r.serve("A", c.ends)
			response, _ := r.ask()
			if _, hasCookie := r.queries[0].query.EDNS.Options.Get(wire.OptionCookie); hasCookie {
				r.Errorf("%s: a cookie went along", name)
			}
			data, _ := r.queries[0].query.EDNS.Options.Get(wire.OptionSubnet)
			if sent, _, _ := wire.ParseSubnet(data); sent != r.req.Subnet || response.Scope != c.scope || len(r.queries) != c.queries {
				r.Errorf("%s: sent %v; scope %d after %d queries", name, sent, response.Scope, len(r.queries))
			}
		})
	}
}

func TestAServerSignalsOnlyForItselfAndItsZone(t *testing.T) {
	withRig(t, false, func(r *rig) {
		r.serve("A", func(p *packet) {
			for _, owner := range []string{"_dns.a.host", "_dns.b.host", "_dns.ns.example", "_other.ns.example"} {
				p.reply.Additional = append(p.reply.Additional, wire.NewRRset(wire.MustName(owner), wire.TypeSVCB, 60, []byte{0, 1, 0}))
			}
			p.reply.Additional = append(p.reply.Additional, wire.NewRRset(wire.MustName("_dns.a.host"), wire.TypeA, 60, []byte{1, 2, 3, 4}))
		})
		response, _ := r.ask()
		got := ""
		for _, set := range response.Signals {
			got += set.Name.String() + " "
		}
		r.want(got, "_dns.a.host. _dns.ns.example. ")
	})
}

func TestOnlySoManyAddressesAreAsked(t *testing.T) {
	withRig(t, false, func(r *rig) {
		r.script("A", unrouted)
		for i := range byte(100) {
			s := ServerAt("", netip.AddrFrom4([4]byte{10, 0, i, 'A'}))
			r.dir.known = append(r.dir.known, s, s)
		}
		r.earlier()
		r.want(fmt.Sprint(len(r.queries)), fmt.Sprint(MaxAddresses))
	})
}

func TestADeadZoneGetsFewRepeats(t *testing.T) {
	for signatures, plainest := range map[Signatures]string{Unneeded: "udp-lower-noedns", Required: "udp-lower"} {
		withRig(t, false, func(r *rig) {
			r.req.Signatures = signatures
			r.serve("ABCDEFGHIJKLM", silent)
			r.earlier()
			beyond := r.queries[13+maxAfterSilence:]
			for _, p := range beyond {
				r.want(p.String()[2:], plainest)
			}
			if len(beyond) == 0 || len(beyond) > 13 {
				r.Errorf("%d queries were sent", len(r.queries))
			}
		})
	}
}

func TestAForwarderThatLoopsIsNamed(t *testing.T) {
	withRig(t, false, func(r *rig) {
		r.forwarder(wire.UDP, silent, func(p *packet) { r.CatchLoop(p.query.Question, netip.Addr{}) })
		r.earlier()
		_, failure := r.ask()
		if !strings.Contains(failure.Err.Text, "forwarding loop") || strings.Count(r.log.String(), "192.0.2.65") != 1 {
			r.Errorf("it says %q, and logs %q", failure.Err.Text, r.log.String())
		}
		r.req.Zone.Role = reply.Stub
		r.script("A")
		r.want(r.story(r.ask), "0 A udp → 1 answer from A")
	})
}

func TestOnlyALoneQueryIsAwaitedOnTheCallersGoroutine(t *testing.T) {
	for name, c := range map[string]struct {
		canTry bool
		setUp  func(*rig)
		want   int
	}{
		"the first of several":         {true, func(r *rig) { r.serve("A", silent); r.serve("BC") }, 1},
		"not while a lookup may end":   {true, func(r *rig) { r.serve("A"); r.lame("A"); r.glueless("B", time.Minute) }, 0},
		"not if it is raced at once":   {true, func(r *rig) { r.NetworkChanged(); r.serve("AB"); r.measured('A', 70*ms); r.formerly('B', time.Second) }, 0},
		"not if the exchanger says no": {false, func(r *rig) { r.serve("A") }, 0},
	} {
		withRig(t, c.canTry, func(r *rig) {
			c.setUp(r)
			r.earlier()
			if r.tried != c.want {
				r.Errorf("%s: %d were", name, r.tried)
			}
		})
	}
}
