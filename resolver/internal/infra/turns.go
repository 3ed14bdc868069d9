package infra

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/rootward/rootward/wire"
)

const (
	// A client's turns at testing a dead zone are this far apart at first, and then twice as far each time.
	// Turns of different clients are always this far apart.
	minTurnGap = time.Second
	// maxTurnGap leaves a second, of the five that RFC 9520 §3.2 suggests, for the next question to come.
	maxTurnGap = 4 * time.Second
	// briefly is how long a client's other questions wait for its first turn, since browsers ask three at once.
	briefly = 300 * time.Millisecond
	// maxTurns bounds the clients that are remembered to have had one: a minute's worth.
	maxTurns = 64
)

// death is a dead zone, and whose turn it is to test that.
type death struct {
	cause      *wire.Error
	lastSearch time.Duration
	turns      turns

	// testing is the question that has had the last turn, if any has.
	testing      *Ticket
	grant        Grant // testing's
	stillSending bool
	// next waits for the next turn.
	next *Asker
}

// taker is whom a turn is counted against. All speculation is one, so that it costs no client a turn.
type taker struct {
	addr        netip.Addr
	speculation bool
}

func takerOf(a *Asker) taker {
	if a.Speculative {
		return taker{speculation: true}
	}
	return taker{addr: a.Client.Addr}
}

type turn struct {
	taker taker
	at    time.Duration
	// earlier counts the taker's turns before this one.
	earlier int
}

func (t turn) nextAt() time.Duration { return t.at + min(minTurnGap<<min(t.earlier, 8), maxTurnGap) }

// turns has each taker's latest, the latest of all last.
type turns []turn

func (ts turns) with(t turn) turns {
	ts = slices.DeleteFunc(ts, func(other turn) bool { return other.taker == t.taker })
	return append(ts[max(len(ts)+1-maxTurns, 0):], t)
}

// indexOf returns -1 for one who has had none.
func (ts turns) indexOf(who taker) int {
	return slices.IndexFunc(ts, func(t turn) bool { return t.taker == who })
}

func (ts turns) countIn(prefix netip.Prefix) (n int) {
	for _, t := range ts {
		if prefix.Contains(t.taker.addr) {
			n++
		}
	}
	return n
}

// favour reports whether a newcomer takes the place of the one who waits. The client whose last turn is longest ago
// goes first. Of two that have had none, the one whose address is harder to come by does.
func (ts turns) favour(newcomer, waiting *Asker) bool {
	if newcomer.Speculative || waiting.Speculative {
		return !newcomer.Speculative
	}
	a, b := takerOf(newcomer), takerOf(waiting)
	byPrefix := ts.countIn(newcomer.Client.Prefix()) - ts.countIn(waiting.Client.Prefix())
	order := cmp.Or(ts.indexOf(a)-ts.indexOf(b), byPrefix)
	if order == 0 {
		return waiting.Client.Unproven && !newcomer.Client.Unproven
	}
	return order < 0
}

// askForTurn gives a question the turn if its client is due one, and lets one more wait for the next.
// A question keeps its turn for all that it asks of the zone: a minimised name, the whole name, and the keys.
func (d *death) askForTurn(a *Asker, now time.Duration) Permit {
	if d.testing == a.Ticket {
		return Permit{Grant: d.grant}
	}
	wanted := turn{taker: takerOf(a), at: now}
	if i := d.turns.indexOf(wanted.taker); i >= 0 {
		if now < d.turns[i].nextAt() {
			return d.whileNotDue(d.turns[i], now)
		}
		wanted.earlier = d.turns[i].earlier + 1
	}
	if d.next != nil && d.next != a && !d.turns.favour(a, d.next) {
		return Permit{Grant: Never}
	}
	d.next = a
	if d.stillSending {
		return Permit{Grant: NotYet}
	}
	if d.testing != nil && now < d.latest().at+minTurnGap {
		return Permit{Grant: NotYet, Until: d.latest().at + minTurnGap}
	}
	d.giveTurn(a.Ticket, wanted)
	return Permit{Grant: d.grant}
}

// latest is the turn of testing, which must not be nil.
func (d *death) latest() turn { return d.turns[len(d.turns)-1] }

func (d *death) whileNotDue(own turn, now time.Duration) Permit {
	isTakingFirstTurn := own.earlier == 0 && d.testing != nil && d.latest() == own
	if isTakingFirstTurn && now < own.at+briefly {
		return Permit{Grant: NotYet, Until: own.at + briefly}
	}
	return Permit{Grant: Never}
}

func (d *death) giveTurn(ticket *Ticket, t turn) {
	d.turns = d.turns.with(t)
	d.testing = ticket
	d.next = nil
	d.stillSending = true
	d.grant = OnceEach
	if t.at-d.lastSearch >= searchAgainAfter {
		d.lastSearch = t.at
		d.grant = Freely
	}
}
