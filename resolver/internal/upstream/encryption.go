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

// upgrade is the choice of an encrypted transport for one query to a server that would be asked over UDP.
type upgrade struct {
	client *Client
	req    *Request
	server *Server
	now    time.Duration
}

// offer returns what says how to reach the server: its stub, else its signal, else nothing.
func (u *upgrade) offer() cache.AuthServer {
	if u.req.Zone.Transports != nil {
		return *u.req.Zone.Transports
	}
	return u.client.known.Signal(u.server.Name, u.now)
}

// target returns an encrypted way to the server, if one is known to work or the stub is strict.
func (u *upgrade) target(history []*attempt) (transport.Target, bool) {
	zone, offer := u.req.Zone, u.offer()
	if offer.Mode == cache.Strict {
		return u.strictTarget(offer, history), true
	}
	for _, protocol := range byWeight(offer) {
		to := zone.offeredTarget(*u.server, offer, protocol)
		if u.inBackoff(to) {
			continue
		}
		if trust, known := u.trustFor(offer, to); known {
			to.Trust = trust
			return to, true
		}
	}
	if offer.Mode == cache.Validated || zone.Transports != nil || !u.client.cfg.UseProbes {
		return transport.Target{}, false
	}
	return u.probedTarget() // no unvalidated signal turns off what a probe has found
}

// probedTarget returns an encrypted way to the server that a probe has found and that still works.
func (u *upgrade) probedTarget() (transport.Target, bool) {
	for _, protocol := range ProbedProtocols() {
		if to := probeTarget(*u.server, protocol); u.client.known.Probes.Works(endpoint(to), u.now) {
			return to, true
		}
	}
	return transport.Target{}, false
}

// strictTarget prefers a protocol that this question has not tried and that is not in backoff, but always gives one.
func (u *upgrade) strictTarget(offer cache.AuthServer, history []*attempt) transport.Target {
	var untried []transport.Target
	protocols := byWeight(offer)
	for _, protocol := range protocols {
		to := u.req.Zone.offeredTarget(*u.server, offer, protocol)
		if !slices.ContainsFunc(history, func(earlier *attempt) bool { return *earlier.via == to }) {
			untried = append(untried, to)
		}
	}
	for _, to := range untried {
		if !u.inBackoff(to) {
			return to
		}
	}
	if untried != nil {
		return untried[0]
	}
	return u.req.Zone.offeredTarget(*u.server, offer, protocols[0])
}

func (u *upgrade) inBackoff(to transport.Target) bool {
	return u.client.known.Health(endpoint(to), u.now).RetryAt > u.now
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
func (u *upgrade) trustFor(offer cache.AuthServer, to transport.Target) (trust transport.Trust, known bool) {
	trust = to.Trust
	trust.Anyone = trust.Roots == nil
	owner, named := tlsaOwner(u.server.Name, to.Protocol, to.Addr.Port())
	if offer.Mode != cache.Validated || !named {
		return trust, true
	}
	trust.TLSA, known = u.req.Directory.CachedTLSA(owner)
	return trust, known
}

// authenticateStrictly holds a strict stub's server to its TLSA records if it
// has any, and otherwise to the roots. Those inside the stub's own zone cannot be had first.
func (o *outgoing) authenticateStrictly() (err error) {
	if !o.req.Zone.strict() {
		return nil
	}
	name, to := o.attempt.server.Name, *o.via
	if !to.Protocol.Encrypted() {
		return fmt.Errorf("the stub is strict, and %s is not encrypted", to.Protocol)
	}
	owner, named := tlsaOwner(name, to.Protocol, to.Addr.Port())
	if !named || to.Trust.Pin != "" || name.Within(o.req.Zone.Name) {
		return nil
	}
	to.Trust.TLSA, err = o.req.Directory.FetchTLSA(owner)
	o.via = new(to)
	return err
}
