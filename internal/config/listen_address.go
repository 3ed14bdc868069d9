package config

import (
	"errors"
	"net/netip"
	"regexp"
	"strings"
)

// ListenAddress is an Address, or the name of a network interface with or without a port.
type ListenAddress struct {
	// Interface is empty for an ordinary address.
	Interface string
	address   Address // beside an interface, only its port counts
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (a *ListenAddress) UnmarshalText(text []byte) error {
	*a = ListenAddress{}
	if a.address.UnmarshalText(text) == nil {
		return nil
	}
	written := strings.Replace(string(text), "@", ":", 1) // but # is part of a name such as "Ethernet #2"
	name, _, _ := strings.Cut(written, ":")
	badPort := a.address.UnmarshalText([]byte(written[len(name):])) != nil || strings.Count(written, ":") > 1
	if badPort || !isInterfaceName(name) {
		return errors.New(`want an address or interface such as "127.0.0.1:53", "[::1]:53", ":53" or "eth0:53"`)
	}
	a.Interface = name
	return nil
}

// isInterfaceName takes a VLAN's "eth0.10" and Windows's "vEthernet (WSL)", but no host name with a domain.
func isInterfaceName(text string) bool {
	return regexp.MustCompile(`^\pL[\pL\pN _()*#-]{0,255}(\.\d{1,4}){0,2}$`).MatchString(text)
}

// Expand is Address.Expand. It returns nothing for an interface, whose addresses change.
func (a ListenAddress) Expand(defaultPort uint16) []netip.AddrPort {
	if a.Interface != "" {
		return nil
	}
	return a.address.Expand(defaultPort)
}

// Port returns the port that was given, or else the default.
func (a ListenAddress) Port(defaultPort uint16) uint16 {
	if a.address.hasPort {
		return a.address.port
	}
	return defaultPort
}
