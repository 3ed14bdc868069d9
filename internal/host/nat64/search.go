package nat64

// The name ipv4only.arpa has two IPv4 addresses and no others. A resolver that
// makes up IPv6 addresses for it (DNS64) thereby shows the prefix that it uses.

import (
	"context"
	"math/rand/v2"
	"net/netip"
	"sync"
	"time"

	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

const (
	maxResolvers  = 6
	searchTimeout = 1500 * time.Millisecond
	// stagger is how long one resolver has before the next is asked.
	stagger = 200 * time.Millisecond
)

// answer is what a resolver said. Its prefix is zero if that resolver makes up no addresses.
type answer struct {
	prefix netip.Prefix
	ttl    time.Duration
}

// search asks the resolvers in turn until one shows a prefix. It returns nil if none answers.
func search(ctx context.Context, via transport.Exchanger, resolvers []netip.Addr) (found *answer) {
	var asking sync.WaitGroup
	defer asking.Wait()
	ctx, cancel := context.WithTimeout(ctx, searchTimeout)
	defer cancel()
	resolvers = resolvers[:min(len(resolvers), maxResolvers)]
	answers := make(chan *answer, len(resolvers))
	for i, resolver := range resolvers {
		asking.Go(func() { answers <- askAfter(ctx, time.Duration(i)*stagger, via, resolver) })
	}
	for range resolvers {
		next := <-answers
		if next == nil {
			continue
		}
		found = next
		if found.prefix.IsValid() {
			break
		}
	}
	return found
}

func askAfter(ctx context.Context, delay time.Duration, via transport.Exchanger, resolver netip.Addr) *answer {
	select {
	case <-time.After(delay):
		return ask(ctx, via, resolver)
	case <-ctx.Done():
		return nil
	}
}

func ask(ctx context.Context, via transport.Exchanger, resolver netip.Addr) *answer {
	query := wire.Message{
		ID:       uint16(rand.Uint32()),
		Flags:    wire.RD, // with CD, no addresses would be made up
		Question: wire.Question{Name: wire.MustName("ipv4only.arpa"), Type: wire.TypeAAAA},
	}
	to := transport.Target{Addr: netip.AddrPortFrom(resolver, transport.PortDo53)}
	raw, err := via.Exchange(ctx, to, query.Append(nil))
	if err != nil {
		return nil
	}
	m, err := wire.Parse(raw)
	if err != nil || m.Rcode == wire.ServFail {
		return nil
	}
	set := wire.Find(m.Answer, query.Question.Name, wire.TypeAAAA)
	if set == nil {
		return new(answer)
	}
	for addr := range set.Addresses {
		if prefix, ok := prefixOf(addr); ok {
			return &answer{prefix: prefix, ttl: time.Duration(set.TTL) * time.Second}
		}
	}
	return new(answer)
}

// prefixOf finds the prefix with which addr was made from an address of ipv4only.arpa. Only zeros may
// follow the embedded address, so a prefix that itself holds those four bytes cannot mislead.
func prefixOf(addr netip.Addr) (netip.Prefix, bool) {
	if addr.Is4In6() || !addr.IsGlobalUnicast() {
		return netip.Prefix{}, false
	}
	for _, bits := range prefixLengths() {
		prefix := netip.PrefixFrom(addr, bits).Masked()
		for _, last := range []byte{170, 171} {
			if Embed(prefix, netip.AddrFrom4([4]byte{192, 0, 0, last})) == addr {
				return prefix, true
			}
		}
	}
	return netip.Prefix{}, false
}
