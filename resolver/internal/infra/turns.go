package infra

import (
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
	// maxTurns bounds the clients that are remembered to have had one. At one turn a second, it is ample.
	maxTurns = 16
)

// death is a dead zone, and whose turn it is to test that.
type death struct {
	cause      *wire.Error
	lastSearch time.Duration
	// turns has each client's latest, the latest of all last.
	turns []turn
	// testing is the question that has had the last turn, and next one that waits for the next.
	testing, next *Ticket
	grant         Grant // testing's
	stillSending  bool
}

type turn struct {
	client netip.Addr
	at     time.Duration
	// taken counts the client's turns.
	taken int
}

func (t turn) nextAt() time.Duration { return t.at + min(minTurnGap<<min(t.taken, 8), maxTurnGap) }

// askForTurn gives a question the turn if its client is due one, and lets one more wait for the next.
// A question keeps its turn for all that it asks of the zone: a minimised name, the whole name, and the keys.
func (d *death) askForTurn(a *Asker, now time.Duration) Permit {
	if d.testing == a.Ticket {
		return Permit{Grant: d.grant}
	}
	own := turn{client: a.Client, taken: -1}
	if i := slices.IndexFunc(d.turns, func(t turn) bool { return t.client == a.Client }); i >= 0 {
		own = d.turns[i]
	}
	if own.taken >= 0 && now < own.nextAt() {
		return d.whileNotDue(own, now)
	}
	if d.next != nil && d.next != a.Ticket {
		return Permit{Grant: Never}
	}
	d.next = a.Ticket
	if d.stillSending {
		return Permit{Grant: NotYet}
	}
	if free := d.turns[len(d.turns)-1].at + minTurnGap; d.testing != nil && now < free {
		return Permit{Grant: NotYet, Until: free}
	}
	d.giveTurn(a.Ticket, turn{client: a.Client, at: now, taken: own.taken + 1})
	return Permit{Grant: d.grant}
}

func (d *death) whileNotDue(own turn, now time.Duration) Permit {
	isTakingFirstTurn := own.taken == 0 && d.testing != nil && d.turns[len(d.turns)-1] == own
	if isTakingFirstTurn && now < own.at+briefly {
		return Permit{Grant: NotYet, Until: own.at + briefly}
	}
	return Permit{Grant: Never}
}

func (d *death) giveTurn(ticket *Ticket, t turn) {
	d.turns = slices.DeleteFunc(d.turns, func(other turn) bool { return other.client == t.client })
	d.turns = append(d.turns[max(len(d.turns)+1-maxTurns, 0):], t)
	d.testing = ticket
	d.next = nil
	d.stillSending = true
	d.grant = OnceEach
	if t.at-d.lastSearch >= searchAgainAfter {
		d.lastSearch = t.at
		d.grant = Freely
	}
}
