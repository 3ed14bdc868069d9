package unbound

import (
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"strings"

	"github.com/rootward/rootward/internal/importer/draft"
)

// families says which kinds of address Unbound uses.
type families struct{ ipv4, ipv6 bool }

func (f families) has(addr netip.Addr) bool {
	if addr.Is4() {
		return f.ipv4
	}
	return f.ipv6
}

// spell returns the hosts to listen on in place of one.
func (f families) spell(host string) []string {
	if addr, err := netip.ParseAddr(host); err == nil && !f.has(addr) {
		return nil
	}
	both := map[string][]string{draft.Everywhere: {"0.0.0.0", "::"}, draft.Localhost: {"127.0.0.1", "::1"}}[host]
	switch {
	case both == nil || f.ipv4 == f.ipv6:
		return []string{host}
	case f.ipv4:
		return both[:1]
	}
	return both[1:]
}

func (im *importer) readFamilies() {
	ipv4, ipv6 := im.server.toggle("do-ip4"), im.server.toggle("do-ip6")
	im.families = families{ipv4: ipv4.value != no, ipv6: ipv6.value != no}
	switch {
	case !im.families.ipv6:
		im.draft.SetBool("resolver.ipv6", false)
	case !im.families.ipv4:
		im.draft.SetBool("resolver.ipv4", false)
	}
	for _, name := range []string{"do-udp", "do-tcp"} {
		if t := im.server.toggle(name); t.value == no {
			im.draft.LeaveOut(t.Setting, errors.New("Rootward always uses both UDP and TCP"))
		}
	}
}

func parsePort(text string) (uint16, error) {
	port, err := strconv.ParseUint(text, 10, 16)
	if err != nil || port == 0 {
		return 0, fmt.Errorf("%.60q is not a port", text)
	}
	return uint16(port), nil
}

func (im *importer) port(name string, otherwise uint16) uint16 {
	im.server.each(name, func(o option) error {
		port, err := parsePort(o.value())
		if err == nil {
			otherwise = port
		}
		return err
	})
	return otherwise
}

// service is what Unbound offers on a port: a key under listen, or else the reason why Rootward does not.
type service struct {
	protocol string
	why      error
}

// services returns the ports that are not for plain DNS.
func (im *importer) services() map[uint16]service {
	ports := map[uint16]service{}
	offer := func(s service) func(option) error {
		return func(o option) error {
			port, err := parsePort(o.value())
			ports[port] = s
			return err
		}
	}
	im.tlsPort = im.port("tls-port", 853)
	httpsPort := im.port("https-port", 443)
	key, _ := im.server.last("tls-service-key")
	certificate := im.server.text("tls-service-pem", "")
	if key.Line > 0 && key.value() != "" {
		im.draft.UseCertificate(key.Setting, im.paths.resolve(certificate), im.paths.resolve(key.value()))
		ports[im.tlsPort] = service{protocol: "dot"}
		ports[httpsPort] = service{protocol: "doh"}
		im.server.each("tls-additional-port", offer(service{protocol: "dot"}))
		im.server.each("quic-port", func(option) error {
			return errors.New("to serve DNS over QUIC, give its addresses in listen.doq")
		})
	}
	if im.server.toggle("http-notls-downstream").value == yes {
		ports[httpsPort] = service{why: errors.New("DoH without TLS needs listen.http, and your proxy under proxies")}
	}
	im.server.each("http-endpoint", func(o option) error {
		if o.value() != "/dns-query" {
			return errors.New("Rootward serves DoH at /dns-query")
		}
		return nil
	})
	proxied := errors.New("the PROXY protocol needs listen.proxy_protocol, and your proxy under proxies")
	im.server.each("proxy-protocol-port", offer(service{why: proxied}))
	return ports
}

func (im *importer) listeners() {
	im.readFamilies()
	im.draft.Add("listen.dns")
	usualPort := im.port("port", 53)
	services := im.services()
	for _, o := range im.interfaces() {
		im.draft.LeaveOut(o.Setting, im.listen(o.value(), usualPort, services))
	}
}

// interfaces returns what to listen on, as if each had an interface option.
func (im *importer) interfaces() []option {
	given := im.server.take("interface")
	ports := strings.Fields(im.server.text("interface-automatic-ports", ""))
	automatic := im.server.toggle("interface-automatic")
	switch {
	case automatic.value == yes && len(ports) == 0:
		return []option{{automatic.Setting, []string{draft.Everywhere}}}
	case automatic.value == yes:
		given = nil
		for _, port := range ports {
			given = append(given, option{automatic.Setting, []string{draft.Everywhere + "@" + port}})
		}
	case len(given) == 0:
		return []option{{im.main, []string{draft.Localhost}}}
	}
	return given
}

func (im *importer) listen(text string, port uint16, services map[uint16]service) (err error) {
	host, portText, hasPort := strings.Cut(text, "@")
	if hasPort {
		port, err = parsePort(portText)
		if err != nil {
			return err
		}
	}
	offered, isSpecial := services[port]
	if !isSpecial {
		offered.protocol = "dns"
	}
	if offered.why != nil {
		return offered.why
	}
	for _, host := range im.families.spell(host) {
		if err := im.draft.Listen(offered.protocol, host, port); err != nil {
			return err
		}
	}
	return nil
}
