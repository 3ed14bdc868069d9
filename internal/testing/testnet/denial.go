package testnet

import (
	"maps"
	"slices"
	"strings"

	"github.com/miekg/dns"
)

const salt = "c0ffee"

// sortKey orders a name among the zone's NSEC or NSEC3 records.
func (z *Zone) sortKey(name string) []string {
	if z.spec.nsec3 {
		return []string{strings.ToLower(dns.HashName(name, dns.SHA1, z.spec.iterations, salt))}
	}
	return reversedLabels(name)
}

func reversedLabels(name string) (labels []string) {
	buf := make([]byte, 256)
	must(dns.PackDomainName(name, buf, 0, nil, false))
	for ; buf[0] != 0; buf = buf[1+buf[0]:] {
		labels = slices.Insert(labels, 0, string(buf[1:1+buf[0]]))
	}
	return labels
}

func (z *Zone) keyOf(rr dns.RR) []string {
	if labels := reversedLabels(rr.Header().Name); z.spec.nsec3 {
		return labels[len(labels)-1:]
	}
	return reversedLabels(rr.Header().Name)
}

// chainedTypes returns the names that get a record, with their types.
func (z *Zone) chainedTypes() map[string][]uint16 {
	chained := map[string][]uint16{}
	for owner := range z.records {
		types := z.typesAt(owner)
		cut, unsigned := z.cutAbove(owner, dns.TypeA), !slices.Contains(types, dns.TypeDS)
		if cut != "" && (cut != owner || unsigned && z.spec.optOut) {
			continue
		}
		if cut != "" {
			types = slices.DeleteFunc(types, func(t uint16) bool { return t != dns.TypeNS && t != dns.TypeDS })
		}
		if !z.spec.nsec3 {
			types = append(types, dns.TypeNSEC)
		}
		if !z.spec.nsec3 || cut == "" || !unsigned {
			types = append(types, dns.TypeRRSIG)
		}
		slices.Sort(types)
		chained[owner] = types
		for above := owner; z.spec.nsec3 && above != z.Name; {
			if above = parentOf(above); chained[above] == nil {
				chained[above] = []uint16{}
			}
		}
	}
	return chained
}

func (z *Zone) denialChain() []dns.RR {
	if z.chain != nil || z.keys == nil {
		return z.chain
	}
	types, keys := z.chainedTypes(), map[string][]string{}
	for name := range types {
		keys[name] = z.sortKey(name)
	}
	names := slices.SortedFunc(maps.Keys(types), func(a, b string) int { return slices.Compare(keys[a], keys[b]) })
	for i, name := range names {
		z.chain = append(z.chain, z.link(name, names[(i+1)%len(names)], types[name]))
	}
	return z.chain
}

func (z *Zone) link(name, next string, types []uint16) dns.RR {
	header := dns.RR_Header{Name: name, Rrtype: dns.TypeNSEC, Class: dns.ClassINET, Ttl: 300}
	if !z.spec.nsec3 {
		return &dns.NSEC{Hdr: header, NextDomain: next, TypeBitMap: types}
	}
	header.Name, header.Rrtype = z.sortKey(name)[0]+"."+strings.TrimPrefix(z.Name, "."), dns.TypeNSEC3
	rr := &dns.NSEC3{
		Hdr: header, Hash: dns.SHA1, Iterations: z.spec.iterations, SaltLength: uint8(len(salt) / 2), Salt: salt,
		HashLength: 20, NextDomain: strings.ToUpper(z.sortKey(next)[0]), TypeBitMap: types,
	}
	if z.spec.optOut {
		rr.Flags = 1
	}
	return rr
}

// locate returns the record that matches or covers name.
func (z *Zone) locate(name string) (rr dns.RR, matches bool) {
	chain := z.denialChain()
	i, matches := slices.BinarySearchFunc(chain, z.sortKey(name), func(rr dns.RR, key []string) int { return slices.Compare(z.keyOf(rr), key) })
	if !matches {
		i = (i + len(chain) - 1) % len(chain)
	}
	return chain[i], matches
}

func (r response) prove(name string) {
	if !r.dnssec {
		return
	}
	rr, _ := r.locate(name)
	if !slices.ContainsFunc(r.msg.Ns, func(have dns.RR) bool { return dns.IsDuplicate(have, rr) }) {
		r.msg.Ns = append(r.msg.Ns, r.signed([]dns.RR{dns.Copy(rr)})...)
	}
}

func (r response) proveTypes(name string) {
	if r.dnssec && r.spec.nsec3 {
		if _, matches := r.locate(name); !matches {
			r.proveAbsent(name)
			return
		}
	}
	r.prove(name)
}

// proveAbsent adds the record that covers name, or for NSEC3 the closest encloser proof.
func (r response) proveAbsent(name string) {
	for r.dnssec && r.spec.nsec3 {
		if _, matches := r.locate(parentOf(name)); matches {
			r.prove(parentOf(name))
			break
		}
		name = parentOf(name)
	}
	r.prove(name)
}
