package connectivity

import (
	"context"
	"math/rand/v2"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

const (
	askTimeout = 1500 * time.Millisecond
	askStagger = 150 * time.Millisecond
	askedRoots = 3 // of each family
	// keysTimeout allows for a set that does not fit in UDP, and so takes three round trips.
	keysTimeout = 3 * askTimeout
)

// Evidence is what came of asking for the root's SOA, and its keys. A higher one says more.
type Evidence uint8

// Kinds of evidence.
const (
	NoRoute Evidence = iota
	Silent
	// Impostor is a reply that no root server would give.
	Impostor
	// UnknownKey is a signed reply, from what seems a root server, that no anchor matches.
	UnknownKey
	// OutOfTime is the root's own signature, but not for the time on our clock.
	OutOfTime
	Genuine
)

// Finding is the evidence and, with OutOfTime, when the signature is valid.
type Finding struct {
	Evidence    Evidence
	From, Until time.Time
	// Cause is why a route to other resolvers has given no answer that validates.
	Cause string
}

// RootChecker asks root servers directly, past the cache and its backoffs.
type RootChecker struct {
	Exchanger transport.Exchanger
	// Anchor returns the root's DS records, or nil if the root is not validated.
	Anchor func() wire.Records
	Now    func() time.Time

	keys atomic.Pointer[wire.RRset] // the last that proved genuine
}

// Roots asks a few of addrs, another whenever the last is late, and returns the most telling finding.
func (c *RootChecker) Roots(ctx context.Context, addrs []netip.Addr, protocol wire.Protocol) (best Finding) {
	ctx, cancel := context.WithCancel(ctx)
	soaBy := time.Now().Add(askTimeout)
	addrs = sample(addrs)
	findings := make(chan Finding, len(addrs))
	pending := 0
	defer func() {
		cancel()
		for range pending {
			<-findings
		}
	}()
	for best.Evidence < OutOfTime && len(addrs)+pending > 0 {
		var late <-chan time.Time
		if len(addrs) > 0 {
			to := transport.Target{Protocol: protocol, Addr: netip.AddrPortFrom(addrs[0], transport.PortDo53)}
			go func() { findings <- c.ask(ctx, to, soaBy) }()
			addrs = addrs[1:]
			pending++
			late = time.After(askStagger)
		}
		select {
		case f := <-findings:
			pending--
			if f.Evidence > best.Evidence {
				best = f
			}
		case <-late:
		}
	}
	return best
}

// sample picks some addresses at random, the families in turn. A family that has too few repeats them.
func sample(addrs []netip.Addr) (picked []netip.Addr) {
	var ipv4, ipv6 []netip.Addr
	for _, i := range rand.Perm(len(addrs)) {
		if addrs[i].Is4() {
			ipv4 = append(ipv4, addrs[i])
		} else {
			ipv6 = append(ipv6, addrs[i])
		}
	}
	for i := range askedRoots {
		for _, family := range [][]netip.Addr{ipv4, ipv6} {
			if len(family) > 0 {
				picked = append(picked, family[i%len(family)])
			}
		}
	}
	return picked
}

// ask begins with the SOA. That fits in UDP, so an impostor there cannot send us on to the real server over TCP.
// It is also signed afresh each day, and so shows a slow clock that the keys' signature would allow.
func (c *RootChecker) ask(ctx context.Context, to transport.Target, soaBy time.Time) Finding {
	soa, failure := c.fetch(ctx, to, wire.TypeSOA, soaBy)
	if failure != nil {
		return *failure
	}
	if f := c.judge(c.keys.Load(), soa); f.Evidence == Genuine || !isSigned(soa) {
		return f
	}
	keys, failure := c.fetch(ctx, to, wire.TypeDNSKEY, time.Now().Add(keysTimeout))
	if failure != nil {
		return *failure
	}
	f := c.judge(keys, soa)
	if f.Evidence == Genuine {
		c.keys.Store(keys)
	}
	return f
}

// fetch returns one of the root's own sets, which may be nil, or else why no root server has answered.
func (c *RootChecker) fetch(
	ctx context.Context, to transport.Target, t wire.Type, by time.Time,
) (*wire.RRset, *Finding) {
	ctx, cancel := context.WithDeadline(ctx, by)
	defer cancel()
	m, err := exchange(ctx, c.Exchanger, to, signedQuery(t))
	switch {
	case transport.IsNoRoute(err):
		return nil, &Finding{Evidence: NoRoute}
	case err != nil:
		return nil, &Finding{Evidence: Silent}
	case m.Flags.Has(wire.RA) || m.Rcode != wire.NoError: // root servers never offer recursion
		return nil, &Finding{Evidence: Impostor}
	}
	return wire.Find(m.Answer, wire.Root, t), nil
}

func signedQuery(t wire.Type) wire.Message {
	return wire.Message{
		Question: wire.Question{Name: wire.Root, Type: t},
		EDNS:     wire.EDNS{Present: true, Size: wire.UDPSize, DO: true},
	}
}

func isSigned(set *wire.RRset) bool { return set != nil && len(set.Sigs) > 0 }

// judge checks the root's keys from the anchor, and its SOA from them. Either may be nil.
func (c *RootChecker) judge(keys, soa *wire.RRset) Finding {
	anchor := c.Anchor()
	if anchor == nil {
		return Finding{Evidence: Genuine}
	}
	if !isSigned(keys) {
		return Finding{Evidence: Impostor}
	}
	ofKeys := c.checkTimes(keys, UnknownKey, func(v dnssec.Verifier) bool {
		_, err := v.VerifyKeys(keys, anchor)
		return err == nil
	})
	if ofKeys.Evidence != Genuine {
		return ofKeys
	}
	if !isSigned(soa) {
		return Finding{Evidence: Impostor}
	}
	return c.checkTimes(soa, Impostor, func(v dnssec.Verifier) bool {
		_, err := v.Verify(soa, keys)
		return err == nil
	})
}

// checkTimes verifies a set now, and failing that at a time when its signature says it was valid.
func (c *RootChecker) checkTimes(set *wire.RRset, ifNever Evidence, verifies func(dnssec.Verifier) bool) Finding {
	validAt := func(t time.Time) bool { return verifies(dnssec.Verifier{Now: t, Budget: new(dnssec.Budget)}) }
	switch from, until := dnssec.Validity(set); {
	case validAt(c.Now()):
		return Finding{Evidence: Genuine}
	case validAt(from):
		return Finding{Evidence: OutOfTime, From: from, Until: until}
	}
	return Finding{Evidence: ifNever}
}

// exchange sends a query to one server under a fresh ID, going on to TCP if need be.
func exchange(
	ctx context.Context, via transport.Exchanger, to transport.Target, query wire.Message,
) (*wire.Message, error) {
	query.ID = uint16(rand.Uint32())
	raw, err := via.Exchange(ctx, to, query.Append(nil))
	if err != nil {
		return nil, err
	}
	m, err := wire.Parse(raw)
	offersUnwantedRecursion := err == nil && m.Flags.Has(wire.RA) && !query.Flags.Has(wire.RD) // that says enough
	if err == nil && m.Flags.Has(wire.TC) && to.Protocol == wire.UDP && !offersUnwantedRecursion {
		to.Protocol = wire.TCP
		return exchange(ctx, via, to, query)
	}
	return m, err
}
