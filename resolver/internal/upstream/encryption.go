package upstream

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// handshakePatience is added before Do53 is tried beside an encrypted query, which may need a new connection.
const handshakePatience = 500 * time.Millisecond

func (z *Zone) strict() bool { return z.Transports != nil && z.Transports.Mode == cache.Strict }

// transports returns what says how to reach a server: its stub, else its signal, else nothing.
func (c *Client) transports(z *Zone, name wire.Name, now time.Duration) cache.AuthServer {
	if z.Transports != nil {
		return *z.Transports
	}
	if signal := c.cfg.Servers.AuthServer(name); now < signal.Expires {
		return signal
	}
	return cache.AuthServer{}
}

// byWeight returns the protocols to try, in order. It is empty when the draw falls to Do53.
func byWeight(offer cache.AuthServer) []wire.Protocol {
	dot, doq := int(offer.Weights.DoT), int(offer.Weights.DoQ)
	if dot+doq == 0 {
		return nil
	}
	total := max(dot+doq, 100)
	if offer.Mode == cache.Strict {
		total = dot + doq
	}
	switch draw := rand.IntN(total); {
	case draw >= doq+dot:
		return nil
	case dot == 0:
		return []wire.Protocol{wire.DoQ}
	case doq == 0:
		return []wire.Protocol{wire.DoT}
	case draw < doq:
		return []wire.Protocol{wire.DoQ, wire.DoT}
	}
	return []wire.Protocol{wire.DoT, wire.DoQ}
}

// encryptedTarget returns an encrypted way to a's server, if one is known to work or the stub is strict.
func (in *Inquiry) encryptedTarget(a *attempt) (transport.Target, bool) {
	zone := in.req.Zone
	offer := in.client.transports(zone, a.server.Name, a.sentAt)
	if offer.Mode == cache.Strict {
		return in.strictTarget(a, offer), true
	}
	for _, protocol := range byWeight(offer) {
		to := zone.offeredTarget(*a.server, offer, protocol)
		if in.client.inBackoff(to, a.sentAt) {
			continue
		}
		if trust, known := in.trustFor(*a.server, offer, to); known {
			to.Trust = trust
			return to, true
		}
	}
	if offer.Mode == cache.Validated || zone.Transports != nil || !in.client.cfg.UseProbes {
		return transport.Target{}, false
	}
	return in.client.probedTarget(*a.server, a.sentAt) // no unvalidated signal turns off what a probe has found
}

// strictTarget prefers a protocol that this question has not tried and that is not in backoff, but always gives one.
func (in *Inquiry) strictTarget(a *attempt, offer cache.AuthServer) transport.Target {
	var untried []transport.Target
	protocols := byWeight(offer)
	for _, protocol := range protocols {
		to := in.req.Zone.offeredTarget(*a.server, offer, protocol)
		if !slices.ContainsFunc(in.state.attempts, func(earlier *attempt) bool { return *earlier.via == to }) {
			untried = append(untried, to)
		}
	}
	for _, to := range untried {
		if !in.client.inBackoff(to, a.sentAt) {
			return to
		}
	}
	if untried != nil {
		return untried[0]
	}
	return in.req.Zone.offeredTarget(*a.server, offer, protocols[0])
}

func (c *Client) inBackoff(to transport.Target, now time.Duration) bool {
	return c.cfg.Servers.Health(endpoint(to), now).RetryAt > now
}

func (z *Zone) offeredTarget(s Server, offer cache.AuthServer, protocol wire.Protocol) transport.Target {
	to, port := s.Target, offeredPort(offer, protocol)
	neverDo53 := offer.Mode == cache.Strict || offer.Weights.DoT+offer.Weights.DoQ == 100
	if z.Transports != nil && neverDo53 && to.Addr.Port() != transport.PortDo53 {
		port = to.Addr.Port() // the stub's port cannot be meant for Do53
	}
	to.Protocol = protocol
	to.Addr = netip.AddrPortFrom(to.Addr.Addr(), port)
	if to.Name == "" && s.Name != "" {
		to.Name = strings.TrimSuffix(s.Name.String(), ".")
	}
	return to
}

func offeredPort(offer cache.AuthServer, protocol wire.Protocol) uint16 {
	if protocol == wire.DoQ {
		return cmp.Or(offer.PortDoQ, transport.PortTLS)
	}
	return cmp.Or(offer.PortDoT, transport.PortTLS)
}

// TLSAOwners returns the names of the TLSA records for the transports that a server offers.
func TLSAOwners(server wire.Name, offer cache.AuthServer) (owners []wire.Name) {
	for protocol, weight := range map[wire.Protocol]uint8{wire.DoT: offer.Weights.DoT, wire.DoQ: offer.Weights.DoQ} {
		if owner, ok := tlsaOwner(server, protocol, offeredPort(offer, protocol)); ok && weight > 0 {
			owners = append(owners, owner)
		}
	}
	return owners
}

// tlsaOwner returns false if the server has no name, or too long a one.
func tlsaOwner(server wire.Name, protocol wire.Protocol, port uint16) (wire.Name, bool) {
	carrier := "_tcp"
	if protocol == wire.DoQ {
		carrier = "_udp"
	}
	service, fits := server.Child(carrier)
	if server == "" || !fits {
		return "", false
	}
	return service.Child(fmt.Sprint("_", port))
}

// trustFor says what certificate to accept. It returns false if that cannot be known without waiting.
func (in *Inquiry) trustFor(s Server, offer cache.AuthServer, to transport.Target) (trust transport.Trust, known bool) {
	trust = to.Trust
	trust.Anyone = trust.Roots == nil
	owner, named := tlsaOwner(s.Name, to.Protocol, to.Addr.Port())
	if offer.Mode != cache.Validated || !named {
		return trust, true
	}
	trust.TLSA, known = in.req.Directory.CachedTLSA(owner)
	return trust, known
}

// authenticateStrictly holds a strict stub's server to its TLSA records if it
// has any, and otherwise to the roots. Those inside the stub's own zone cannot be had first.
func (in *Inquiry) authenticateStrictly(query *outgoing) (err error) {
	if !in.req.Zone.strict() {
		return nil
	}
	name, to := query.attempt.server.Name, *query.via
	if !to.Protocol.Encrypted() {
		return fmt.Errorf("the stub is strict, and %s is not encrypted", to.Protocol)
	}
	owner, named := tlsaOwner(name, to.Protocol, to.Addr.Port())
	if !named || to.Trust.Pin != "" || name.Within(in.req.Zone.Name) {
		return nil
	}
	to.Trust.TLSA, err = in.req.Directory.FetchTLSA(owner)
	query.via = new(to)
	return err
}
