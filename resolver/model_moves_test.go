package resolver_test

// The model of zones that change provider, are withdrawn and come back, while servers fail.

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/miekg/dns"
	"pgregory.net/rapid"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/wire"
)

const (
	parentsTTL = time.Hour
	childsTTL  = 100 * time.Second
	recordsTTL = 20 * time.Second
	staleFor   = 50 * time.Minute
	// recoversIn is the longest that a failure is remembered: that of a key, and then that of the name.
	recoversIn = time.Minute
)

type upheaval struct {
	Kind  string
	Name  string
	Sleep time.Duration
}

type upheavals struct {
	Signed bool
	Events []upheaval
}

func drawUpheavals(t *rapid.T) upheavals {
	kinds := []string{
		"ask", "ask", "ask", "ask", "ask", "ask", "sleep", "sleep", "sleep", "sleep",
		"move", "move and refuse", "withdraw", "fail the zone", "fail the parent", "heal", "heal",
	}
	event := rapid.Custom(func(t *rapid.T) upheaval {
		return upheaval{
			Kind:  rapid.SampledFrom(kinds).Draw(t, "kind"),
			Name:  rapid.SampledFrom([]string{"www", "mail", "alias", "www.sub"}).Draw(t, "name"),
			Sleep: time.Second * time.Duration(rapid.SampledFrom([]int{1, 21, 61, 130, 310, 2000, 3700}).Draw(t, "sleep")),
		}
	})
	return upheavals{rapid.Bool().Draw(t, "signed"), rapid.SliceOfN(event, 30, 80).Draw(t, "events")}
}

// tenure is one provider's time with the zone. Its number is the last byte of every address that it gives.
type tenure struct {
	zone, sub *testnet.Zone
	ended     time.Time // zero for the present one
	toldTTL   time.Time // when a reply first had its own NS set
}

type movingZone struct {
	w       *world
	key     *testnet.Key // nil if it is unsigned
	tenures []*tenure
	// parentFailsUntil and troubledUntil lie far ahead while the trouble lasts.
	parentFailsUntil, troubledUntil time.Time
	// lastFetched is when each provider last gave an address.
	lastFetched map[int]time.Time
	// deniedBefore is the first provider that has come since the zone was last seen denied.
	deniedBefore int
}

func (m *movingZone) present() *tenure { return m.tenures[len(m.tenures)-1] }

func (m *movingZone) end() {
	if t := m.present(); t.ended.IsZero() {
		time.Sleep(time.Second) // the cache cannot tell the order of what comes within one
		t.ended = time.Now()
		m.w.withdraw(t.zone)
	}
}

func (m *movingZone) begin() {
	records := fmt.Sprintf("www 20 A 10.0.0.%[1]d\nmail 20 A 10.0.0.%[1]d\nalias 20 CNAME www", len(m.tenures))
	t := &tenure{}
	if m.key == nil {
		t.zone = m.w.Zone("a.example", records)
	} else {
		t.zone = m.w.Zone("a.example", records, testnet.Signed(), testnet.NoDS()).SetKeys(m.key)
		m.w.TLD.Add(t.zone.Anchor())
	}
	t.sub = m.w.Zone("sub.a.example", records)
	m.tenures = append(m.tenures, t)
	m.script(t, nil)
}

// script has a provider tell its TTL in every reply, and then gives it a fault, which may be nil.
func (m *movingZone) script(t *tenure, fault testnet.Fault) {
	tellsTTL := testnet.Edit(func(reply *dns.Msg) {
		if reply.Authoritative {
			reply.Ns = append(reply.Ns, testnet.Records(t.zone.Name, "@ 100 NS ns1")...)
		}
	})
	if t.zone.Script(tellsTTL); fault != nil {
		t.zone.Script(fault)
	}
}

func (m *movingZone) play(e upheaval) {
	farAhead := time.Now().Add(1000 * day)
	switch e.Kind {
	case "ask":
		m.ask(e.Name + ".a.example")
	case "sleep":
		time.Sleep(e.Sleep)
	case "move", "move and refuse":
		if m.end(); e.Kind == "move and refuse" {
			m.script(m.present(), refuses)
			m.troubledUntil = later(m.troubledUntil, time.Now())
		}
		m.begin()
	case "withdraw":
		m.end()
	case "fail the zone":
		m.script(m.present(), servFail)
		m.troubledUntil = farAhead
	case "fail the parent":
		m.w.TLD.Script(servFail)
		m.parentFailsUntil = farAhead
		m.troubledUntil = farAhead
	case "heal":
		m.heal()
	}
}

func later(a, b time.Time) time.Time { return slices.MaxFunc([]time.Time{a, b}, time.Time.Compare) }

func (m *movingZone) heal() {
	m.w.TLD.Script()
	m.script(m.present(), nil)
	for _, until := range []*time.Time{&m.parentFailsUntil, &m.troubledUntil} {
		if until.After(time.Now()) {
			*until = time.Now()
		}
	}
}

func (m *movingZone) ask(name string) {
	var o outcome
	m.w.sent(func() { o = m.w.ask(name) })
	if o.Rcode == wire.ServFail || o.Stale {
		o.want(time.Since(m.troubledUntil) <= recoversIn, "no failure without an outage")
	}
	if o.Rcode == wire.NXDomain && !o.Stale && m.present().ended != (time.Time{}) {
		m.deniedBefore = len(m.tenures)
	}
	if o.Rcode == wire.NoError {
		m.checkAddress(o)
	}
}

func (m *movingZone) checkAddress(o outcome) {
	set := o.Records[len(o.Records)-1]
	provider := int(set.Data.First()[3])
	ended := m.tenures[provider].ended
	if isStale := o.Stale && set.TTL > uint32(recordsTTL.Seconds()); isStale {
		o.want(provider >= m.deniedBefore, "nothing from before the zone was denied")
		o.want(time.Since(m.lastFetched[provider]) <= recordsTTL+staleFor, "nothing too old to be stale")
		return
	}
	m.lastFetched[provider] = time.Now()
	t := m.tenures[provider]
	if t.toldTTL.IsZero() && !set.Name.Within(wire.MustName("sub.a.example")) {
		t.toldTTL = time.Now()
	}
	if ended.IsZero() {
		return
	}
	// The child's TTL counts once it has been told, and only a parent that answers can act on it.
	until := ended.Add(parentsTTL)
	if !t.toldTTL.IsZero() {
		until = slices.MinFunc([]time.Time{until, later(later(ended, t.toldTTL).Add(childsTTL), m.parentFailsUntil.Add(recoversIn))}, time.Time.Compare)
	}
	o.want(time.Until(until.Add(recordsTTL)) >= 0, "nothing from a provider whose time has passed")
}

func TestNoAnswerOutlivesItsDelegationOrADenial(t *testing.T) {
	checkInWorld(t, drawUpheavals, func(w *world, history upheavals) {
		w.cfg.MaxStale = staleFor
		m := movingZone{w: w, lastFetched: map[int]time.Time{}}
		if history.Signed {
			m.key = testnet.NewKey("a.example.", dns.ECDSAP256SHA256)
		}
		m.begin()
		for _, e := range history.Events {
			m.play(e)
		}
	})
}
