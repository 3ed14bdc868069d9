package names

import (
	"fmt"
	"net/netip"
	"net/url"
	"strings"

	"github.com/rootward/rootward/wire"
)

// ParsePasted is Parse for where a person types one name, and may well paste a URL. That stands for its host.
func ParsePasted(text string) (wire.Name, error) {
	text = strings.TrimSpace(text)
	scheme, rest, hasScheme := strings.Cut(text, "://")
	if !hasScheme || strings.ContainsAny(scheme, "/?#") { // or that belongs to a URL within this one
		hasScheme = false
		rest = strings.TrimPrefix(text, "//")
	}
	host := hostIn(rest)
	if !hasScheme && !looksLikeHost(host) {
		return Parse(text)
	}
	if _, err := netip.ParseAddr(host); err == nil || host == "" {
		return "", fmt.Errorf("the URL %.80q has no domain name in it", text)
	}
	if unescaped, err := url.PathUnescape(host); err == nil && hasScheme {
		host = unescaped
	}
	return Parse(host)
}

// hostIn takes what follows a URL's scheme. It is laxer than net/url, which refuses a URL for a fault in its path.
func hostIn(rest string) string {
	if end := strings.IndexAny(rest, "/?#"); end >= 0 {
		rest = rest[:end]
	}
	authority := url.URL{Host: rest[strings.LastIndexByte(rest, '@')+1:]}
	return authority.Hostname()
}

// looksLikeHost tells the start of "example.com/page" from that of a name that has such marks
// of its own: "1.0/25.2.0.192.in-addr.arpa" (RFC 2317), or a printer's "Laser\@hall._ipp._tcp.lan".
func looksLikeHost(host string) bool {
	labels := strings.Split(strings.TrimSuffix(host, "."), ".")
	last := labels[len(labels)-1]
	return len(labels) > 1 && strings.Trim(last, "0123456789") != "" && !strings.ContainsAny(host, `_\`)
}
