package listeners

// Listening on whichever addresses a named interface has.

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/transport"
)

// maxPerInterface bounds the addresses of one interface that are served. Each takes sockets and buffers.
const maxPerInterface = 64

// Interfaces returns the names of the interfaces under listen.
func Interfaces(cfg *config.Config) (names []string) {
	for _, k := range kinds(cfg) {
		for _, address := range k.addrs {
			if address.Interface != "" && !slices.Contains(names, address.Interface) {
				names = append(names, address.Interface)
			}
		}
	}
	return names
}

// AbsentInterfaces returns those of Interfaces that the machine does not have now.
func AbsentInterfaces(cfg *config.Config) []string {
	return slices.DeleteFunc(Interfaces(cfg), func(name string) bool { return findInterface(name) != nil })
}

// findInterface heeds letter case only where it tells two interfaces apart.
func findInterface(name string) (found *net.Interface) {
	all, _ := net.Interfaces()
	for _, link := range all {
		if link.Name == name {
			return &link
		}
		if strings.EqualFold(link.Name, name) {
			found = &link
		}
	}
	return found
}

// onInterface returns the addresses that an entry which names an interface stands for now, IPv4 first.
func onInterface(address config.ListenAddress, defaultPort uint16) (all []netip.AddrPort) {
	if address.Interface == "" {
		return nil
	}
	link := findInterface(address.Interface)
	if link == nil {
		return nil
	}
	own, _ := link.Addrs()
	for _, addr := range hostsOf(own) {
		if addr.Is6() && addr.IsLinkLocalUnicast() {
			// By number: a link that is made again under the same name needs new sockets.
			addr = addr.WithZone(strconv.Itoa(link.Index))
		}
		all = append(all, netip.AddrPortFrom(addr, address.Port(defaultPort)))
	}
	slices.SortFunc(all, netip.AddrPort.Compare)
	return all
}

// addInterfaces opens the addresses of k's interfaces that its other entries do not cover.
func (o *opening) addInterfaces(k kind) error {
	for _, address := range k.addrs {
		addrs := onInterface(address, k.port)
		if len(addrs) > maxPerInterface {
			const format = "%s has more than %d addresses, so %s and those above it are left out; listen on a wildcard"
			reason := fmt.Sprintf(format, address.Interface, maxPerInterface, addrs[maxPerInterface])
			o.unserved = append(o.unserved, reason)
		}
		for _, addr := range addrs[:min(len(addrs), maxPerInterface)] {
			if o.open.covers(k, addr) {
				continue
			}
			err := o.add(k, []netip.AddrPort{addr})
			switch {
			case err == nil:
			case transport.IsNoRoute(err): // a new IPv6 address cannot be had until it has proved unique
			case o.purpose == following:
				o.unserved = append(o.unserved, err.Error())
			default:
				return err
			}
		}
	}
	return nil
}

func (ls list) covers(k kind, addr netip.AddrPort) bool {
	return slices.ContainsFunc(ls, func(l listener) bool {
		return l.kind.name == k.name && includes(l.bound(), addr)
	})
}

// checkNotEmpty lets us wait for an interface to get an address, but a lone name that none has is likely a mistake.
func (o *opening) checkNotEmpty(cfg *config.Config) error {
	someInterfaceExists := len(AbsentInterfaces(cfg)) < len(Interfaces(cfg))
	if len(o.open) > 0 || o.purpose == following || someInterfaceExists {
		return nil
	}
	for _, k := range kinds(cfg) {
		for _, address := range k.addrs {
			if address.Interface != "" {
				return explain(errors.New("no interface is called "+address.Interface), k)
			}
		}
	}
	return errors.New("listen has no address to serve")
}
