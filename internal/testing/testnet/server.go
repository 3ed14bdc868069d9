package testnet

import (
	"context"
	"crypto/tls"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// Fault changes a server's correct reply to q. It returns what to send, or nil for silence.
type Fault func(q Query, reply *dns.Msg) *dns.Msg

// Server is one address that serves any number of zones.
type Server struct {
	Addr netip.Addr
	net  *Net

	mu        sync.Mutex
	zones     []*Zone
	faults    []Fault
	garble    Garbling
	delay     time.Duration
	recursive bool
	encrypted []wire.Protocol
	cert      *tls.Certificate
}

// NewServer adds a server with an IPv4 address and no zones.
func (n *Net) NewServer() *Server { return n.newServer(nthIPv4) }

// NewServer6 adds a server with an IPv6 address and no zones.
func (n *Net) NewServer6() *Server { return n.newServer(nthIPv6) }

// NewForwarder adds a server that answers for every zone, as a resolver would.
func (n *Net) NewForwarder() *Server {
	s := n.NewServer()
	s.recursive = true
	return s
}

func (n *Net) newServer(nthAddr func(int) netip.Addr) *Server {
	n.mu.Lock()
	defer n.mu.Unlock()
	s := &Server{net: n, Addr: nthAddr(len(n.servers) + 1)}
	n.servers[s.Addr] = s
	return s
}

// nthIPv4 counts through 198.18.0.0/16, which is reserved for benchmarks.
func nthIPv4(i int) netip.Addr { return netip.AddrFrom4([4]byte{198, 18, byte(i >> 8), byte(i)}) }

// nthIPv6 counts through 2001:db8::/112, which is reserved for documentation.
func nthIPv6(i int) netip.Addr {
	return netip.AddrFrom16([16]byte{0x20, 0x01, 0x0d, 0xb8, 14: byte(i >> 8), 15: byte(i)})
}

// Script replaces the server's faults, which apply in order.
func (s *Server) Script(faults ...Fault) *Server {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.faults = faults
	return s
}

// Garble makes the server one that has never heard of EDNS, and mangles its replies to queries that use it.
func (s *Server) Garble(g Garbling) *Server {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.garble = g
	return s
}

// Delay holds back each reply.
func (s *Server) Delay(d time.Duration) *Server {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.delay = d
	return s
}

// Encrypt lets the server speak these protocols too. Only Sockets presents the certificate.
func (s *Server) Encrypt(cert *tls.Certificate, protocols ...wire.Protocol) *Server {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.cert = cert
	s.encrypted = protocols
	return s
}

func (s *Server) speaks(protocol wire.Protocol) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return !protocol.Encrypted() || slices.Contains(s.encrypted, protocol)
}

func (s *Server) certificate(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.cert, nil
}

// Serve adds a zone, without any delegation to this server.
func (s *Server) Serve(z *Zone) *Server {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.zones = append(s.zones, z)
	return s
}

// Handler returns the server as a handler for real listeners.
func (s *Server) Handler() transport.Handler {
	return transport.HandlerFunc(func(ctx context.Context, req *transport.Request) []byte {
		return s.respond(ctx, req.Query, req.Protocol)
	})
}

func (s *Server) respond(ctx context.Context, raw []byte, protocol wire.Protocol) []byte {
	q := Query{Msg: new(dns.Msg), Server: s.Addr, Protocol: protocol}
	if q.Unpack(raw) != nil || len(q.Question) != 1 {
		return nil
	}
	q.Name = strings.ToLower(q.Question[0].Name)
	q.Type = q.Question[0].Qtype
	s.net.record(q)
	s.mu.Lock()
	faults, garble, delay := s.faults, s.garble, s.delay
	s.mu.Unlock()
	select {
	case <-time.After(delay):
	case <-ctx.Done():
		return nil
	}
	if disturbance := s.net.disturbance.Load(); disturbance != nil {
		faults = append(slices.Clip(faults), *disturbance)
	}
	reply := s.answer(q)
	for _, fault := range faults {
		reply = fault(q, reply)
		if reply == nil {
			return nil
		}
	}
	if garble != nil && WithEDNS(q) {
		return garble(q, reply)
	}
	return pack(q, reply)
}

func (s *Server) answer(q Query) *dns.Msg {
	reply := new(dns.Msg).SetReply(q.Msg)
	opt := q.IsEdns0()
	if z := s.zoneFor(q); z != nil {
		z.answer(reply, q)
	} else {
		reply.Rcode = dns.RcodeRefused
	}
	if s.recursive {
		reply.Authoritative = false
		reply.RecursionAvailable = true
	}
	if opt != nil {
		reply.SetEdns0(wire.UDPSize, opt.Do())
	}
	return reply
}

// zoneFor returns the deepest zone for the name; for DS, the parent if the server has it.
func (s *Server) zoneFor(q Query) (best *Zone) {
	s.mu.Lock()
	zones := slices.Clone(s.zones)
	s.mu.Unlock()
	if s.recursive {
		zones = s.net.allZones()
	}
	rank := func(z *Zone) int {
		if q.Type == dns.TypeDS && z.Name == q.Name {
			return 0
		}
		return 1 + dns.CountLabel(z.Name)
	}
	for _, z := range zones {
		if !dns.IsSubDomain(z.Name, q.Name) {
			continue
		}
		if best == nil || rank(z) > rank(best) {
			best = z
		}
	}
	return best
}

func pack(q Query, reply *dns.Msg) []byte {
	reply.Compress = true
	limit := dns.MinMsgSize
	if opt := q.IsEdns0(); opt != nil {
		limit = int(opt.UDPSize())
	}
	if q.Protocol == wire.UDP && reply.Len() > limit {
		reply.Truncated = true
		reply.Answer = nil
		reply.Ns = nil
		reply.Extra = nil
	}
	return must(reply.Pack())
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Target returns the server's address, over TCP.
func (s *Server) Target() transport.Target {
	return transport.Target{Protocol: wire.TCP, Addr: netip.AddrPortFrom(s.Addr, 53)}
}
