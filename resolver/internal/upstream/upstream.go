// Package upstream puts one question to one zone's servers, and keeps at it until
// one of them gives a usable reply. It knows nothing of the walk or of validation.
//
// Real servers are slow, lossy and half right, and any one packet may be forged.
// So two things are kept apart. What a question tries next follows from its own
// history, which is forgotten when it ends: see plan.go and remedy.go, which do no
// I/O. What is remembered about a server is shared by every question, and so it
// takes more evidence. That is for package infra to weigh, which is told what each query showed.
package upstream

import (
	"context"
	"crypto/rand"
	"log/slog"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/infra"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/share"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// Config sets up a Client.
type Config struct {
	Exchanger transport.Exchanger
	// Servers is what is remembered.
	Servers *cache.Servers
	// Shares bounds sockets, and counts what is shed. Default pools of the client's own.
	Shares *share.Shares
	Logger *slog.Logger
	// OnQuery is told of each query that leaves.
	OnQuery func(wire.Protocol)

	SendCookies   bool
	RandomiseCase bool
	// TrustForwarders leaves validation to them, by not setting CD.
	TrustForwarders bool
	// UseProbes moves queries to the encrypted transports that Probe has found.
	UseProbes bool
}

// Client asks servers. It is safe for concurrent use.
type Client struct {
	cfg          Config
	network      trier // the Exchanger, if it is one
	open         openQuestions
	known        *infra.Servers
	cookieSecret atomic.Pointer[string]
	running      sync.WaitGroup
}

// New returns a client.
func New(cfg Config) *Client {
	if cfg.Shares == nil {
		cfg.Shares = share.New(share.Config{})
	}
	c := &Client{cfg: cfg, known: infra.New(cfg.Servers), open: newOpenQuestions(cfg.Shares)}
	c.network = trierOf(cfg.Exchanger)
	c.NetworkChanged()
	return c
}

// NetworkChanged forgets which address families work and what is near, and changes the cookies,
// by which servers could otherwise follow us from network to network (RFC 9018 §3).
func (c *Client) NetworkChanged() {
	c.known.NetworkChanged()
	c.cookieSecret.Store(new(rand.Text()))
}

// Distance returns the least that a round trip to the Internet takes from here, or zero if that is not known.
func (c *Client) Distance() time.Duration { return c.known.Distance() }

// Wait returns once no query is in flight. End every Request.Network, and close every Inquiry, first.
func (c *Client) Wait() { c.running.Wait() }

// Zone is whose servers are asked.
type Zone struct {
	Name wire.Name
	Role reply.Role
	// Transports is a stub's own choice of them. If it is nil, signals and probes decide.
	Transports *cache.AuthServer
	// InOrder asks the servers by their Place, and not the nearest first.
	InOrder bool
}

// String names the servers, for a sentence.
func (z *Zone) String() string {
	name := z.Name.String()
	if z.Name == wire.Root {
		name = "the root zone"
	}
	if z.Role == reply.Forwarder {
		return "forwarders for " + name
	}
	return "servers of " + name
}

// Configured reports whether the servers come from a route rather than from the DNS.
func (z *Zone) Configured() bool { return z.Role != reply.Delegated }

// Server is one address of a name server.
type Server struct {
	Name   wire.Name // zero for a configured address
	Target transport.Target
	// Place is where a configured server stands in its list.
	Place uint8
}

// ServerAt returns the server at an address that was learnt from the DNS.
func ServerAt(name wire.Name, addr netip.Addr) Server {
	return Server{Name: name, Target: transport.Target{Addr: netip.AddrPortFrom(addr, transport.PortDo53)}}
}

func (s *Server) hasTargetOf(other *Server) bool {
	return s.Target.Addr == other.Target.Addr && s.Target == other.Target
}

func (s Server) String() string {
	addr := s.Target.Addr.String()
	if s.Target.Addr.Port() == transport.PortDo53 {
		addr = s.Target.Addr.Addr().String()
	}
	if s.Target.Protocol != wire.UDP {
		addr = s.Target.String()
	}
	if s.Name == "" {
		return addr
	}
	return s.Name.String() + " (" + addr + ")"
}

func endpoint(t transport.Target) cache.Endpoint {
	return cache.Endpoint{Addr: t.Addr, Protocol: t.Protocol}
}

// Signatures says how much a question needs the DO bit, and so EDNS.
type Signatures uint8

// Needs for signatures.
const (
	// Unneeded is for a zone known to be unsigned: a server remembered to lack EDNS is asked without it.
	Unneeded Signatures = iota
	// Wanted always asks with DO first, but goes without as a last resort.
	Wanted
	// Required never goes without.
	Required
)

// Request is a question for one zone's servers.
type Request struct {
	Question wire.Question
	// Subnet is sent along, if it is valid (RFC 7871).
	Subnet     netip.Prefix
	Signatures Signatures
	// Minimised says that the name is an ancestor of the one wanted (RFC 9156). Many servers mishandle those,
	// so the question gives up early, nobody is blamed for that, and a denial is passed on unconfirmed.
	Minimised bool
	// ExpectsDenial says that the servers have just denied an ancestor of the name.
	ExpectsDenial bool
	// HasAlternative says that the caller has other servers to ask, so the question gives up early.
	HasAlternative bool
	// TrustForwarder leaves validation to it, by not setting CD.
	TrustForwarder bool
	// Partition is that of the cache. The same zone may have other servers in each, so they share no query.
	Partition uint64

	// Client is whom the question is charged to. Speculative says that it does not wait for the answer.
	Client      share.Client
	Speculative bool
	// Stop, unless nil, is closed when the answer is no longer wanted.
	Stop <-chan struct{}

	Zone      *Zone
	Directory Directory
	Budget    *Budget
	// Network ends when this machine leaves its present network. Queries may outlive their Inquiry, but not that.
	Network context.Context
	// Deadline is when the inquiry gives up.
	Deadline time.Time
	// Trace, if set, is told what became of each query.
	Trace func(Exchange)
}

// Directory knows where a zone's servers are. Only the Inquiry's goroutine calls it.
type Directory interface {
	// Known returns the servers whose addresses are at hand.
	Known() []Server
	// LastResort returns more, for when those have failed, and may make more lookups possible.
	LastResort() []Server
	// NoteZoneSilent says that no server has replied at all, so that none will say where another is.
	NoteZoneSilent()
	// CanLookUp reports whether some server's address is yet to be looked up.
	CanLookUp() bool
	// HasUnknownServer reports whether one of them is of a server that has no address so far.
	HasUnknownServer() bool
	// StartLookup looks one up, of the preferred type if it can, and calls done from any goroutine:
	// once with its result, and perhaps once with an interim finding.
	StartLookup(preferred wire.Type, done func(Finding))

	// CachedTLSA returns the usable TLSA records of owner, or false if it would have to wait for them.
	CachedTLSA(owner wire.Name) (records string, known bool)
	// FetchTLSA waits for them. It fails if they are bogus.
	FetchTLSA(owner wire.Name) (records string, err error)
}

// Finding is what came of looking up a server's address.
type Finding struct {
	Servers []Server
	// Err says why there are none, if that is worth telling.
	Err *wire.Error
	// Interim says that the lookup goes on.
	Interim bool
}

// Response is a usable reply, and how it came.
type Response struct {
	Reply    reply.Reply
	Server   Server
	Protocol wire.Protocol
	// Scope is how many bits of Request.Subnet the server says that the reply depends on. It may exceed those sent.
	Scope int
	// Signals are the SVCB sets in which servers announce their transports.
	Signals []wire.RRset
	// ForwardersError is a forwarder's extended error, with a text that says whose it is. It may be nil.
	ForwardersError *wire.Error
	// WithoutDO says that the query did not ask for signatures, so their absence proves nothing.
	WithoutDO bool
	// Unconfirmed marks a denial that may be wrong: its server may mind letter case, or know less than
	// one that is silent.
	Unconfirmed bool
}

// Exchange is one query and what became of it.
type Exchange struct {
	Server   Server
	Protocol wire.Protocol
	Sent     time.Time
	Took     time.Duration
	// Outcome says how it ended, in a few words.
	Outcome string
}
