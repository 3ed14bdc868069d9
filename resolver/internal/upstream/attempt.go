package upstream

import (
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/transport"
)

// channel is what a query goes over.
type channel uint8

const (
	direct    channel = iota // the server's own target: UDP, unless a route says otherwise
	overTCP                  // in place of UDP
	encrypted                // DoT or DoQ, in place of UDP
)

// form is one way to send a question to a server. The zero value has every feature.
type form struct {
	channel channel
	// without holds NoOptions, NoEDNS and FoldsCase, for the features left out.
	without cache.Quirks
}

func (f form) over(c channel) form { return form{c, f.without} }

func (f form) dropping(features cache.Quirks) form { return form{f.channel, f.without | features} }

func (f form) hasEDNS() bool    { return f.without&cache.NoEDNS == 0 }
func (f form) hasOptions() bool { return f.without&cache.NoOptions == 0 }
func (f form) mixesCase() bool  { return f.without&cache.FoldsCase == 0 }

// outcome is what became of one query.
type outcome uint8

const (
	pending outcome = iota

	// Nothing came back.
	noRoute     // this machine has no route there
	exhausted   // this machine had no socket for it, or took that back
	unreachable // ICMP, or a connection that failed

	// A message came back that says nothing about the name.
	truncated
	unconvincing // its cookie or its subnet is not ours
	miscased     // its question is not in our letter case
	rejected     // FORMERR or the like: the server did not understand the query
	garbled      // we did not understand the reply
	refused      // REFUSED, or the server does not have the zone
	failed       // SERVFAIL or the like

	// A message came back that can be used.
	unconfirmed // a denial, which may be for the name's mixed case alone
	weak        // the server may not know
	firm
)

func (o outcome) replied() bool { return o >= truncated }
func (o outcome) usable() bool  { return o >= unconfirmed }

// motive is why a query was sent.
type motive uint8

const (
	firstTry     motive = iota
	toRace              // it is the first to its address too, which may be nearer than one that has been asked
	afterReply          // an earlier query ended in a way that called for it
	afterSilence        // an earlier query was late
)

func (m motive) isFirst() bool { return m == firstTry || m == toRace }

// attempt is one query to one address.
type attempt struct {
	// sender is the request of the sharer that sent it.
	sender    *Request
	server    *Server
	form      form
	motive    motive
	hasSubnet bool
	// familyInDoubt says that IPv4 or IPv6, whichever it goes over, may not work here.
	familyInDoubt bool

	via  *transport.Target // the server's target, changed as the form says
	sent time.Time
	// sentAt is the same moment on the clock of infra.
	sentAt time.Duration
	// patience is how long the reply should take.
	patience time.Duration
	// expected is the address's round trip, or zero if that is not known.
	expected time.Duration

	// socket's place is under the history's lock.
	socket socket
	// Set once, under the history's lock.
	result result
}

// result is the end of an attempt.
type result struct {
	outcome outcome
	took    time.Duration
	// problem ends a sentence about the server, unless the outcome is usable.
	problem  string
	hadEDNS  bool
	response Response
}

func (a *attempt) pending() bool { return a.result.outcome == pending }

func (a *attempt) mayMindEDNS() bool {
	return a.result.outcome == rejected || a.result.outcome == garbled
}

func (a *attempt) wasShed() bool { return a.result.outcome == exhausted }

// isVoidFor reports whether req goes on as if a had never been sent. That another sharer or a mere race had to give
// way says nothing about the share of req's client.
func (a *attempt) isVoidFor(req *Request) bool {
	return a.wasShed() && (a.sender != req || a.motive == toRace)
}

// isTo compares targets, since each sharer of a history has its own copy of a server.
func (a *attempt) isTo(s *Server) bool {
	return a.server == s || a.server.hasTargetOf(s)
}

func (a *attempt) due() time.Time { return a.sent.Add(a.patience) }

func (a *attempt) isLate(now time.Time) bool { return a.pending() && !now.Before(a.due()) }

func (a *attempt) String() string {
	if a.result.outcome.usable() {
		return a.result.response.Reply.String()
	}
	return a.result.problem
}
