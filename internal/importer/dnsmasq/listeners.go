package dnsmasq

// dnsmasq keeps clients out by the interface on which a query arrives, and Rootward by the client's address.
// So an interface becomes the subnets that it has now.

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/rootward/rootward/internal/importer/draft"
)

// listening adds listeners on one port.
type listening struct {
	draft    *draft.Draft
	port     uint16
	machine  []draft.Interface
	excepted []Option
	// hasInterfaces says that some listeners are for one interface's clients. allow applies to those too.
	hasInterfaces bool
	// bindsAsTold says that dnsmasq binds each address given. Otherwise it matches them with the machine's own.
	bindsAsTold bool
}

func (c *Config) listeners() error {
	l := listening{draft: c.draft, port: 53, machine: c.draft.Interfaces(), excepted: c.takeEach("except-interface")}
	if o, given := c.last("port"); given {
		port, err := parseNumber(o.Value, 16)
		if err != nil {
			return o.At.Errorf("%w", err)
		}
		if port == 0 {
			return o.At.Errorf("port 0 turns DNS off, so there is no resolver to import")
		}
		l.port = uint16(port)
	}
	_, l.bindsAsTold = c.last("bind-interfaces")
	c.take("bind-dynamic") // Rootward always follows interfaces as they change
	c.draft.Add("listen.dns")
	c.draft.Allow(draft.Loopback()...)

	interfaces, addresses := c.takeEach("interface"), c.takeEach("listen-address")
	localService, isLocalOnly := c.last("local-service")
	switch {
	case len(interfaces)+len(addresses) > 0:
		l.onInterfaces(interfaces)
		l.onAddresses(addresses)
	case l.exceptsAnything():
		l.onInterfaces([]Option{NewOption(l.excepted[0].At, "interface", "*")})
	case len(l.excepted) > 0 || !isLocalOnly:
		l.listen(c.main, draft.Everywhere)
		c.draft.Allow(draft.Nearby()...)
		c.draft.NoteOpen(c.main)
	case localService.Value == "host":
		l.listen(localService.At, draft.Localhost)
	default:
		l.listen(localService.At, draft.Everywhere)
		l.allowSubnets(localService.At, l.machine)
	}
	return nil
}

// takeEach is take, with one option for each value in a list.
func (c *Config) takeEach(name string) (all []Option) {
	for _, o := range c.take(name) {
		for _, field := range o.fields {
			all = append(all, NewOption(o.At, name, field))
		}
	}
	return all
}

// exceptsAnything knows the name that Pi-hole excepts in order to serve every interface.
func (l *listening) exceptsAnything() bool {
	return slices.ContainsFunc(l.excepted, func(o Option) bool { return o.Value != "nonexisting" })
}

func (l *listening) listen(at draft.Setting, host string) {
	l.draft.LeaveOut(at, l.draft.Listen("dns", host, l.port))
}

func matches(pattern, name string) bool {
	if start, _, isWild := strings.Cut(pattern, "*"); isWild {
		return strings.HasPrefix(name, start)
	}
	return name == pattern
}

func (l *listening) isExcepted(name string) bool {
	return slices.ContainsFunc(l.excepted, func(o Option) bool { return matches(o.Value, name) })
}

func isLoopback(name string) bool { return name == "lo" || name == "lo0" }

func (l *listening) onInterfaces(given []Option) {
	if len(given) > 0 && !l.isExcepted("lo") && !l.isExcepted("lo0") {
		l.listen(given[0].At, draft.Localhost)
	}
	for _, o := range given {
		if isLoopback(o.Value) || l.isExcepted(o.Value) {
			continue
		}
		l.hasInterfaces = true
		found := slices.DeleteFunc(slices.Clone(l.machine), func(i draft.Interface) bool {
			return !matches(o.Value, i.Name) || l.isExcepted(i.Name) || isLoopback(i.Name)
		})
		for _, i := range found {
			l.listen(o.At, i.Name)
		}
		switch {
		case len(found) > 0:
			l.allowSubnets(o.At, found)
		case strings.Contains(o.Value, "*") || o.Value == "":
			l.draft.LeaveOut(o.At,
				errors.New("no interface of this machine matches now, and Rootward needs their names"))
		default:
			l.listen(o.At, o.Value)
			l.draft.Note(o.At,
				"this machine has no %.60s now, so its clients are not known. Add their networks to allow", o.Value)
		}
	}
}

func (l *listening) allowSubnets(at draft.Setting, interfaces []draft.Interface) {
	var names []string
	for _, i := range interfaces {
		names = append(names, i.Name)
		for _, address := range i.Addresses {
			isOnEveryLink := address.Addr().IsLinkLocalUnicast()
			if !isOnEveryLink || l.servesAll(interfaces) {
				l.draft.Allow(address.Masked())
			}
		}
	}
	l.draft.Note(at,
		"allow holds the subnets that %s now. Add any other clients, and subnets that come later", have(names))
}

func (l *listening) servesAll(interfaces []draft.Interface) bool {
	return len(interfaces) == len(l.machine)
}

func have(interfaces []string) string {
	if len(interfaces) == 1 {
		return interfaces[0] + " has"
	}
	return "the interfaces have"
}

func (l *listening) onAddresses(given []Option) {
	for _, o := range given {
		addr, err := netip.ParseAddr(o.Value)
		if err != nil {
			l.draft.LeaveOut(o.At, fmt.Errorf("%.60q is not an address", o.Value))
			continue
		}
		if addr.IsUnspecified() && !l.bindsAsTold {
			l.draft.LeaveOut(o.At, errors.New("without bind-interfaces, dnsmasq serves nobody by this address"))
			continue
		}
		l.listen(o.At, addr.String())
		switch {
		case addr.IsLoopback():
		case l.hasInterfaces:
			l.draft.Note(o.At, "any client could ask at this address; add their networks to allow")
		default:
			l.draft.Allow(draft.Nearby()...)
			l.draft.NoteOpen(o.At)
		}
	}
}
