package connectivity

// A VPN to which the system sends every name.

import (
	"context"
	"fmt"
	"net/netip"
	"reflect"
	"slices"
	"strings"

	"github.com/rootward/rootward/internal/host/sysdns"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

// Signatures says what a VPN's resolver does with DNSSEC's. It is found out once, when the VPN comes up.
type Signatures string

// What may be found.
const (
	NotKnown Signatures = "not_known" // it has not answered yet, and its answers are validated
	Passed   Signatures = "passed"
	Dropped  Signatures = "dropped" // its answers cannot be validated
)

// Tunnel is a VPN that has every name.
type Tunnel struct {
	Link       string       `json:"link"`
	Servers    []netip.Addr `json:"servers"`
	Signatures Signatures   `json:"signatures"`

	onlyWay  string // see onlyWayTo
	bypassed bool   // whoever answers may be the outer network, which must not switch validation off
}

func (t *Tunnel) route() resolver.Route {
	route := resolver.Route{Zone: ".", Servers: texts(t.Servers), Forward: true, Link: t.onlyWay}
	route.Insecure = t.Signatures == Dropped
	return route
}

func (t *Tunnel) String() string {
	return fmt.Sprintf("the resolver of %s (%s)", vpnName(t.Link), strings.Join(texts(t.Servers), ", "))
}

func vpnName(link string) string { return strings.TrimSpace("the VPN " + link) }

// followVPN gives every name to the VPN that claims them, or takes them back. Either way the cache is emptied,
// since a company's resolver may have other answers for any name.
func (s *Supervisor) followVPN(links []sysdns.Link) {
	old, next := s.vpn.Load(), s.tunnelAmong(links)
	if old != nil && next != nil && old.Link == next.Link {
		if old.Signatures == Passed || slices.Equal(old.Servers, next.Servers) {
			next.Signatures = old.Signatures
		}
	}
	if reflect.DeepEqual(old, next) {
		return
	}
	s.holdsVPNsWord.Store(true)
	defer s.holdsVPNsWord.Store(next != nil)
	s.vpn.Store(next)
	s.useRoutes(s.LocalRoutes())
	if old == nil || next == nil || old.Link != next.Link || !slices.Equal(old.Servers, next.Servers) {
		s.opts.Resolver.Cache().Clear() // the root's own records too, which may not have been validated
	}
}

// CacheHoldsVPNsWord reports whether the cache may have answers of a VPN that has every name, or has just had them.
func (s *Supervisor) CacheHoldsVPNsWord() bool { return s.vpn.Load() != nil || s.holdsVPNsWord.Load() }

// tunnelAmong returns nil if no VPN has every name, or the owner has chosen otherwise.
func (s *Supervisor) tunnelAmong(links []sysdns.Link) *Tunnel {
	if len(links) == 0 || !hasAllNames(links[0]) || !s.opts.LocalNames || s.configuredRoot() != nil {
		return nil
	}
	link := links[0]
	return &Tunnel{
		Link:       link.Interface,
		Servers:    link.Servers,
		Signatures: NotKnown,
		onlyWay:    onlyWayTo(link),
		bypassed:   link.Bypassed,
	}
}

// diagnoseVPN never finds a portal, which could be opened: no later trouble may switch validation off.
func (s *Supervisor) diagnoseVPN(ctx context.Context, t *Tunnel) Status {
	f := Finding{Evidence: Silent}
	if t.Signatures != Dropped {
		f = s.tryRoute(ctx, t.route())
	}
	if f.Evidence >= UnknownKey {
		s.noteSignatures(t, Passed)
		working := "every name goes to " + t.String()
		if s.checker.Anchor() != nil {
			working += ", and its answers are validated"
		}
		status := s.describe(f, working, "")
		if status.State == Online {
			status.State = VPN
		}
		return status
	}
	found := NotKnown
	if t.Signatures != Passed && !t.bypassed {
		found = s.askForSignatures(ctx, t)
	}
	if found == Dropped || (found == Passed && t.Signatures == Dropped) {
		s.noteSignatures(t, Dropped)
		const format = "every name goes to %s, which passes no signatures on, so nothing is validated"
		return Status{State: VPN, Detail: fmt.Sprintf(format, t)}
	}
	s.noteSignatures(t, found)
	const format = "every name goes to %s, which gives no answer that validates; mend the VPN, or take it down"
	return Status{State: Offline, Detail: fmt.Sprintf(format, t)}
}

// noteSignatures keeps the first that is found out.
func (s *Supervisor) noteSignatures(t *Tunnel, found Signatures) {
	if t.Signatures != NotKnown || found == NotKnown {
		return
	}
	judged := *t
	judged.Signatures = found
	s.vpn.Store(&judged)
	s.useRoutes(s.LocalRoutes())
}

// askForSignatures finds Dropped only if a resolver answers, and none with a signature. Silence shows nothing.
func (s *Supervisor) askForSignatures(ctx context.Context, t *Tunnel) Signatures {
	servers := t.Servers[:min(len(t.Servers), maxSystemServers)]
	results := make(chan Signatures, len(servers))
	for _, addr := range servers {
		go func() { results <- s.signaturesOf(ctx, addr, t.onlyWay) }()
	}
	found := NotKnown
	for range servers {
		if next := <-results; found == NotKnown || next == Passed {
			found = next
		}
	}
	if ctx.Err() != nil {
		return NotKnown
	}
	return found
}

func (s *Supervisor) signaturesOf(ctx context.Context, addr netip.Addr, link string) Signatures {
	ctx, cancel := context.WithTimeout(ctx, askTimeout)
	defer cancel()
	to, query := do53(addr), signedQuery(wire.TypeSOA)
	to.Link = link
	query.Flags = wire.RD | wire.CD
	m, err := exchange(ctx, s.opts.Settings.Exchanger, to, query)
	if err != nil || m.Rcode == wire.ServFail {
		return NotKnown
	}
	if !isSigned(wire.Find(m.Answer, wire.Root, wire.TypeSOA)) {
		return Dropped
	}
	return Passed
}
