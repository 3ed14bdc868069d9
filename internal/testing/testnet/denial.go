package testnet

import (
	"maps"
	"slices"
	"strings"

	"github.com/miekg/dns"
)

const (
	salt = "c0ffee"
	// denialTTL matches the SOA's minimum.
	denialTTL  = 300
	optOutFlag = 1
	sha1Size   = 20
)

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

// keyOf is sortKey for a record of the chain, whose name NSEC3 has already hashed.
func (z *Zone) keyOf(rr dns.RR) []string {
	labels := reversedLabels(rr.Header().Name)
	if z.spec.nsec3 {
		return labels[len(labels)-1:]
	}
	return labels
}

// chainedTypes returns the names that get a record, with their types.
func (z *Zone) chainedTypes() map[string][]uint16 {
	chained := map[string][]uint16{}
	for owner := range z.records {
		types, inChain := z.typeBitmap(owner)
		if !inChain {
			continue
		}
		chained[owner] = types
		if z.spec.nsec3 {
			z.addEmptyNonTerminals(chained, owner)
		}
	}
	return chained
}

// typeBitmap returns the types that the chain lists at owner. Glue and opted-out delegations are not in the chain.
func (z *Zone) typeBitmap(owner string) (types []uint16, inChain bool) {
	types = z.typesAt(owner)
	cut := z.cutAbove(owner, dns.TypeA)
	delegated := cut != ""
	if delegated && cut != owner {
		return nil, false
	}
	unsignedDelegation := delegated && !slices.Contains(types, dns.TypeDS)
	if unsignedDelegation && z.spec.optOut {
		return nil, false
	}
	if delegated {
		types = slices.DeleteFunc(types, func(t uint16) bool { return t != dns.TypeNS && t != dns.TypeDS })
	}
	if !z.spec.nsec3 {
		types = append(types, dns.TypeNSEC)
	}
	if !z.spec.nsec3 || !unsignedDelegation {
		types = append(types, dns.TypeRRSIG)
	}
	slices.Sort(types)
	return types, true
}

// addEmptyNonTerminals chains the names between owner and the apex, as NSEC3 requires.
func (z *Zone) addEmptyNonTerminals(chained map[string][]uint16, owner string) {
	for above := owner; above != z.Name; {
		above = parentOf(above)
		if chained[above] == nil {
			chained[above] = []uint16{}
		}
	}
}

func (z *Zone) denialChain() []dns.RR {
	if z.chain != nil || z.keys == nil {
		return z.chain
	}
	types := z.chainedTypes()
	keys := map[string][]string{}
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
	header := dns.RR_Header{Name: name, Rrtype: dns.TypeNSEC, Class: dns.ClassINET, Ttl: denialTTL}
	if !z.spec.nsec3 {
		return &dns.NSEC{Hdr: header, NextDomain: next, TypeBitMap: types}
	}
	header.Name = z.sortKey(name)[0] + "." + strings.TrimPrefix(z.Name, ".")
	header.Rrtype = dns.TypeNSEC3
	rr := &dns.NSEC3{
		Hdr:        header,
		Hash:       dns.SHA1,
		Iterations: z.spec.iterations,
		SaltLength: uint8(len(salt) / 2),
		Salt:       salt,
		HashLength: sha1Size,
		NextDomain: strings.ToUpper(z.sortKey(next)[0]),
		TypeBitMap: types,
	}
	if z.spec.optOut {
		rr.Flags = optOutFlag
	}
	return rr
}

// locate returns the record that matches or covers name.
func (z *Zone) locate(name string) (rr dns.RR, matches bool) {
	chain := z.denialChain()
	compare := func(rr dns.RR, key []string) int { return slices.Compare(z.keyOf(rr), key) }
	i, matches := slices.BinarySearchFunc(chain, z.sortKey(name), compare)
	if !matches {
		i = (i + len(chain) - 1) % len(chain)
	}
	return chain[i], matches
}

// prove adds the record that matches or covers name, unless the reply has it.
func (r response) prove(name string) {
	if !r.dnssec {
		return
	}
	rr, _ := r.zone.locate(name)
	if !slices.ContainsFunc(r.msg.Ns, func(have dns.RR) bool { return dns.IsDuplicate(have, rr) }) {
		r.msg.Ns = append(r.msg.Ns, r.zone.signed([]dns.RR{dns.Copy(rr)})...)
	}
}

// proveTypes shows which types name has. A name that opted out has no record, so its absence is shown instead.
func (r response) proveTypes(name string) {
	if r.dnssec && r.zone.spec.nsec3 {
		if _, matches := r.zone.locate(name); !matches {
			r.proveAbsent(name)
			return
		}
	}
	r.prove(name)
}

// proveAbsent adds the record that covers name, or for NSEC3 the closest encloser proof.
func (r response) proveAbsent(name string) {
	for r.dnssec && r.zone.spec.nsec3 {
		if _, matches := r.zone.locate(parentOf(name)); matches {
			r.prove(parentOf(name))
			break
		}
		name = parentOf(name)
	}
	r.prove(name)
}
