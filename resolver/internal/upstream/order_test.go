package upstream

import (
	"testing"
	"time"

	"github.com/rootward/rootward/wire"
)

func TestWhoIsAskedAndWhen(t *testing.T) {
	stories{
		{"one good reply is enough", func(r *rig) {
			r.serve("AB")
		}, "0 A udp → 1 answer from A"},
		{"the next address is asked once the first is late", func(r *rig) {
			r.serve("A", silent)
			r.serve("B")
		}, "0 A udp, 250 B udp → 251 answer from B"},
		{"a late reply is still heard", func(r *rig) {
			r.serve("A", after(300*ms))
			r.serve("B", silent)
		}, "0 A udp, 250 B udp → 300 answer from A"},
		{"a slow server does not keep the question to itself", func(r *rig) {
			r.serve("A", silent)
			r.serve("B")
			r.measured('A', 2*time.Second)
			r.measured('B', 3*time.Second)
		}, "0 A udp, 750 B udp → 751 answer from B"},
		{"after four are late, the others follow sooner", func(r *rig) {
			r.serve("ABCDEF", silent)
			r.serve("G")
		}, "0 A udp, 250 B udp, 500 C udp, 750 D udp, 1000 E udp, 1125 F udp, 1250 G udp → 1251 answer from G"},
		{"after silence the other family comes first", func(r *rig) {
			r.serve("AB", silent)
			r.serve("Z")
		}, "0 A udp, 250 Z udp → 251 answer from Z"},
		{"after a refusal it does not", func(r *rig) {
			r.serve("A", refuses)
			r.serve("BZ")
		}, "0 A udp, 1 B udp → 2 answer from B"},
		{"an address that is listed twice is one", func(r *rig) {
			r.serve("AA", silent)
			r.serve("B")
			r.dir.known[1].Name = ""
		}, "0 A udp, 250 B udp → 251 answer from B"},
		{"over another transport it is two", func(r *rig) {
			r.serve("AA", when(overUDP, silent))
			r.dir.known[1].Target.Protocol = wire.TCP
			r.measured('A', ms)
		}, "0 A udp, 100 A tcp → 101 answer from A"},
		{"one that failed lately comes after the others' second try", func(r *rig) {
			r.serve("A")
			r.serve("B", silent)
			r.lame("A")
		}, "0 B udp, 250 B udp, 500 A udp → 501 answer from A"},
		{"but before the second try of another that did", func(r *rig) {
			r.serve("A", silent)
			r.serve("B")
			r.lame("AB")
		}, "0 A udp, 250 B udp → 251 answer from B"},
		{"and it stays one turn behind", func(r *rig) {
			r.serve("AB", silent)
			r.lame("A")
			r.sound('B')
			r.req.Signatures = Required
		}, "0 B udp, 100 B udp, 200 A udp, 450 B tcp, 650 A udp-lower, 1200 B udp, 1300 A udp-noopt, 1950 B udp-noopt, 2050 A tcp, 2800 A udp, 3550 A udp → 10000 failure"},
		{"the nearer address has its second try first", func(r *rig) {
			r.serve("BA", inTurn(silent, silent, answers))
		}, "0 A udp, 250 B udp, 500 A udp → 501 answer from A"},
		{"the nearer one goes first, wherever it is listed", func(r *rig) {
			r.serve("CAB")
		}, "0 A udp → 1 answer from A"},
		{"long shots wait for a server that is known to be slow", func(r *rig) {
			r.serve("A", after(2500*ms))
			r.serve("B", silent)
			r.measured('A', 2*time.Second)
		}, "0 B udp, 250 A udp, 1000 B udp → 2750 answer from A"},
		{"even if it has failed lately", func(r *rig) {
			r.serve("A", after(2500*ms))
			r.serve("B", silent)
			r.measured('A', 2*time.Second)
			r.lame("A")
		}, "0 B udp, 250 B udp, 500 A udp → 3000 answer from A"},
		{"but not once it has replied", func(r *rig) {
			r.serve("A", refuses)
			r.serve("B", when(hasOptions, refuses))
			r.measured('A', 2*time.Second)
		}, "0 B udp, 1 A udp, 2 B udp, 3 A udp, 4 B udp-noopt → 5 answer from B"},
		{"the deadline ends the question", func(r *rig) {
			r.serve("A", silent)
			r.req.Deadline = time.Now().Add(100 * ms)
		}, "0 A udp → 100 failure"},
		{"nothing is sent on a network that has been left", func(r *rig) {
			r.serve("A")
			r.leaveNetwork()
		}, "→ 0 failure"},
		{"a spent budget still hears what is in flight", func(r *rig) {
			r.serve("AB", after(time.Second))
			r.req.Budget = budgetOf(1)
		}, "0 A udp → 1000 answer from A"},
		{"a query that could not leave costs no budget", func(r *rig) {
			r.serve("A", unrouted)
			r.serve("B")
			r.req.Budget = budgetOf(1)
		}, "0 A udp, 1 B udp → 2 answer from B"},
		{"without sockets nothing more is sent", func(r *rig) {
			r.serve("A", outOfSockets)
			r.serve("B")
		}, "0 A udp → 1 failure"},
		{"unless it is only connections that have run out", func(r *rig) {
			r.serve("A", when(overUDP, truncates), inTurn(answers, outOfSockets))
			r.serve("B")
		}, "0 A udp, 1 A tcp, 2 B udp → 3 answer from B"},
	}.check(t)
}

func TestLookingUpMoreServers(t *testing.T) {
	stories{
		{"a known address comes before a lookup", func(r *rig) {
			r.serve("A")
			r.glueless("B", ms)
		}, "0 A udp → 1 answer from A"},
		{"a lookup starts once the first query is late", func(r *rig) {
			r.serve("A", silent)
			r.glueless("B", 10*ms)
		}, "0 A udp, 250 A udp, 250 lookup A, 500 B udp → 501 answer from B"},
		{"a second try comes before a second lookup", func(r *rig) {
			r.serve("A", silent)
			r.glueless("B", time.Minute)
			r.glueless("C", 10*ms)
		}, "0 A udp, 250 A udp, 250 lookup A, 650 lookup A, 660 C udp → 661 answer from C"},
		{"a slow lookup gets company", func(r *rig) {
			r.glueless("A", time.Minute)
			r.glueless("B", 10*ms)
		}, "0 lookup A, 400 lookup A, 410 B udp → 411 answer from B"},
		{"an empty one is followed at once", func(r *rig) {
			r.glueless("", 10*ms)
			r.glueless("B", 10*ms)
		}, "0 lookup A, 10 lookup A, 20 B udp → 21 answer from B"},
		{"a server that failed lately waits for a lookup", func(r *rig) {
			r.serve("A")
			r.lame("A")
			r.glueless("B", time.Minute)
		}, "0 lookup A, 400 A udp → 401 answer from A"},
		{"but only while that is in flight", func(r *rig) {
			r.serve("A")
			r.lame("A")
			r.glueless("", 10*ms)
		}, "0 lookup A, 10 A udp → 11 answer from A"},
		{"a lookup is waited for however long it takes", func(r *rig) {
			r.glueless("A", 15*time.Second)
		}, "0 lookup A, 15000 A udp → 15001 answer from A"},
		{"but briefly if there is a reply to fall back on", func(r *rig) {
			r.serve("A", noAuthority)
			r.glueless("B", time.Minute)
		}, "0 A udp, 1 lookup A → 751 answer from A"},
		{"without IPv4, an IPv6 address is looked up", func(r *rig) {
			r.serve("A", unrouted)
			r.glueless("Z", ms)
		}, "0 A udp, 1 lookup AAAA, 2 Z udp → 3 answer from Z"},
		{"the last resort follows second tries", func(r *rig) {
			r.serve("A", silent)
			r.script("B")
			r.dir.lastResort = servers("B")
		}, "0 A udp, 250 A udp, 500 (silent zone), 500 B udp → 501 answer from B"},
		{"a zone that refuses is as good as silent", func(r *rig) {
			r.serve("A", refuses)
			r.script("B")
			r.dir.lastResort = servers("B")
		}, "0 A udp, 1 A udp, 2 (silent zone), 2 B udp → 3 answer from B"},
		{"one that fails is not", func(r *rig) {
			r.serve("A", servfail)
			r.script("B")
			r.dir.lastResort = servers("B")
		}, "0 A udp, 1 A udp, 2 B udp → 3 answer from B"},
		{"a weak reply needs no last resort", func(r *rig) {
			r.serve("A", noAuthority)
			r.dir.lastResort = servers("B")
		}, "0 A udp → 1 answer from A"},
	}.check(t)
}

func TestWhichReplyIsBelieved(t *testing.T) {
	stories{
		{"an authoritative one beats one that is not", func(r *rig) {
			r.serve("A", noAuthority)
			r.serve("B")
		}, "0 A udp, 1 B udp → 2 answer from B"},
		{"of two weak ones, the first", func(r *rig) {
			r.serve("AB", noAuthority)
		}, "0 A udp, 1 B udp → 2 answer from A"},
		{"weak records beat a weak denial", func(r *rig) {
			r.serve("A", noAuthority, denies)
			r.serve("B", noAuthority)
		}, "0 A udp, 1 A udp-lower, 2 B udp → 3 answer from B"},
		{"a denial that is confirmed beats one that is not", func(r *rig) {
			r.serve("A", inTurn(denies, refuses))
			r.serve("B", noAuthority, denies)
		}, "0 A udp, 1 A udp-lower, 2 B udp, 3 B udp-lower, 4 A udp-lower, 5 A udp-lower-noopt, 6 A udp-lower-noopt → 7 no such name from B"},
		{"weak records wait for a silent server's second try", func(r *rig) {
			r.serve("A", noAuthority)
			r.serve("B", silent)
		}, "0 A udp, 1 B udp, 251 B udp → 751 answer from A"},
		{"a weak denial waits longer, and is marked", func(r *rig) {
			r.serve("A", noAuthority, denies)
			r.serve("B", silent)
		}, "0 A udp, 1 A udp-lower, 2 B udp, 252 B udp → 3000 no such name from A, unconfirmed"},
		{"but not for a server that is lame", func(r *rig) {
			r.serve("A", noAuthority, denies)
			r.serve("B", silent)
			r.lame("B")
		}, "0 A udp, 1 A udp-lower, 2 B udp, 252 B udp → 752 no such name from A, unconfirmed"},
		{"nor for one that has been silent before", func(r *rig) {
			r.serve("A", noAuthority, denies)
			r.serve("B", silent)
			r.store.Failure(r.endpoint('B'), "", r.store.Now(), "")
			time.Sleep(time.Minute)
		}, "0 A udp, 1 A udp-lower, 2 B udp, 252 B udp → 752 no such name from A, unconfirmed"},
		{"a firm denial is not in doubt for another's silence", func(r *rig) {
			r.serve("A", silent)
			r.serve("B", denies)
		}, "0 A udp, 250 B udp, 251 B udp-lower → 252 no such name from B"},
		{"a query is not waited for once a later one has a reply", func(r *rig) {
			r.serve("A", inTurn(silent, noAuthority))
		}, "0 A udp, 250 A udp → 251 answer from A"},
		{"nor when that reply is a refusal", func(r *rig) {
			r.serve("A", inTurn(silent, refuses))
		}, "0 A udp, 250 A udp, 251 A udp-noopt, 252 A udp-noopt, 253 A udp-lower-noopt, 254 A udp-lower-noopt, 255 A udp-lower, 256 A udp-lower → 257 failure"},
		{"but it is if the later one found a closed port", func(r *rig) {
			r.serve("A", inTurn(after(5*time.Second), closedPort))
		}, "0 A udp, 250 A udp, 251 A tcp, 252 A udp-lower, 253 A udp-noedns, 254 A tcp-noedns, 255 A udp-lower-noedns, 256 A udp → 5000 answer from A"},
		{"a server that turns out slow is given its time", func(r *rig) {
			r.serve("A", inTurn(all(after(9*time.Second), refuses), after(12*time.Second)))
		}, "0 A udp, 250 A udp, 750 A tcp, 1500 A udp-lower, 2250 A udp-noedns, 3000 A udp-lower-noedns, 3750 A udp, 9000 A udp-noopt → 12250 answer from A"},
	}.check(t)
}

func TestAMinimisedQuestionGivesUpEarly(t *testing.T) {
	stories{
		{"after three queries", func(r *rig) {
			r.req.Minimised = true
			r.serve("ABCD", refuses)
		}, "0 A udp, 1 B udp, 2 C udp → 3 failure"},
		{"not counting those without a route", func(r *rig) {
			r.req.Minimised = true
			r.serve("ABC", unrouted)
			r.serve("D")
		}, "0 A udp, 1 B udp, 2 C udp, 3 D udp → 4 answer from D"},
		{"after a second of silence", func(r *rig) {
			r.req.Minimised = true
			r.serve("A", silent)
		}, "0 A udp, 250 A udp → 1000 failure"},
		{"after a second of slow refusals", func(r *rig) {
			r.req.Minimised = true
			r.serve("ABC", after(1100*ms), refuses)
			r.measured('A', 2*time.Second)
			r.measured('B', 3*time.Second)
			r.measured('C', 4*time.Second)
		}, "0 A udp, 750 B udp → 1850 failure"},
		{"after four seconds, even for a slow server", func(r *rig) {
			r.req.Minimised = true
			r.serve("A", silent)
			r.measured('A', 5*time.Second)
		}, "0 A udp → 4000 failure"},
		{"at once if there is nothing to wait for", func(r *rig) {
			r.req.Minimised = true
			r.serve("A", refuses)
			r.dir.lastResort = servers("B")
		}, "0 A udp → 1 failure"},
		{"after a second of waiting for an address", func(r *rig) {
			r.req.Minimised = true
			r.serve("A", refuses)
			r.glueless("B", time.Minute)
		}, "0 A udp, 1 lookup A → 1000 failure"},
		{"but not before any query has left", func(r *rig) {
			r.req.Minimised = true
			r.serve("A", unrouted)
			r.glueless("Z", 2*time.Second)
		}, "0 A udp, 1 lookup AAAA, 2001 Z udp → 2002 answer from Z"},
		{"nor before the last resort, if there is no other", func(r *rig) {
			r.req.Minimised = true
			r.script("B")
			r.dir.lastResort = servers("B")
		}, "0 (silent zone), 0 B udp → 1 answer from B"},
		{"it takes a denial unconfirmed", func(r *rig) {
			r.req.Minimised = true
			r.serve("AB", denies)
		}, "0 A udp → 1 no such name from A, unconfirmed"},
		{"it blames nobody for silence", func(r *rig) {
			r.req.Minimised = true
			r.serve("AB", silent)
			r.earlier()
			r.serve("C")
			r.script("A")
		}, "0 A udp → 1 answer from A"},
	}.check(t)
}
