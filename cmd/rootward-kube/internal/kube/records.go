package kube

import (
	"encoding/binary"
	"net/netip"
	"strings"

	core "k8s.io/api/core/v1"
	discovery "k8s.io/api/discovery/v1"

	"github.com/rootward/rootward/internal/policy/local"
	"github.com/rootward/rootward/wire"
)

const (
	// maxSetLen keeps one set within a DNS message: 3,700 A records, or some 800 SRV.
	maxSetLen = 60_000
	// recordOverhead is a record's bytes in a message, besides its data.
	recordOverhead = 12
)

// records is what one service puts in the DNS.
type records map[wire.Name][]wire.RRset

// builder makes a service's records, by §2.3 to §2.5 of the specification.
// It adds those that clients have come to expect from CoreDNS: every endpoint's name, and SRV at the service's own.
type builder struct {
	records records
	name    wire.Name
	ttl     uint32
	seen    map[string]bool
	size    map[wire.Question]int
}

func (c *Cluster) recordsOf(svc *core.Service, slices []*discovery.EndpointSlice) records {
	b := builder{
		records: records{},
		name:    under(c.origin, "svc", svc.Namespace, svc.Name),
		ttl:     c.ttl,
		seen:    map[string]bool{},
		size:    map[wire.Question]int{},
	}
	switch {
	case svc.Spec.Type == core.ServiceTypeExternalName:
		if target, err := wire.ParseName(svc.Spec.ExternalName); err == nil {
			b.add(b.name, wire.TypeCNAME, []byte(target))
		}
	case svc.Spec.ClusterIP == core.ClusterIPNone:
		for _, e := range b.readyEndpoints(svc, slices) {
			b.addHeadless(e)
		}
	case svc.Spec.ClusterIP != "":
		for _, text := range append([]string{svc.Spec.ClusterIP}, svc.Spec.ClusterIPs...) {
			if addr, err := netip.ParseAddr(text); err == nil {
				b.addHost(b.name, addr)
			}
		}
		for _, port := range svc.Spec.Ports {
			b.addPort(port.Name, port.Protocol, port.Port, b.name)
		}
		for _, e := range b.readyEndpoints(svc, slices) {
			b.addHost(e.host, e.addr)
		}
	}
	return b.records
}

// under returns the name with these labels added, or zero if there can be no such name.
func under(name wire.Name, labels ...string) wire.Name {
	for _, label := range labels {
		if name == "" || label == "" {
			return ""
		}
		child, ok := name.Child(strings.ToLower(label))
		if !ok {
			return ""
		}
		name = child
	}
	return name
}

// endpoint is one address behind a service.
type endpoint struct {
	host  wire.Name
	addr  netip.Addr
	ports []discovery.EndpointPort
}

func (b *builder) readyEndpoints(svc *core.Service, slices []*discovery.EndpointSlice) (all []endpoint) {
	for _, slice := range slices {
		for _, e := range slice.Endpoints {
			if !isReady(e) && !svc.Spec.PublishNotReadyAddresses {
				continue
			}
			for _, text := range e.Addresses {
				if addr, err := netip.ParseAddr(text); err == nil {
					host := under(b.name, hostLabel(e, addr))
					all = append(all, endpoint{host: host, addr: addr, ports: slice.Ports})
				}
			}
		}
	}
	return all
}

// hostLabel is the endpoint's host name, or else its address with dashes.
func hostLabel(e discovery.Endpoint, addr netip.Addr) string {
	if hostname := valueOf(e.Hostname); hostname != "" {
		return hostname
	}
	label := strings.ReplaceAll(strings.ReplaceAll(addr.String(), ".", "-"), ":", "-")
	if strings.HasSuffix(label, "-") { // which no host name may
		return label + "0"
	}
	return label
}

// isReady counts an unknown state as ready, as the API asks.
func isReady(e discovery.Endpoint) bool {
	ready := e.Conditions.Ready
	return ready == nil || *ready
}

func (b *builder) addHeadless(e endpoint) {
	b.addAddress(b.name, e.addr)
	b.addHost(e.host, e.addr)
	for _, port := range e.ports {
		b.addPort(valueOf(port.Name), valueOf(port.Protocol), valueOf(port.Port), e.host)
	}
}

func valueOf[T comparable](p *T) (value T) {
	if p != nil {
		value = *p
	}
	return value
}

func (b *builder) addAddress(name wire.Name, addr netip.Addr) {
	set := wire.AddressRRset(name, b.ttl, addr)
	b.add(name, set.Type, set.Data.First())
}

func (b *builder) addHost(name wire.Name, addr netip.Addr) {
	if name != "" {
		b.addAddress(name, addr)
		b.add(local.ReverseName(addr), wire.TypePTR, []byte(name))
	}
}

func (b *builder) addPort(name string, protocol core.Protocol, number int32, target wire.Name) {
	if number == 0 || target == "" {
		return
	}
	if protocol == "" {
		protocol = core.ProtocolTCP
	}
	rdata := binary.BigEndian.AppendUint16([]byte{0, 0, 0, 100}, uint16(number)) // priority 0, weight 100
	rdata = append(rdata, target...)
	b.add(b.name, wire.TypeSRV, rdata)
	if name != "" {
		b.add(under(b.name, "_"+string(protocol), "_"+name), wire.TypeSRV, rdata)
	}
}

// add takes constant time, since a service may have thousands of endpoints.
func (b *builder) add(name wire.Name, t wire.Type, rdata []byte) {
	set := wire.Question{Name: name, Type: t}
	id := string(name) + t.String() + " " + string(rdata)
	if name == "" || b.name == "" || b.seen[id] {
		return
	}
	b.seen[id] = true
	b.size[set] += recordOverhead + len(rdata)
	if b.size[set] > maxSetLen {
		return
	}
	if found := wire.Find(b.records[name], name, t); found != nil {
		found.Data = found.Data.Add(rdata)
	} else {
		b.records[name] = append(b.records[name], wire.NewRRset(name, t, b.ttl, rdata))
	}
}
