package config

import (
	"encoding/hex"
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"strings"

	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/internal/policy/names"
	"github.com/rootward/rootward/internal/policy/zonefile"
	"github.com/rootward/rootward/wire"
)

// Path is a file's name. One in the configuration file is relative to that file.
type Path string

// Name is a domain name, which may be typed in any script.
type Name struct{ wire.Name }

// UnmarshalText implements encoding.TextUnmarshaler.
func (n *Name) UnmarshalText(text []byte) (err error) {
	if n.Name = ""; len(text) > 0 {
		n.Name, err = names.Parse(string(text))
	}
	return err
}

// Record is one record in zone-file syntax.
type Record struct{ zonefile.Record }

// UnmarshalText implements encoding.TextUnmarshaler.
func (r *Record) UnmarshalText(text []byte) (err error) {
	r.Record, err = zonefile.One(string(text))
	return err
}

// BlockEntry is a line of a block list.
type BlockEntry string

// UnmarshalText implements encoding.TextUnmarshaler.
func (e *BlockEntry) UnmarshalText(text []byte) error {
	*e = BlockEntry(text)
	return block.NewSet().Entry(string(text))
}

// Texts returns names in zone-file syntax.
func Texts(list []Name) (texts []string) {
	for _, name := range list {
		texts = append(texts, name.String())
	}
	return texts
}

// Anchor is a DS or DNSKEY record as text.
type Anchor string

// UnmarshalText implements encoding.TextUnmarshaler.
func (a *Anchor) UnmarshalText(text []byte) error {
	*a = Anchor(text)
	_, err := dnssec.ParseAnchors([]string{string(text)})
	return err
}

// Secret is a key of 128 bits, written in hex. Empty text leaves it zero.
type Secret [16]byte

// UnmarshalText implements encoding.TextUnmarshaler.
func (s *Secret) UnmarshalText(text []byte) error {
	raw, err := hex.DecodeString(string(text))
	if err != nil || len(raw) != 0 && len(raw) != len(s) {
		return errors.New("want 32 hex digits")
	}
	*s = Secret{}
	copy(s[:], raw)
	return nil
}

// Size is a number of bytes.
type Size int64

// UnmarshalText implements encoding.TextUnmarshaler.
func (s *Size) UnmarshalText(text []byte) error {
	lower := strings.ToLower(string(text))
	digits := strings.TrimRight(lower, "kmgtib ")
	unit, known := map[string]float64{
		"": 1, "b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9,
		"k": 1 << 10, "kib": 1 << 10, "m": 1 << 20, "mib": 1 << 20, "g": 1 << 30, "gib": 1 << 30,
	}[strings.TrimSpace(lower[len(digits):])]
	n, err := strconv.ParseFloat(digits, 64)
	if !known || err != nil || !(n >= 0 && n*unit <= 1<<38) {
		return errors.New("want a size such as 64MiB, up to 256GiB")
	}
	*s = Size(n * unit)
	return nil
}

// Address is an IP address, a port, or both. Empty text leaves it zero.
type Address struct {
	hosts   []netip.Addr
	port    uint16
	hasPort bool
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (a *Address) UnmarshalText(text []byte) error {
	host := strings.ToLower(string(text))
	if *a = (Address{}); host == "" {
		return nil
	}
	bad := errors.New(`want an address and port such as "127.0.0.1:53", "[::1]:53" or ":53"`)
	if i := strings.LastIndexByte(host, ':'); i >= 0 && (strings.Count(host, ":") == 1 || strings.HasSuffix(host[:i], "]")) {
		port, err := strconv.ParseUint(host[i+1:], 10, 16)
		if err != nil {
			return bad
		}
		host, a.port, a.hasPort = host[:i], uint16(port), true
	}
	switch addr, err := netip.ParseAddr(strings.Trim(host, "[]")); {
	case host == "":
		a.hosts = []netip.Addr{netip.IPv4Unspecified(), netip.IPv6Unspecified()}
	case host == "localhost":
		a.hosts = []netip.Addr{netip.AddrFrom4([4]byte{127, 0, 0, 1}), netip.IPv6Loopback()}
	case err != nil:
		return bad
	default:
		a.hosts = []netip.Addr{addr.Unmap()}
	}
	return nil
}

// Expand returns the addresses meant: two for ":53" and "localhost", of which the second, IPv6, need not exist.
func (a Address) Expand(defaultPort uint16) (all []netip.AddrPort) {
	if a.hasPort {
		defaultPort = a.port
	}
	for _, host := range a.hosts {
		all = append(all, netip.AddrPortFrom(host, defaultPort))
	}
	return all
}

// Network is an address, a prefix, or a word for several prefixes.
type Network struct{ prefixes []netip.Prefix }

// UnmarshalText implements encoding.TextUnmarshaler.
func (n *Network) UnmarshalText(text []byte) error {
	list, named := map[string]string{
		"loopback": "127.0.0.0/8 ::1",
		"private":  "10.0.0.0/8 172.16.0.0/12 192.168.0.0/16 100.64.0.0/10 169.254.0.0/16 fc00::/7 fe80::/10",
		"any":      "0.0.0.0/0 ::/0",
	}[strings.ToLower(string(text))]
	if !named {
		list = string(text)
	}
	n.prefixes = nil
	for word := range strings.SplitSeq(list, " ") {
		prefix, err := netip.ParsePrefix(word)
		if addr, bad := netip.ParseAddr(word); bad == nil {
			prefix, err = addr.Unmap().Prefix(addr.Unmap().BitLen())
		}
		if err != nil {
			return fmt.Errorf("want loopback, private, any, an address or a prefix")
		}
		n.prefixes = append(n.prefixes, prefix.Masked())
	}
	return nil
}

// Networks is a list of clients.
type Networks []Network

// Prefixes returns all that the list covers.
func (list Networks) Prefixes() (all []netip.Prefix) {
	for _, n := range list {
		all = append(all, n.prefixes...)
	}
	return all
}
