package resolver

import (
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"strings"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// Route sends the names of one zone to given servers.
type Route struct {
	Zone string
	// Servers are addresses or URLs, as transport.ParseTarget reads them. A host
	// name is resolved without any route that itself has only host names.
	Servers []string
	// Forward says that the servers are resolvers. Otherwise they are the zone's authoritative servers: a stub.
	Forward bool
	// Insecure turns validation off within the zone.
	Insecure bool

	// Bootstrap, if set, are the addresses of resolvers to ask for the servers' host names.
	Bootstrap []string

	// Roots replaces the system's roots for the servers' certificates, and Pin replaces both. See transport.Trust.
	Roots *x509.CertPool
	Pin   string

	// Transport gives the percentages of a stub's queries to encrypt, as in "doq:30,dot:70". The rest use Do53.
	Transport string
	// Mode is a stub's: "legacy", "opportunistic", "validated" or "strict".
	// Default: as the servers' probes and signals say.
	Mode string

	// MayBeEmpty lets Servers be empty. The zone's names then fail, and are not asked about anywhere else.
	MayBeEmpty bool
}

func parseRoutes(routes []Route) (map[wire.Name]*delegation, error) {
	parsed := map[wire.Name]*delegation{}
	for _, route := range routes {
		d, err := route.delegation()
		if err != nil {
			return nil, fmt.Errorf("the route for %.80q: %w", route.Zone, err)
		}
		if parsed[d.Name] != nil {
			return nil, fmt.Errorf("%s has two routes", d.Name)
		}
		parsed[d.Name] = d
	}
	return parsed, nil
}

func (route Route) delegation() (*delegation, error) {
	zone, err := wire.ParseIDN(route.Zone)
	if err != nil {
		return nil, err
	}
	lacksServers := len(route.Servers) == 0 && !route.MayBeEmpty
	if lacksServers || len(route.Servers) > upstream.MaxAddresses {
		return nil, fmt.Errorf("it must have 1 to %d servers", upstream.MaxAddresses)
	}
	if route.Pin != "" && !isDigest(route.Pin) {
		return nil, errors.New("the pin must be a SHA-256 digest in base64")
	}
	d := &delegation{Zone: upstream.Zone{Name: zone, Role: reply.Stub}, insecure: route.Insecure}
	if route.Forward {
		d.Role = reply.Forwarder
	}
	for _, text := range route.Servers {
		if err := d.addServer(text, transport.Trust{Roots: route.Roots, Pin: route.Pin}); err != nil {
			return nil, err
		}
	}
	if len(d.hosts) > 0 && len(route.Bootstrap) > 0 {
		d.bootstrap, err = Route{Zone: route.Zone, Servers: route.Bootstrap, Forward: true}.delegation()
		if err != nil {
			return nil, err
		}
	}
	d.Transports, err = route.manualTransports()
	return d, err
}

func isDigest(pin string) bool {
	digest, err := base64.StdEncoding.DecodeString(pin)
	return err == nil && len(digest) == sha256.Size
}

func (d *delegation) addServer(text string, trust transport.Trust) error {
	target, host, err := transport.ParseTarget(text)
	if err != nil {
		return err
	}
	target.Trust = trust
	name, err := serverName(host, target)
	switch {
	case err != nil:
		return err
	case host == "localhost":
		for _, addr := range loopbacks() {
			d.fixed = append(d.fixed, upstream.Server{Name: name, Target: target.WithAddr(addr)})
		}
	case host != "":
		d.hosts = append(d.hosts, upstream.Server{Name: name, Target: target})
	default:
		d.fixed = append(d.fixed, upstream.Server{Name: name, Target: target})
	}
	return nil
}

func loopbacks() [2]netip.Addr {
	return [...]netip.Addr{netip.AddrFrom4([4]byte{127, 0, 0, 1}), netip.IPv6Loopback()}
}

// serverName returns a server's host name, or else the name on its certificate, or zero.
func serverName(host string, target transport.Target) (wire.Name, error) {
	if host != "" {
		return wire.ParseName(host)
	}
	if _, notAddr := netip.ParseAddr(target.Name); target.Name != "" && notAddr != nil {
		return wire.ParseName(target.Name)
	}
	return "", nil
}

// manualTransports returns nil if the route leaves the choice to probes and signals.
func (route Route) manualTransports() (*cache.AuthServer, error) {
	mode := strings.ToLower(route.Mode)
	switch {
	case route.Transport == "" && mode == "":
		return nil, nil
	case route.Forward:
		return nil, errors.New("a forward's URLs give its transports")
	}
	weights, err := parseWeights(route.Transport)
	if err != nil {
		return nil, err
	}
	encrypts := weights != cache.Weights{}
	a := &cache.AuthServer{Mode: cache.Opportunistic, Weights: weights}
	switch mode {
	case "legacy":
		a.Mode = cache.Legacy
		if encrypts {
			return nil, errors.New("the mode legacy is Do53 alone, so it takes no transport")
		}
	case "validated":
		a.Mode = cache.Validated
	case "strict":
		a.Mode = cache.Strict
	case "", "opportunistic":
	default:
		return nil, fmt.Errorf("the mode %.40q is none of legacy, opportunistic, validated and strict", route.Mode)
	}
	unspecified := a.Mode != cache.Legacy && route.Transport == ""
	unusable := a.Mode == cache.Strict && !encrypts
	if unspecified || unusable {
		a.Weights = cache.Weights{DoT: 50, DoQ: 50}
	}
	return a, nil
}

func parseWeights(text string) (w cache.Weights, err error) {
	total := uint64(0)
	plain := strings.ToLower(strings.ReplaceAll(text, " ", ""))
	for part := range strings.FieldsFuncSeq(plain, func(c rune) bool { return c == ',' }) {
		name, digits, weighted := strings.Cut(part, ":")
		if !weighted {
			digits = "100"
		}
		weight, err := strconv.ParseUint(digits, 10, 8)
		total += weight
		known := name == "doq" || name == "dot" || name == "do53"
		if err != nil || total > 100 || !known {
			const example = `"doq:30,dot:70", with doq, dot and do53 adding up to 100 at most`
			return w, fmt.Errorf("the transport %.60q is not like %s", text, example)
		}
		setWeight(&w, name, uint8(weight))
	}
	return w, nil
}

// setWeight passes over other protocols: Do53 has what is left.
func setWeight(w *cache.Weights, protocol string, weight uint8) {
	switch protocol {
	case "dot":
		w.DoT = weight
	case "doq":
		w.DoQ = weight
	}
}

// forBootstrap returns a task that can find the address of a route's server without needing it.
func (t *task) forBootstrap() *task {
	if t.bootstrapping {
		return t
	}
	p := *t.policy
	p.routes = map[wire.Name]*delegation{}
	for zone, route := range t.policy.routes {
		if route.bootstrap != nil {
			p.routes[zone] = route.bootstrap
		} else if len(route.fixed) > 0 || len(route.hosts) == 0 {
			literal := *route
			literal.hosts = nil
			p.routes[zone] = &literal
		}
	}
	nested := *t
	nested.policy = &p
	nested.bootstrapping = true
	return &nested
}
