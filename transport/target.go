package transport

import (
	"cmp"
	"fmt"
	"math"
	"net/netip"
	"net/url"
	"strconv"
	"strings"

	"github.com/rootward/rootward/wire"
)

// Standard ports, and the usual path of DoH.
const (
	PortDo53  = 53
	PortTLS   = 853 // DoT and DoQ
	PortHTTPS = 443
	DoHPath   = "/dns-query"
)

// Target is a server and the way to reach it. It is comparable, and equal targets share connections.
type Target struct {
	Protocol wire.Protocol
	Addr     netip.AddrPort
	// Name is what the certificate must be valid for. Default the address.
	Name string
	// Path is that of DoH. Default DoHPath.
	Path string
	// HTTP3 skips the attempt at HTTP/2 that DoH otherwise starts with.
	HTTP3 bool
	Trust Trust
	// Link, if set, is the only network interface by which queries may leave. Without it there is no route.
	// It does not apply to a loopback address.
	Link string
}

func (t Target) String() string {
	scheme := [wire.Protocols]string{"udp", "tcp", "tls", "https", "quic"}[t.Protocol%wire.Protocols]
	if t.HTTP3 {
		scheme = "h3"
	}
	return scheme + "://" + t.Addr.String() + t.Path
}

func (t Target) serverName() string { return cmp.Or(t.Name, t.Addr.Addr().WithZone("").String()) }

// ParseTarget reads an address with an optional port, or a URL:
//
//	udp://HOST  tcp://HOST  tls://HOST  quic://HOST  https://HOST/PATH  h3://HOST/PATH
//
// A URL may have a port, and may end in #NAME, the name on the certificate. If
// HOST is a name it is returned too, and the target's Addr has only its port:
// see WithAddr.
//
// A port may also follow # or @, as dnsmasq and Unbound write it. Written so and
// without a scheme, port 853 means DoT, as does any port but 53 before a #NAME.
func ParseTarget(text string) (t Target, host string, err error) {
	u, err := url.Parse(asURL(text))
	if err != nil || u.Hostname() == "" || u.User != nil {
		return t, "", fmt.Errorf("%.100q is neither an address nor a URL such as tls://192.0.2.1#dns.example", text)
	}
	t, err = targetOf(u)
	if err != nil {
		return t, "", fmt.Errorf("%.100q: %w", text, err)
	}
	if addr, err := netip.ParseAddr(u.Hostname()); err == nil {
		return t.WithAddr(addr), "", nil
	}
	host = strings.TrimSuffix(strings.ToLower(u.Hostname()), ".")
	if strings.Trim(host, "0123456789.") == "" || strings.Contains(host, ":") {
		return t, "", fmt.Errorf("%.100q is not a valid address", text)
	}
	t.Name = cmp.Or(t.Name, host)
	return t, host, nil
}

func targetOf(u *url.URL) (Target, error) {
	t := Target{Name: strings.TrimSuffix(strings.ToLower(u.Fragment), ".")}
	port := uint64(PortTLS)
	switch u.Scheme {
	case "udp":
		port = PortDo53
	case "tcp":
		t.Protocol = wire.TCP
		port = PortDo53
	case "tls":
		t.Protocol = wire.DoT
	case "quic":
		t.Protocol = wire.DoQ
	case "https", "h3":
		t.Protocol = wire.DoH
		t.HTTP3 = u.Scheme == "h3"
		port = PortHTTPS
		if u.Path != "" {
			t.Path = strings.TrimSuffix(u.RequestURI(), "%7B?dns}") // a URI template (RFC 8484 §3)
		}
	default:
		return t, fmt.Errorf("the scheme must be udp, tcp, tls, quic, https or h3")
	}
	hasPath := strings.Trim(u.Path, "/") != "" || u.RawQuery != ""
	if t.Protocol != wire.DoH && hasPath {
		return t, fmt.Errorf("only https and h3 take a path")
	}
	isPlain := t.Protocol == wire.UDP || t.Protocol == wire.TCP
	if isPlain && isMistypedPort(t.Name) {
		return t, fmt.Errorf("what follows # is neither a port nor a name")
	}
	if u.Port() != "" {
		port, _ = strconv.ParseUint(u.Port(), 10, 32)
		if port == 0 || port > math.MaxUint16 {
			return t, fmt.Errorf("the port must be from 1 to 65535")
		}
	}
	t.Addr = netip.AddrPortFrom(netip.Addr{}, uint16(port))
	return t, nil
}

// WithAddr returns the target at another address, on the same port.
func (t Target) WithAddr(addr netip.Addr) Target {
	t.Addr = netip.AddrPortFrom(addr.Unmap(), t.Addr.Port())
	return t
}
