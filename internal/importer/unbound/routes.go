package unbound

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rootward/rootward/internal/importer/draft"
	"github.com/rootward/rootward/internal/server/certs"
	"github.com/rootward/rootward/wire"
)

// upstreams is the server options that bear on every stub and forward.
type upstreams struct {
	tls, tcp  bool
	localhost bool // Unbound may ask loopback addresses
	caFile    string
}

func (im *importer) routes(stubs, forwards []*options) {
	tls, tcp := im.server.toggle("tls-upstream"), im.server.toggle("tcp-upstream")
	all := upstreams{
		tls:       tls.value == yes,
		tcp:       tcp.value == yes,
		localhost: im.server.toggle("do-not-query-localhost").value == no,
		caFile:    im.caFile(),
	}
	if all.localhost {
		im.draft.SetBool("resolver.allow_loopback_servers", true)
	}
	for _, c := range stubs {
		im.route(c, draft.Stub, all)
	}
	for _, c := range forwards { // one replaces a stub of the same zone
		im.route(c, draft.Forward, all)
	}
	im.leaveOutHoles()
	for _, t := range []toggle{tls, tcp} {
		if t.value == yes && !im.draft.IsRouted(wire.Root) {
			im.draft.Note(t.Setting, "this applies only to stubs and forwards; other servers are also asked over UDP")
		}
	}
	im.draft.NoteSpecialUse()
}

// leaveOutHoles takes each forward-zone that names no server out of the forward above it.
func (im *importer) leaveOutHoles() {
	for _, zone := range im.holes {
		if above := im.draft.RouteAbove(zone); above != nil && above.Kind == draft.Forward {
			above.Except = append(above.Except, zone)
		}
	}
}

// caFile returns nothing where the system's authorities will do.
func (im *importer) caFile() (path string) {
	usual := []string{"ca-certificates.crt", "ca-bundle.crt", "ca-bundle.pem", "tls-ca-bundle.pem", "ca-root-nss.crt"}
	withSystem := im.server.toggle("tls-system-cert")
	im.server.each("tls-cert-bundle", func(o option) (err error) {
		isUsual := slices.Contains(usual, filepath.Base(o.value())) || o.value() == "/etc/ssl/cert.pem"
		if isUsual || o.value() == "" {
			return nil
		}
		found, err := im.draft.LocateFile(o.Setting, im.paths.resolve(o.value()))
		if err == nil {
			_, err = certs.ReadPool(found)
		}
		if err != nil {
			return fmt.Errorf("%w; certificates are checked against the system's authorities", err)
		}
		path = found
		return nil
	})
	if path != "" && withSystem.value == yes {
		im.draft.LeaveOut(withSystem.Setting, errors.New("ca_file replaces the system's authorities"))
	}
	return path
}

// zoneName takes a clause's name. Without one, the whole clause is left out.
func (c *options) zoneName() (at draft.Setting, name wire.Name, ok bool) {
	o, given := c.last("name")
	err := errors.New("it has no name")
	if given {
		name, err = draft.ParseName(o.value())
	}
	if err != nil {
		c.draft.LeaveOut(c.Setting, err)
		clear(c.byName)
	}
	return c.Setting, name, err == nil
}

func (im *importer) route(c *options, kind draft.RouteKind, all upstreams) {
	at, zone, ok := c.zoneName()
	if !ok {
		return
	}
	prefix := strings.TrimSuffix(c.Name, "zone")
	all.tls = c.toggle(prefix+"tls-upstream").value == yes || all.tls
	all.tcp = c.toggle(prefix+"tcp-upstream").value == yes || all.tcp
	route := draft.Route{At: at, Kind: kind, Zone: zone, OnlyTLS: all.tls && kind == draft.Stub}
	if all.tls {
		route.CAFile = all.caFile
	}
	route.OrRecurse = c.toggle(prefix+"first").value == yes
	namesNoServer := len(c.byName[prefix+"addr"])+len(c.byName[prefix+"host"]) == 0
	add := func(o option) error { return im.addServer(&route, o, all) }
	c.each(prefix+"addr", add)
	c.each(prefix+"host", add)
	for _, lacking := range [][2]string{
		{"no-cache", "Rootward caches every zone's answers"},
		{"prime", "Rootward asks only the servers that a stub names"},
	} {
		if t := c.toggle(prefix + lacking[0]); t.value == yes {
			im.draft.LeaveOut(t.Setting, errors.New(lacking[1]))
		}
	}
	if namesNoServer && kind == draft.Forward {
		im.holes = append(im.holes, zone)
		return
	}
	if len(route.Servers) == 0 {
		im.draft.LeaveOut(at, fmt.Errorf("%s has no server to use, so it is resolved like the zone above", zone))
		return
	}
	if earlier := im.draft.Route(zone); earlier != nil {
		im.draft.LeaveOut(earlier.At, fmt.Errorf("Unbound uses only the other clause for %s", zone))
	}
	im.draft.SetRoute(route)
}

// server is HOST@PORT#NAME, in which the port and the certificate's name may be empty.
type server struct{ host, port, name string }

func parseServer(text string) (s server) {
	text, s.name, _ = strings.Cut(text, "#")
	s.host, s.port, _ = strings.Cut(text, "@")
	return s
}

func (s server) hostAndPort() string {
	if s.port != "" {
		return net.JoinHostPort(s.host, s.port)
	}
	if strings.Contains(s.host, ":") {
		return "[" + s.host + "]"
	}
	return s.host
}

func (im *importer) addServer(route *draft.Route, o option, all upstreams) error {
	s := parseServer(o.value())
	addr, notAddr := netip.ParseAddr(s.host)
	switch {
	case notAddr != nil && strings.HasSuffix(o.Name, "-addr"):
		return fmt.Errorf("%.80q is not an address", s.host)
	case notAddr == nil && !im.families.has(addr):
		return errors.New("do-ip4 or do-ip6 turns its address family off")
	case addr.IsLoopback() && !all.localhost:
		im.draft.Note(o.Setting,
			"Unbound did not ask this server, for want of do-not-query-localhost: no. Rootward does")
	}
	if all.tls {
		return im.addTLSServer(route, o.Setting, s)
	}
	if s.name != "" || s.port == fmt.Sprint(im.tlsPort) {
		return errors.New("it looks meant for TLS, which this clause does not turn on")
	}
	if all.tcp {
		return route.AddServer("tcp://" + s.hostAndPort())
	}
	if s.port == "" {
		return route.AddServer(s.host)
	}
	return route.AddServer(s.hostAndPort())
}

func (im *importer) addTLSServer(route *draft.Route, at draft.Setting, s server) error {
	if s.port == "" && im.tlsPort != 853 {
		s.port = fmt.Sprint(im.tlsPort)
	}
	url := s.hostAndPort()
	if route.Kind == draft.Forward {
		url = "tls://" + url
	}
	if s.name == "" {
		im.draft.Note(at,
			"Unbound took a certificate for any name; Rootward wants one for %s, or #NAME after it", s.host)
		return route.AddServer(url)
	}
	return route.AddServer(url + "#" + s.name)
}
