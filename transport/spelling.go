package transport

// The ways in which people, and other resolvers' files, write a server.

import (
	"cmp"
	"strings"
)

// spelling is a server's text, taken apart.
type spelling struct {
	scheme string
	host   string // with its port, if that follows a colon
	port   string // if it follows # or @
	path   string
	name   string // on the certificate
}

// asURL rewrites a server's text so that net/url reads it.
func asURL(text string) string {
	s := takeApart(text)
	bareIPv6 := strings.Count(s.host, ":") > 1 && s.host[0] != '['
	if bareIPv6 {
		s.host = "[" + s.host + "]"
	}
	if s.scheme == "" || !strings.Contains(s.host, "%25") {
		s.host = strings.Replace(s.host, "%", "%25", 1) // before the zone of an IPv6 address
	}
	if s.port != "" {
		s.host += ":" + s.port
	}
	return cmp.Or(s.scheme, s.impliedScheme()) + "://" + s.host + s.path + "#" + s.name
}

func takeApart(text string) (s spelling) {
	if scheme, rest, found := strings.Cut(text, "://"); found {
		s.scheme = scheme
		text = rest
	}
	s.host, s.name, _ = strings.Cut(text, "#")
	if i := strings.IndexAny(s.host, "/?"); i >= 0 {
		s.path = s.host[i:]
		s.host = s.host[:i]
	}
	if port, name, _ := strings.Cut(s.name, "#"); isNumber(port) { // as dnsmasq writes it
		s.port = port
		s.name = name
	} else if host, port, _ := strings.Cut(s.host, "@"); isNumber(port) { // as Unbound does
		s.host = host
		s.port = port
	}
	return s
}

// impliedScheme takes Unbound's ADDRESS@853#NAME for what it is, though the setting that says so is not beside it.
func (s spelling) impliedScheme() string {
	hasOtherPort := s.port != "" && s.port != "53"
	namesCertificate := hasOtherPort && s.name != ""
	if s.port == "853" || namesCertificate {
		return "tls"
	}
	return "udp"
}

func isNumber(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }

// isMistypedPort reports whether what follows # cannot be a host's name, as "53x5" and dnsmasq's "5335@eth0" cannot.
func isMistypedPort(name string) bool {
	last := name[strings.LastIndexByte(name, '.')+1:]
	return strings.ContainsAny(name, "@: ") || strings.IndexAny(last, "0123456789+-") == 0
}
