package connectivity

import (
	"context"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

const (
	askTimeout = 1500 * time.Millisecond
	askStagger = 150 * time.Millisecond
	askedRoots = 3 // of each family
)

// Evidence is what came of asking for the root's keys. A higher one says more.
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
}

// RootChecker asks root servers directly, past the cache and its backoffs.
type RootChecker struct {
	Exchanger transport.Exchanger
	// Anchor returns the root's DS records, or nil if the root is not validated.
	Anchor func() wire.Records
	Now    func() time.Time
}

// Roots asks a few of addrs, another whenever the last is late, and returns the most telling finding.
func (c RootChecker) Roots(ctx context.Context, addrs []netip.Addr, protocol wire.Protocol) (best Finding) {
	ctx, cancel := context.WithTimeout(ctx, askTimeout)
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
			go func() { findings <- c.ask(ctx, to) }()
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

func (c RootChecker) ask(ctx context.Context, to transport.Target) Finding {
	m, err := exchange(ctx, c.Exchanger, to, wire.Message{
		Question: wire.Question{Name: wire.Root, Type: wire.TypeDNSKEY},
		EDNS:     wire.EDNS{Present: true, Size: wire.UDPSize, DO: true},
	})
	switch {
	case transport.IsNoRoute(err):
		return Finding{Evidence: NoRoute}
	case err != nil:
		return Finding{Evidence: Silent}
	case m.Flags.Has(wire.RA) || m.Rcode != wire.NoError: // root servers never offer recursion
		return Finding{Evidence: Impostor}
	}
	return c.judge(wire.Find(m.Answer, wire.Root, wire.TypeDNSKEY))
}

// judge checks the root's keys now, and failing that at a time when their signature says it was valid.
func (c RootChecker) judge(keys *wire.RRset) Finding {
	anchor := c.Anchor()
	if anchor == nil {
		return Finding{Evidence: Genuine}
	}
	if keys == nil || len(keys.Sigs) == 0 {
		return Finding{Evidence: Impostor}
	}
	validAt := func(t time.Time) bool {
		_, err := dnssec.Verifier{Now: t, Budget: new(dnssec.Budget)}.VerifyKeys(keys, anchor)
		return err == nil
	}
	switch from, until := dnssec.Validity(keys); {
	case validAt(c.Now()):
		return Finding{Evidence: Genuine}
	case validAt(from):
		return Finding{Evidence: OutOfTime, From: from, Until: until}
	}
	return Finding{Evidence: UnknownKey}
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
	if err == nil && m.Flags.Has(wire.TC) && to.Protocol == wire.UDP {
		to.Protocol = wire.TCP
		return exchange(ctx, via, to, query)
	}
	return m, err
}
