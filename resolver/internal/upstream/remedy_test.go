package upstream

import (
	"bytes"
	"net/netip"
	"testing"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

func TestRemediesForSilence(t *testing.T) {
	stories{
		{"every feature is dropped in turn", func(r *rig) {
			r.serve("A", silent)
		}, "0 A udp, 250 A udp, 750 A tcp, 1500 A udp-lower, 2250 A udp-noedns, 3000 A udp-lower-noedns, 3750 A udp → 10000 failure"},
		{"options go before EDNS if signatures are wanted", func(r *rig) {
			r.req.Signatures = Wanted
			r.serve("A", silent)
		}, "0 A udp, 250 A udp, 750 A tcp, 1500 A udp-lower, 2250 A udp-noopt, 3000 A udp-noedns, 3750 A udp-lower-noedns, 4500 A udp → 10000 failure"},
		{"a server that speaks EDNS has a third try first", func(r *rig) {
			r.serve("A", silent)
			r.sound('A')
		}, "0 A udp, 100 A udp, 300 A tcp, 1050 A udp, 1800 A udp-noedns → 10000 failure"},
		{"one that lacks it has that remedy first", func(r *rig) {
			r.req.Signatures = Wanted
			r.serve("A", when(hasEDNS, silent))
			r.needs('A', cache.NoEDNS)
		}, "0 A udp, 250 A udp-noedns → 251 answer from A"},
		{"one that needed TCP is tried over UDP too", func(r *rig) {
			r.serve("A", silent)
			r.needs('A', cache.NeedsTCP)
		}, "0 A tcp, 500 A tcp, 1250 A udp → 10000 failure"},
		{"and gets no third connection", func(r *rig) {
			r.serve("A", silent)
			r.sound('A')
			r.needs('A', cache.NeedsTCP)
		}, "0 A tcp, 200 A tcp, 600 A udp → 10000 failure"},
		{"a forwarder is checked for a loop, and has no other transport to try", func(r *rig) {
			r.forwarder(wire.DoT, silent)
		}, "0 A dot, 250 A dot, 250 A loop check, 750 A dot → 10000 failure"},
		{"silence over TCP has remedies of its own", func(r *rig) {
			r.serve("A", inTurn(truncates, silent, answers))
		}, "0 A udp, 1 A tcp, 201 A tcp → 202 answer from A"},
		{"what a server has said counts for more than its silence", func(r *rig) {
			r.serve("A", inTurn(silent, refuses, refuses, answers))
		}, "0 A udp, 250 A udp, 251 A udp-noopt, 252 A udp-noopt → 253 answer from A"},
	}.check(t)
}

func TestRemediesForBadReplies(t *testing.T) {
	stories{
		{"truncation: TCP, before any other address", func(r *rig) {
			r.serve("AB", when(overUDP, truncates))
		}, "0 A udp, 1 A tcp → 2 answer from A"},
		{"truncation over TCP is a failure", func(r *rig) {
			r.serve("A", truncates)
			r.serve("B")
		}, "0 A udp, 1 A tcp, 2 B udp → 3 answer from B"},
		{"a late truncation is followed up once", func(r *rig) {
			r.serve("A", inTurn(all(after(300*ms), truncates), silent, after(100*ms)))
		}, "0 A udp, 250 A udp, 300 A tcp → 400 answer from A"},
		{"BADCOOKIE: TCP, then no cookie", func(r *rig) {
			r.serve("A", when(hasOptions, rcode(wire.BadCookie)))
		}, "0 A udp, 1 A tcp, 2 A tcp-noopt → 3 answer from A"},
		{"a wrong cookie: TCP, where it does not matter", func(r *rig) {
			r.serve("A", wrongCookie)
		}, "0 A udp, 1 A tcp → 2 answer from A"},
		{"a cookie that was not asked for is ignored", func(r *rig) {
			r.serve("A", wrongCookie)
			r.cfg.SendCookies = false
		}, "0 A udp-noopt → 1 answer from A"},
		{"a server cookie that is too short", func(r *rig) {
			r.serve("A", givesCookie(7))
		}, "0 A udp, 1 A tcp → 2 answer from A"},
		{"one that is too long", func(r *rig) {
			r.serve("A", givesCookie(33))
		}, "0 A udp, 1 A tcp → 2 answer from A"},
		{"no cookie, from a server that gave one before", func(r *rig) {
			r.serve("A", inTurn(givesCookie(8), answers))
			r.earlier()
		}, "0 A udp, 1 A tcp → 2 answer from A"},
		{"another letter case: lower case", func(r *rig) {
			r.serve("AB", foldsCase)
		}, "0 A udp, 1 A udp-lower → 2 answer from A"},
		{"but TCP, if the server used to echo it", func(r *rig) {
			r.serve("A", foldsCase)
			r.sound('A')
		}, "0 A udp, 1 A tcp → 2 answer from A"},
		{"capitals do not matter if none were sent", func(r *rig) {
			r.cfg.RandomiseCase = false
			r.serve("A", func(p *packet) {
				p.mangle = func(raw []byte) []byte { return bytes.Replace(raw, []byte("www"), []byte("WWW"), 1) }
			})
		}, "0 A udp-lower → 1 answer from A"},
		{"a name without letters has no case to confirm", func(r *rig) {
			r.req.Zone.Name = wire.Root
			r.req.Question.Name = wire.MustName("1.~")
			r.serve("A", denies)
		}, "0 A udp-lower → 1 no such name from A"},
		{"a denial is confirmed in lower case", func(r *rig) {
			r.serve("AB", denies)
		}, "0 A udp, 1 A udp-lower → 2 no such name from A"},
		{"unless the server is known to ignore case", func(r *rig) {
			r.serve("A", denies)
			r.sound('A')
		}, "0 A udp → 1 no such name from A"},
		{"FORMERR: no options, no EDNS, lower case", func(r *rig) {
			r.serve("A", formerr)
		}, "0 A udp, 1 A udp-noopt, 2 A udp-noedns, 3 A udp-lower-noedns, 4 A udp-lower-noopt, 5 A udp-lower → 6 failure"},
		{"no query is spent on dropping options that were not sent", func(r *rig) {
			r.serve("A", when(hasEDNS, formerr))
			r.cfg.SendCookies = false
		}, "0 A udp-noopt, 1 A udp-noedns → 2 answer from A"},
		{"it may be a stray if the server speaks EDNS", func(r *rig) {
			r.serve("A", when(hasEDNS, formerr))
			r.sound('A')
		}, "0 A udp, 1 A udp-noopt, 2 A udp-noopt, 3 A udp-noedns → 4 answer from A"},
		{"or if signatures are wanted", func(r *rig) {
			r.req.Signatures = Wanted
			r.serve("A", when(hasEDNS, formerr))
		}, "0 A udp, 1 A udp-noopt, 2 A udp-noopt, 3 A udp-noedns → 4 answer from A"},
		{"but not if the server is known to lack it", func(r *rig) {
			r.req.Signatures = Wanted
			r.serve("A", when(hasEDNS, formerr))
			r.needs('A', cache.NoEDNS)
		}, "0 A udp, 1 A udp-noopt, 2 A udp-noedns → 3 answer from A"},
		{"it needs no question section", func(r *rig) {
			r.serve("A", when(hasOptions, formerr, omitsQuestion))
		}, "0 A udp, 1 A udp-noopt → 2 answer from A"},
		{"BADVERS is a rejection too", func(r *rig) {
			r.serve("AB", when(hasOptions, rcode(wire.BadVers)))
		}, "0 A udp, 1 A udp-noopt → 2 answer from A"},
		{"so is NOTIMP without EDNS", func(r *rig) {
			r.serve("AB", when(hasOptions, rcode(wire.NotImp), noOPT))
		}, "0 A udp, 1 A udp-noopt → 2 answer from A"},
		{"with EDNS it is about the type", func(r *rig) {
			r.serve("A", rcode(wire.NotImp))
			r.serve("B")
		}, "0 A udp, 1 B udp → 2 answer from B"},
		{"an unreadable reply: TCP in the end", func(r *rig) {
			r.serve("A", when(overUDP, garbles))
		}, "0 A udp, 1 A udp-noopt, 2 A udp-noedns, 3 A tcp-noedns → 4 answer from A"},
		{"a bad record in place of the OPT record is unreadable", func(r *rig) {
			r.serve("A", withBadAddress, noOPT)
		}, "0 A udp, 1 A udp-noopt, 2 A udp-noedns → 3 answer from A"},
		{"beside the OPT record it is just dropped", func(r *rig) {
			r.serve("A", withBadAddress)
		}, "0 A udp → 1 answer from A"},
		{"a reply that only lacks EDNS is good", func(r *rig) {
			r.serve("A", noOPT)
		}, "0 A udp → 1 answer from A"},
		{"a reply to another query is a failure", func(r *rig) {
			r.serve("A", wrongID)
			r.serve("B")
		}, "0 A udp, 1 B udp → 2 answer from B"},
		{"over UDP so is an answer without a question", func(r *rig) {
			r.serve("A", omitsQuestion)
			r.serve("B")
		}, "0 A udp, 1 B udp → 2 answer from B"},
		{"over TCP it is not", func(r *rig) {
			r.serve("A", omitsQuestion)
			r.needs('A', cache.NeedsTCP)
		}, "0 A tcp → 1 answer from A"},
		{"REFUSED: again, no options, lower case", func(r *rig) {
			r.serve("A", refuses)
		}, "0 A udp, 1 A udp, 2 A udp-noopt, 3 A udp-noopt, 4 A udp-lower-noopt, 5 A udp-lower-noopt, 6 A udp-lower, 7 A udp-lower → 8 failure"},
		{"and no EDNS, if the refusal had none", func(r *rig) {
			r.serve("A", refuses, noOPT)
		}, "0 A udp, 1 A udp, 2 A udp-noopt, 3 A udp-noopt, 4 A udp-lower-noopt, 5 A udp-lower-noopt, 6 A udp-lower-noedns, 7 A udp-lower-noedns → 8 failure"},
		{"SERVFAIL: no EDNS in any case", func(r *rig) {
			r.serve("A", servfail)
		}, "0 A udp, 1 A udp, 2 A udp-noopt, 3 A udp-noopt, 4 A udp-lower-noopt, 5 A udp-lower-noopt, 6 A udp-lower-noedns, 7 A udp-lower-noedns → 8 failure"},
		{"unless the server speaks it", func(r *rig) {
			r.serve("A", servfail)
			r.sound('A')
		}, "0 A udp, 1 A udp, 2 A udp-noopt, 3 A udp-noopt → 4 failure"},
		{"a server that refused lately gets no plain second try", func(r *rig) {
			r.serve("A", when(hasOptions, refuses))
			r.lame("A")
		}, "0 A udp, 1 A udp-noopt → 2 answer from A"},
		{"a subnet is the first thing dropped", func(r *rig) {
			r.req.Subnet = netip.MustParsePrefix("203.0.113.0/24")
			r.cfg.SendCookies = false
			r.serve("A", when(hasOptions, refuses))
		}, "0 A udp, 1 A udp-noopt → 2 answer from A"},
		{"a closed port: TCP", func(r *rig) {
			r.serve("A", closedPort)
		}, "0 A udp, 1 A tcp → 2 failure"},
		{"or UDP, if TCP was the allowance", func(r *rig) {
			r.serve("A", inTurn(closedPort, answers))
			r.needs('A', cache.NeedsTCP)
		}, "0 A tcp, 1 A udp → 2 answer from A"},
		{"but not UDP again after truncation", func(r *rig) {
			r.serve("A", inTurn(truncates, closedPort))
			r.cfg.RandomiseCase = false
			r.needs('A', cache.NoOptions)
		}, "0 A udp-lower-noopt, 1 A tcp-noopt → 2 failure"},
		{"a failed connection to a forwarder: one more", func(r *rig) {
			r.forwarder(wire.DoT, closedPort)
		}, "0 A dot, 1 A dot → 2 failure"},
		{"a forwarder over TCP has no letter case to drop", func(r *rig) {
			r.forwarder(wire.TCP, refuses)
		}, "0 A tcp, 1 A tcp, 2 A tcp-noopt, 3 A tcp-noopt → 4 failure"},
		{"an address that has answered needs no more remedies", func(r *rig) {
			r.serve("A", inTurn(refuses, noAuthority))
		}, "0 A udp, 1 A udp → 2 answer from A"},
		{"no address gets more than eight queries", func(r *rig) {
			r.req.Signatures = Wanted
			r.serve("A", inTurn(wrongCookie, formerr, garbles, servfail))
		}, "0 A udp, 1 A tcp, 2 A tcp-noopt, 3 A tcp-noopt, 4 A tcp-noedns, 5 A tcp-noedns, 6 A udp-noopt, 7 A udp-noopt → 8 failure"},
	}.check(t)
}

func TestWhatTheNextQuestionHasLearnt(t *testing.T) {
	stories{
		{"no EDNS", func(r *rig) {
			r.serve("A", when(hasEDNS, formerr))
			r.earlier()
		}, "0 A udp-noedns → 1 answer from A"},
		{"no options", func(r *rig) {
			r.serve("A", when(hasOptions, servfail))
			r.earlier()
		}, "0 A udp-noopt → 1 answer from A"},
		{"lower case", func(r *rig) {
			r.serve("A", when(mixedCase, denies))
			r.earlier()
		}, "0 A udp-lower → 1 answer from A"},
		{"TCP", func(r *rig) {
			r.serve("A", when(overUDP, closedPort))
			r.earlier()
		}, "0 A tcp → 1 answer from A"},
		{"not lower case, from a denial that it confirmed", func(r *rig) {
			r.serve("A", denies)
			r.earlier()
		}, "0 A udp, 1 A udp-lower → 2 no such name from A"},
		{"but from another kind of denial", func(r *rig) {
			r.serve("A", rcode(wire.NoError), when(mixedCase, denies))
			r.earlier()
		}, "0 A udp-lower → 1 no such record from A"},
		{"and from a denial after a refusal", func(r *rig) {
			r.serve("A", denies, when(mixedCase, refuses))
			r.earlier()
		}, "0 A udp-lower-noopt → 1 no such name from A"},
		{"not that case is ignored, from a denial", func(r *rig) {
			r.serve("A", inTurn(denies, denies, foldsCase))
			r.earlier()
		}, "0 A udp, 1 A udp-lower → 2 answer from A"},
		{"not TCP, from truncation", func(r *rig) {
			r.serve("A", when(overUDP, truncates))
			r.earlier()
		}, "0 A udp, 1 A tcp → 2 answer from A"},
		{"not TCP, from another address's silence", func(r *rig) {
			r.serve("A", silent)
			r.serve("B", when(overUDP, truncates))
			r.earlier()
		}, "0 B udp, 1 B tcp → 2 answer from B"},
		{"not no options, from a refused subnet", func(r *rig) {
			r.req.Subnet = netip.MustParsePrefix("203.0.113.0/24")
			r.serve("A", when(hasOptions, refuses))
			r.earlier()
		}, "0 A udp, 1 A udp-noopt → 2 answer from A"},
		{"nor from one that failed", func(r *rig) {
			r.req.Subnet = netip.MustParsePrefix("203.0.113.0/24")
			r.serve("A", when(hasOptions, servfail))
			r.earlier()
		}, "0 A udp, 1 A udp-noopt → 2 answer from A"},
		{"but from one that was not understood", func(r *rig) {
			r.req.Subnet = netip.MustParsePrefix("203.0.113.0/24")
			r.serve("A", when(hasOptions, formerr))
			r.earlier()
		}, "0 A udp-noopt → 1 answer from A"},
		{"nothing, if the plain query was only slow", func(r *rig) {
			r.serve("A", inTurn(all(after(800*ms), noAuthority), silent, after(100*ms), answers))
			r.cfg.SendCookies = false
			r.earlier()
		}, "0 A udp-noopt → 1 answer from A"},
		{"nor if a second one was", func(r *rig) {
			r.serve("A", inTurn(silent, after(700*ms), after(300*ms), answers))
			r.earlier()
		}, "0 A udp → 1 answer from A"},
		{"no EDNS, even if another address had answered", func(r *rig) {
			r.serve("A", noAuthority)
			r.serve("B", when(hasEDNS, formerr))
			r.earlier()
			r.dir.known = servers("B")
		}, "0 B udp-noedns → 1 answer from B"},
		{"that EDNS works again", func(r *rig) {
			r.serve("A")
			r.needs('A', cache.NoEDNS)
			r.req.Signatures = Wanted
			r.earlier()
			r.req.Signatures = Unneeded
		}, "0 A udp → 1 answer from A"},
		{"but not from a reply without it", func(r *rig) {
			r.serve("A", noOPT)
			r.needs('A', cache.NoEDNS)
			r.req.Signatures = Wanted
			r.earlier()
			r.req.Signatures = Unneeded
		}, "0 A udp-noedns → 1 answer from A"},
		{"nor from a query without it", func(r *rig) {
			r.serve("A", func(p *packet) { p.reply.EDNS.Present = true })
			r.needs('A', cache.NoEDNS)
			r.earlier()
		}, "0 A udp-noedns → 1 answer from A"},
		{"that UDP works again", func(r *rig) {
			r.serve("A", inTurn(closedPort, answers))
			r.needs('A', cache.NeedsTCP)
			r.earlier()
		}, "0 A udp → 1 answer from A"},
		{"that options work, so one rejection is a stray", func(r *rig) {
			r.serve("A", inTurn(answers, when(hasOptions, formerr)))
			r.earlier()
			r.earlier()
		}, "0 A udp, 1 A udp-noopt → 2 answer from A"},
		{"that case is ignored", func(r *rig) {
			r.serve("A", inTurn(answers, denies))
			r.earlier()
		}, "0 A udp → 1 no such name from A"},
	}.check(t)
}
