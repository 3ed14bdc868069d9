package resolver

import (
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/policy"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/upgrade"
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
	// InOrder asks the servers in the order given, and the next only if one fails or is late. Default the nearest.
	InOrder bool
	// OrRecurse resolves a name from the root when the servers have all failed.
	OrRecurse bool
	// Except are zones below Zone that are resolved from the root, unless they have a route of their own.
	Except []string
	// Link, if set, is the only network interface by which the servers are asked. See transport.Target.
	Link string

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

func parseRoutes(routes []Route) (policy.Routes, error) {
	parsed := policy.Routes{}
	for _, route := range routes {
		d, err := route.parse()
		if err != nil {
			return nil, fmt.Errorf("the route for %.80q: %w", route.Zone, err)
		}
		if parsed[d.Name] != nil {
			return nil, fmt.Errorf("%s has two routes", d.Name)
		}
		parsed[d.Name] = d
	}
	for _, route := range routes {
		if err := route.addExceptions(parsed); err != nil {
			return nil, fmt.Errorf("the route for %.80q: %w", route.Zone, err)
		}
	}
	return parsed, nil
}

func (route Route) addExceptions(to policy.Routes) error {
	exceptions, err := parseZones(route.Except)
	for zone := range exceptions {
		if own, _ := wire.ParseIDN(route.Zone); !zone.Below(own) {
			return fmt.Errorf("the exception %s does not lie below it", zone)
		}
		if to[zone] == nil {
			to[zone] = policy.Exception(zone)
		}
	}
	return err
}

func (route Route) parse() (*policy.Route, error) {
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
	d := &policy.Route{Zone: upstream.Zone{Name: zone, Role: reply.Stub}, Insecure: route.Insecure}
	d.InOrder = route.InOrder
	d.OrRecurse = route.OrRecurse
	d.Link = route.Link
	if route.Forward {
		d.Role = reply.Forwarder
	}
	for place, text := range route.Servers {
		if err := addServer(d, text, uint8(place), transport.Trust{Roots: route.Roots, Pin: route.Pin}); err != nil {
			return nil, err
		}
	}
	if len(d.Hosts) > 0 && len(route.Bootstrap) > 0 {
		d.Bootstrap, err = Route{Zone: route.Zone, Servers: route.Bootstrap, Forward: true}.parse()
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

func addServer(d *policy.Route, text string, place uint8, trust transport.Trust) error {
	target, host, err := transport.ParseTarget(text)
	if err != nil {
		return err
	}
	target.Trust = trust
	target.Link = d.Link
	name, err := serverName(host, target)
	switch {
	case err != nil:
		return err
	case host == "localhost":
		for _, addr := range loopbacks() {
			d.Fixed = append(d.Fixed, upstream.Server{Name: name, Target: target.WithAddr(addr), Place: place})
		}
	case host != "":
		d.Hosts = append(d.Hosts, upstream.Server{Name: name, Target: target, Place: place})
	default:
		d.Fixed = append(d.Fixed, upstream.Server{Name: name, Target: target, Place: place})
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
	weights, err := upgrade.ParseWeights(route.Transport)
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
