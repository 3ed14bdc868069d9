// Package testnet is a signed DNS hierarchy in one process, with servers that
// can be scripted to misbehave. It signs with miekg/dns and shares no DNS logic
// with the resolver. Its addresses are fictions that no packet is ever sent to.
// Its functions panic on bad arguments, which are mistakes in a test.
package testnet

import (
	"context"
	"maps"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/roothints"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// Net is the hierarchy. It is a transport.Exchanger that works in memory, and so under testing/synctest.
type Net struct {
	// Root is the signed root zone, and TLD the signed zone "example.".
	Root, TLD *Zone

	skew        atomic.Int64
	offline     atomic.Bool
	disturbance atomic.Pointer[Fault]

	mu      sync.Mutex
	zones   map[string]*Zone
	servers map[netip.Addr]*Server
	log     []Query
}

// Query is a message that a server received.
type Query struct {
	*dns.Msg
	Server   netip.Addr
	Protocol wire.Protocol
	// Name is the question's, in lower case.
	Name string
	Type uint16
}

// New returns a hierarchy of the root and "example.".
func New() *Net {
	n := &Net{zones: map[string]*Zone{}, servers: map[netip.Addr]*Server{}}
	n.Root = n.Zone(".", "", Signed())
	n.TLD = n.Zone("example.", "", Signed())
	return n
}

// Now is the clock to give a resolver.
func (n *Net) Now() time.Time { return time.Now().Add(time.Duration(n.skew.Load())) }

// Advance moves Now.
func (n *Net) Advance(d time.Duration) { n.skew.Add(int64(d)) }

// GoOffline makes every exchange fail at once, as on a machine with no route.
func (n *Net) GoOffline() { n.offline.Store(true) }

// GoOnline undoes GoOffline.
func (n *Net) GoOnline() { n.offline.Store(false) }

// Disturb applies a fault to every reply of every server, after the server's own.
func (n *Net) Disturb(fault Fault) { n.disturbance.Store(&fault) }

// Hints returns the root's servers.
func (n *Net) Hints() (hints []roothints.Server) {
	for i, s := range n.Root.Servers {
		name := wire.MustName(n.Root.ServerNames[i])
		hints = append(hints, roothints.Server{Name: name, Addrs: []netip.Addr{s.Addr}})
	}
	return hints
}

// HintsText returns the root's servers as a hints file.
func (n *Net) HintsText() string {
	var text strings.Builder
	for _, hint := range n.Hints() {
		name := hint.Name.String()
		text.WriteString(". 3600000 NS " + name + "\n")
		text.WriteString(addressRecord(name, hint.Addrs[0]) + "\n")
	}
	return text.String()
}

// Queries returns the queries received so far that pass every filter.
func (n *Net) Queries(filters ...func(Query) bool) []Query {
	n.mu.Lock()
	defer n.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(n.log), func(q Query) bool {
		return slices.ContainsFunc(filters, func(keep func(Query) bool) bool { return !keep(q) })
	})
}

// ForgetQueries empties the log.
func (n *Net) ForgetQueries() {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.log = nil
}

// About selects queries for one name.
func About(name string) func(Query) bool {
	return func(q Query) bool { return q.Name == dns.Fqdn(name) }
}

// OfType selects queries for any of some types.
func OfType(types ...uint16) func(Query) bool {
	return func(q Query) bool { return slices.Contains(types, q.Type) }
}

// InMixedCase selects queries whose name has a capital.
func InMixedCase(q Query) bool { return q.Question[0].Name != q.Name }

// WithEDNS selects queries that have an OPT record.
func WithEDNS(q Query) bool { return q.IsEdns0() != nil }

// Not selects the other queries.
func Not(matches func(Query) bool) func(Query) bool { return func(q Query) bool { return !matches(q) } }

// First selects the first n queries that it is shown.
func First(n int) func(Query) bool {
	var seen atomic.Int64
	return func(Query) bool { return seen.Add(1) <= int64(n) }
}

// To selects queries to one server.
func To(s *Server) func(Query) bool { return func(q Query) bool { return q.Server == s.Addr } }

// Over selects queries over one protocol.
func Over(p wire.Protocol) func(Query) bool { return func(q Query) bool { return q.Protocol == p } }

// maxLog keeps a long-running demo or benchmark from growing without end.
const maxLog = 100_000

func (n *Net) record(q Query) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if len(n.log) < maxLog {
		n.log = append(n.log, q)
	}
}

func (n *Net) server(addr netip.Addr) *Server {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.servers[addr]
}

func errNoRoute() error { return &net.OpError{Op: "dial", Net: "udp", Err: syscall.ENETUNREACH} }
func errRefused() error { return &net.OpError{Op: "read", Net: "udp", Err: syscall.ECONNREFUSED} }

// Exchange implements transport.Exchanger.
func (n *Net) Exchange(ctx context.Context, to transport.Target, query []byte) ([]byte, error) {
	s := n.server(to.Addr.Addr())
	switch {
	case n.offline.Load():
		return nil, errNoRoute()
	case s == nil:
		n.record(Query{Server: to.Addr.Addr(), Protocol: to.Protocol})
		return nil, errRefused()
	case !s.speaks(to.Protocol):
		return nil, errRefused()
	}
	if reply := s.respond(ctx, query, to.Protocol); wire.Answers(reply, query) {
		return reply, nil
	}
	<-ctx.Done()
	return nil, ctx.Err()
}

// Servers returns every server.
func (n *Net) Servers() []*Server {
	n.mu.Lock()
	defer n.mu.Unlock()
	return slices.Collect(maps.Values(n.servers))
}
