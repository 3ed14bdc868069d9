package kube

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"

	"github.com/rootward/rootward/internal/policy/local"
	"github.com/rootward/rootward/internal/policy/zone"
	"github.com/rootward/rootward/wire"
)

const schemaVersion = "1.1.0"

// fixedRecords are those that no service gives.
func (c *Cluster) fixedRecords() records {
	version := under(c.origin, "dns-version")
	text := append([]byte{byte(len(schemaVersion))}, schemaVersion...)
	return records{
		c.origin: {c.soa, wire.NewRRset(c.origin, wire.TypeNS, c.ttl, []byte(c.origin))},
		version:  {wire.NewRRset(version, wire.TypeTXT, c.ttl, text)},
	}
}

// Answer implements local.Source.
func (c *Cluster) Answer(q wire.Question, _ netip.Addr) *local.Reply {
	inZone := q.Name.Within(c.origin)
	switch {
	case !inZone && !isReverse(q.Name):
		return nil
	case !c.Ready(): // a denial now could be cached for a name that exists
		err := wire.Errorf(wire.CodeNotReady, "the cluster's services have not been read from its API server yet")
		failure := &wire.Message{Flags: wire.AA, Rcode: wire.ServFail}
		return &local.Reply{Message: failure, Zone: q.Name, Varies: true, Err: err}
	}
	sets, exists := c.node(q.Name)
	if !inZone && !exists {
		return nil
	}
	if !exists {
		sets, exists = c.podNode(q.Name)
	}
	m := &wire.Message{Flags: wire.AA}
	if found := zone.Select(sets, q.Type); found != nil {
		m.Answer = []wire.RRset{*found}
	} else {
		m.Authority = []wire.RRset{c.soa}
		if !exists && q.Name != c.services {
			m.Rcode = wire.NXDomain
		}
	}
	if !inZone {
		return reverseReply(q, m)
	}
	reply := &local.Reply{Message: m, Zone: c.origin}
	if m.Answer != nil {
		c.complete(reply, &m.Answer[0])
	}
	return reply
}

// complete spreads clients over a set of addresses, and gives those of an SRV set's targets.
func (c *Cluster) complete(reply *local.Reply, set *wire.RRset) {
	switch {
	case set.Type == wire.TypeSRV:
		reply.Message.Additional = c.targetAddresses(set.Data)
	case isAddress(set.Type) && set.Data.Count() > 1:
		set.Data = shuffled(set.Data)
		reply.Varies = true
	}
}

func isAddress(t wire.Type) bool { return t == wire.TypeA || t == wire.TypeAAAA }

func shuffled(data wire.Records) wire.Records {
	all := slices.Collect(data.All)
	rand.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	result := make(wire.Records, 0, len(data))
	for _, rdata := range all {
		result = result.Add(rdata)
	}
	return result
}

// targetAddresses returns as many as fit in a message beside the SRV records. HAProxy, for one, reads them.
func (c *Cluster) targetAddresses(srv wire.Records) (found []wire.RRset) {
	const targetAt = 6 // after the priority, the weight and the port
	room := maxSetLen - len(srv) - srv.Count()*recordOverhead
	seen := map[wire.Name]bool{}
	for rdata := range srv.All {
		target := wire.Name(rdata[targetAt:])
		if seen[target] {
			continue
		}
		seen[target] = true
		sets, _ := c.node(target)
		for _, set := range sets {
			if !isAddress(set.Type) {
				continue
			}
			room -= len(set.Data) + set.Data.Count()*(len(target)+recordOverhead)
			if room < 0 {
				return found
			}
			found = append(found, set)
		}
	}
	return found
}

// reverseReply makes each address its own zone, so that it wins over the empty zones of private addresses.
func reverseReply(q wire.Question, m *wire.Message) *local.Reply {
	for i := range m.Authority {
		m.Authority[i].Name = q.Name
	}
	return &local.Reply{Message: m, Zone: q.Name}
}

// podNode reads the address out of a name such as 10-0-0-1.default.pod.cluster.local.
func (c *Cluster) podNode(name wire.Name) (sets []wire.RRset, exists bool) {
	if c.pods == "" || !name.Within(c.pods) {
		return nil, false
	}
	const podDepth = 2 // the address and the namespace
	if depth := name.Labels() - c.pods.Labels(); depth != podDepth {
		return nil, depth < podDepth
	}
	for _, separator := range [...]string{".", ":"} {
		text := strings.ReplaceAll(name.FirstLabel(), "-", separator)
		if addr, err := netip.ParseAddr(text); err == nil && addr.Zone() == "" {
			return []wire.RRset{wire.AddressRRset(name, c.ttl, addr)}, true
		}
	}
	return nil, false
}
