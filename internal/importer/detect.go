package importer

import (
	"errors"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
)

// linesToTell is how many lines that are not comments may go by before one shows the kind of file.
const linesToTell = 200

// detect goes by the first line that only one format could have, and failing that by the file's name.
func detect(path, text string) (kind string, err error) {
	seen := 0
	for line := range strings.Lines(text) {
		line = strings.TrimSpace(line)
		if line == "" || line[0] == '#' {
			continue
		}
		kind, err = kindOfLine(line)
		seen++
		if kind != "" || err != nil {
			return kind, err
		}
		if seen == linesToTell {
			break
		}
	}
	name := strings.ToLower(filepath.Base(path))
	for _, hint := range []struct{ inName, kind string }{
		{"dnsmasq", "dnsmasq"},
		{"unbound", "unbound"},
		{"custom.list", "hosts"},
		{".toml", "pihole"},
		{"adguard", "adguard"},
	} {
		if strings.Contains(name, hint.inName) {
			return hint.kind, nil
		}
	}
	return "", errors.New("cannot tell whose configuration this is; give --from " + Kinds)
}

// kindOfLine returns an error for a file that is near to one that can be imported.
func kindOfLine(line string) (kind string, err error) {
	first := strings.Fields(line)[0]
	if _, err := netip.ParseAddr(first); err == nil {
		return "hosts", nil
	}
	end := strings.IndexAny(line+" ", ":= \t")
	word, rest := strings.ToLower(line[:end]), strings.TrimSpace(line[end:])
	isOneOf := func(words string) bool { return slices.Contains(strings.Fields(words), word) }
	switch {
	case word == "[dns]" || strings.HasPrefix(word, "[dns."):
		return "pihole", nil
	case word == "config" && strings.HasPrefix(strings.TrimLeft(rest, `'"`), "dnsmasq"):
		return "", errors.New("import /var/etc/dnsmasq.conf.*, which OpenWrt makes from this file")
	case word == "config" && strings.HasPrefix(strings.TrimLeft(rest, `'"`), "unbound"):
		return "", errors.New("import /var/lib/unbound/unbound.conf, which OpenWrt makes from this file")
	case strings.HasPrefix(word, "pihole_"):
		return "", errors.New("import /etc/dnsmasq.conf, which includes what Pi-hole 5 makes from this file")
	case strings.HasPrefix(rest, ":") && isOneOf("dns schema_version bind_host user_rules whitelist_filters"):
		return "adguard", nil
	case strings.HasPrefix(rest, ":") && isOneOf(`server remote-control forward-zone stub-zone auth-zone local-zone
		local-data access-control include include-toplevel interface`):
		return "unbound", nil
	case !strings.HasPrefix(rest, ":") && isOneOf(`server local address listen-address conf-dir conf-file no-resolv
		domain-needed bogus-priv cache-size addn-hosts host-record cname dhcp-range bind-interfaces local-service
		expand-hosts rev-server except-interface interface dhcp-host no-hosts txt-record srv-host`):
		return "dnsmasq", nil
	}
	return "", nil
}
