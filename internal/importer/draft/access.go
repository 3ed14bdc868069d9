package draft

// Where Rootward listens, and whom it serves.

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"

	"github.com/rootward/rootward/internal/config"
)

// Hosts for Listen, besides addresses and the names of interfaces.
const (
	Everywhere = ""
	Localhost  = "localhost"
)

// Interface is a network interface, with its addresses and their subnets.
type Interface struct {
	Name      string
	Addresses []netip.Prefix
}

func machineInterfaces() (all []Interface) {
	interfaces, _ := net.Interfaces() // with none, fewer clients are served
	for _, i := range interfaces {
		found := Interface{Name: i.Name}
		addresses, _ := i.Addrs()
		for _, address := range addresses {
			if prefix, err := netip.ParsePrefix(address.String()); err == nil {
				found.Addresses = append(found.Addresses, prefix)
			}
		}
		all = append(all, found)
	}
	return all
}

const maxListeners = 4096

// access is the listeners, and the clients to serve.
type access struct {
	listeners []listener
	given     bool
	clients   []netip.Prefix
	// gap is a setting that could not be read, and that may have kept clients out.
	gap *Setting
}

// Listen adds a listener. The protocol is a key under listen.
func (d *Draft) Listen(protocol, host string, port uint16) error {
	if len(d.access.listeners) == maxListeners {
		return fmt.Errorf("%d listeners are imported at most", maxListeners)
	}
	if addr, err := netip.ParseAddr(host); err == nil {
		host = addr.String()
	}
	l := listener{protocol, host, port}
	if new(config.ListenAddress).UnmarshalText([]byte(l.String())) != nil {
		return fmt.Errorf("%.80q is neither an address nor an interface's name that Rootward can use", host)
	}
	d.access.listeners = append(d.access.listeners, l)
	return nil
}

// listener is one entry under listen.
type listener struct {
	protocol string
	host     string
	port     uint16
}

// covers reports whether another listener would ask for a socket that this one has.
func (l listener) covers(other listener) bool {
	if l == other || l.protocol != other.protocol || l.port != other.port {
		return false
	}
	addr, _ := netip.ParseAddr(other.host)
	switch l.host {
	case Everywhere:
		return true
	case Localhost:
		return other.host == "127.0.0.1" || other.host == "::1"
	case "0.0.0.0":
		return addr.Is4()
	case "::":
		return addr.Is6()
	}
	return false
}

func (d *Draft) writeListeners() {
	for _, l := range d.access.listeners {
		if !slices.ContainsFunc(d.access.listeners, func(wider listener) bool { return wider.covers(l) }) {
			d.Add("listen."+l.protocol, l.String())
		}
	}
}

// String returns the entry.
func (l listener) String() string { return net.JoinHostPort(l.host, fmt.Sprint(l.port)) }

// UseCertificate names the files of the listeners' certificate, if they hold one.
func (d *Draft) UseCertificate(at Setting, certFile, keyFile string) {
	certFile, certErr := d.LocateFile(at, certFile)
	keyFile, keyErr := d.LocateFile(at, keyFile)
	err := errors.Join(certErr, keyErr)
	if err == nil {
		_, err = tls.LoadX509KeyPair(certFile, keyFile)
	}
	if err != nil {
		why := strings.ReplaceAll(err.Error(), "\n", ", and ")
		d.Note(at, "left out: %s. Until you set tls.cert and tls.key, the certificate is self-signed", why)
		return
	}
	d.Set("tls.cert", certFile)
	d.Set("tls.key", keyFile)
}

// Allow adds to the clients that are served. Once it is called, no others are.
func (d *Draft) Allow(clients ...netip.Prefix) {
	d.access.given = true
	d.access.clients = append(d.access.clients, clients...)
}

// NoteOpen tells why an old resolver that served everyone becomes one that serves nearby networks.
func (d *Draft) NoteOpen(at Setting) {
	d.Note(at, "any client was served. Rootward serves loopback and private addresses; "+
		"add any others, such as your network's IPv6 prefix, to allow")
}

// Incomplete records a setting that could not be read, though it may limit who is served.
func (d *Draft) Incomplete(at Setting, why error) {
	d.LeaveOut(at, why)
	if d.access.gap == nil {
		d.access.gap = &at
	}
}

func (d *Draft) writeAccess() {
	if !d.access.given {
		return
	}
	clients := d.access.clients
	if near := Intersect(clients, Loopback()); d.access.gap != nil && !slices.Equal(near, merge(clients)) {
		d.Note(*d.access.gap,
			"this may have kept clients out, so only this machine is served. If it did not, write allow: %s",
			flowList(clientTexts(clients)))
		clients = near
	}
	d.settings.add("allow", clientTexts(clients)...)
}

// clientTexts writes prefixes in YAML, with Rootward's words for those that it has words for.
func clientTexts(clients []netip.Prefix) (texts []string) {
	clients = merge(clients)
	for _, word := range []string{"any", "loopback", "private"} {
		meant := prefixesOf(word)
		if !slices.ContainsFunc(meant, func(p netip.Prefix) bool { return !slices.Contains(clients, p) }) {
			texts = append(texts, word)
			clients = slices.DeleteFunc(clients, func(p netip.Prefix) bool { return slices.Contains(meant, p) })
		}
	}
	for _, prefix := range clients {
		texts = append(texts, quote(prefix.String()))
	}
	return texts
}

func prefixesOf(word string) []netip.Prefix {
	var network config.Network
	_ = network.UnmarshalText([]byte(word)) // callers give only the words that it knows
	return config.Networks{network}.Prefixes()
}

// Loopback returns the addresses by which a machine reaches itself.
func Loopback() []netip.Prefix { return prefixesOf("loopback") }

// Nearby returns the loopback and private addresses.
func Nearby() []netip.Prefix { return append(Loopback(), prefixesOf("private")...) }
