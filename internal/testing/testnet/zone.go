package testnet

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/miekg/dns"
)

// Zone is a zone's records and keys. Records have a TTL of an hour unless they say otherwise; denials, five minutes.
type Zone struct {
	Name string
	// Servers serve the zone, under ServerNames.
	Servers     []*Server
	ServerNames []string

	net  *Net
	spec spec

	mu                    sync.Mutex
	records               map[string][]dns.RR
	keys                  []*Key
	inception, expiration time.Duration // from now
	chain                 []dns.RR      // NSEC or NSEC3, in order; nil until needed
}

// spec is what the options ask for.
type spec struct {
	algorithm          uint8
	nsec3, optOut      bool
	iterations         uint16
	servers            []*Server
	glueless           []string
	noDS, notDelegated bool
}

// Option changes how Net.Zone sets up a zone.
type Option func(*spec)

// Signed signs with ECDSA P-256 and NSEC.
func Signed() Option { return Algorithm(dns.ECDSAP256SHA256) }

// Algorithm signs with the given algorithm.
func Algorithm(algorithm uint8) Option { return func(s *spec) { s.algorithm = algorithm } }

// Coverage says which names an NSEC3 chain has.
type Coverage uint8

// Coverages.
const (
	AllNames Coverage = iota
	OptOut            // unsigned delegations are left out
)

// NSEC3 signs with ECDSA P-256 and NSEC3.
func NSEC3(iterations uint16, coverage Coverage) Option {
	return func(s *spec) {
		s.algorithm = dns.ECDSAP256SHA256
		s.nsec3 = true
		s.iterations = iterations
		s.optOut = coverage == OptOut
	}
}

// On serves the zone from these servers, rather than from a new one.
func On(servers ...*Server) Option { return func(s *spec) { s.servers = servers } }

// Glueless names the zone's servers. Giving those names addresses is up to the test.
func Glueless(names ...string) Option { return func(s *spec) { s.glueless = names } }

// NoDS leaves the DS record out of the parent.
func NoDS() Option { return func(s *spec) { s.noDS = true } }

// NotDelegated leaves the parent unaware of the zone.
func NotDelegated() Option { return func(s *spec) { s.notDelegated = true } }

// Zone adds a zone with records in zone-file syntax, and delegates to it from the closest zone above.
func (n *Net) Zone(name, records string, options ...Option) *Zone {
	z := &Zone{
		Name:       dns.Fqdn(name),
		net:        n,
		records:    map[string][]dns.RR{},
		inception:  -24 * time.Hour,
		expiration: 30 * 24 * time.Hour,
	}
	for _, option := range options {
		option(&z.spec)
	}
	z.Servers = z.spec.servers
	if z.Servers == nil {
		z.Servers = []*Server{n.NewServer()}
	}
	for _, s := range z.Servers {
		s.Serve(z)
	}
	delegation := z.nameServers()
	z.Add(fmt.Sprintf("@ SOA %s hostmaster 1 3600 600 86400 300\n%s\n%s", z.ServerNames[0], delegation, records))
	if z.spec.algorithm != 0 {
		z.SetKeys(NewKey(z.Name, z.spec.algorithm))
		if !z.spec.noDS {
			delegation += z.Anchor()
		}
	}
	if parent := n.register(z); parent != nil && !z.spec.notDelegated {
		parent.Add(delegation)
	}
	return z
}

// nameServers sets ServerNames, and returns the glue and NS records as text.
func (z *Zone) nameServers() (text string) {
	z.ServerNames = z.spec.glueless
	if z.spec.glueless == nil {
		for i, s := range z.Servers {
			name := fmt.Sprintf("ns%d.%s", i+1, strings.TrimPrefix(z.Name, "."))
			z.ServerNames = append(z.ServerNames, name)
			text += addressRecord(name, s.Addr) + "\n"
		}
	}
	for _, name := range z.ServerNames {
		text += z.Name + " NS " + dns.Fqdn(name) + "\n"
	}
	return text
}

func addressRecord(name string, addr netip.Addr) string {
	if addr.Is4() {
		return name + " 3600 A " + addr.String()
	}
	return name + " 3600 AAAA " + addr.String()
}

func (n *Net) register(z *Zone) (parent *Zone) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.zones[z.Name] = z
	for name := z.Name; name != "." && parent == nil; {
		name = parentOf(name)
		parent = n.zones[name]
	}
	return parent
}

// ZoneNamed returns the zone of that name, or nil.
func (n *Net) ZoneNamed(name string) *Zone {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.zones[dns.Fqdn(name)]
}

func (n *Net) allZones() []*Zone {
	n.mu.Lock()
	defer n.mu.Unlock()
	return slices.Collect(maps.Values(n.zones))
}

func parentOf(name string) string {
	if next, end := dns.NextLabel(name, 0); !end {
		return name[next:]
	}
	return "."
}

// Records parses zone-file text. Names are relative to origin.
func Records(origin, text string) (records []dns.RR) {
	var plain strings.Builder
	for line := range strings.Lines(text) {
		plain.WriteString(strings.TrimSpace(line) + "\n$TTL 3600\n")
	}
	parser := dns.NewZoneParser(strings.NewReader("$TTL 3600\n"+plain.String()), origin, "")
	for rr, ok := parser.Next(); ok; rr, ok = parser.Next() {
		records = append(records, rr)
	}
	return must(records, parser.Err())
}

// Add adds records in zone-file syntax.
func (z *Zone) Add(text string) *Zone { return z.AddRRs(Records(z.Name, text)...) }

// AddRRs adds records.
func (z *Zone) AddRRs(records ...dns.RR) *Zone {
	z.mu.Lock()
	defer z.mu.Unlock()
	for _, rr := range records {
		owner := strings.ToLower(rr.Header().Name)
		z.records[owner] = append(z.records[owner], rr)
	}
	z.chain = nil
	return z
}

// Remove removes a full name's records of the given types, or all of them.
func (z *Zone) Remove(name string, types ...uint16) *Zone {
	z.mu.Lock()
	defer z.mu.Unlock()
	name = dns.Fqdn(name)
	unwanted := func(rr dns.RR) bool { return types == nil || slices.Contains(types, rr.Header().Rrtype) }
	z.records[name] = slices.DeleteFunc(z.records[name], unwanted)
	if len(z.records[name]) == 0 {
		delete(z.records, name)
	}
	z.chain = nil
	return z
}

// Script scripts every server of the zone.
func (z *Zone) Script(faults ...Fault) *Zone {
	for _, s := range z.Servers {
		s.Script(faults...)
	}
	return z
}

func (z *Zone) set(owner string, t uint16) (set []dns.RR) {
	for _, rr := range z.records[owner] {
		if rr.Header().Rrtype == t {
			set = append(set, dns.Copy(rr))
		}
	}
	return set
}
