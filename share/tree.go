package share

import (
	"container/heap"
	"net/netip"
)

// tree sorts holds by their owners: prefixes, the addresses within each, and the zones of each address.
// The zero value is empty.
type tree struct {
	root   owner
	owners map[ownerKey]*owner
	serial uint64
}

type level uint8

const (
	byPrefix level = iota
	byAddress
	byZone
	levels
)

type ownerKey struct {
	level level
	addr  netip.Addr
	zone  Zone
}

func keysOf(c *Claim) [levels]ownerKey {
	return [...]ownerKey{
		{level: byPrefix, addr: c.Client.prefix()},
		{level: byAddress, addr: c.Client.Addr},
		{level: byZone, addr: c.Client.Addr, zone: c.Zone},
	}
}

// owner is a prefix, an address or a zone that holds something.
type owner struct {
	key    ownerKey
	weight int
	serial uint64 // the order in which owners came
	parent *owner
	index  int // among its parent's parts

	parts          heaviestFirst // of a prefix or an address
	oldest, newest *Hold         // of a zone
}

func (t *tree) weight() int { return t.root.weight }

func (t *tree) add(h *Hold) {
	if t.owners == nil {
		t.owners = map[ownerKey]*owner{}
	}
	t.root.weight += h.weight
	o := &t.root
	for _, key := range keysOf(&h.claim) {
		o = t.partOf(o, key)
		o.weight += h.weight
		heap.Fix(&o.parent.parts, o.index)
	}
	h.owner = o
	o.link(h)
}

func (t *tree) partOf(parent *owner, key ownerKey) *owner {
	if o := t.owners[key]; o != nil {
		return o
	}
	t.serial++
	o := &owner{key: key, serial: t.serial, parent: parent}
	t.owners[key] = o
	heap.Push(&parent.parts, o)
	return o
}

func (t *tree) remove(h *Hold) {
	h.owner.unlink(h)
	t.root.weight -= h.weight
	for o := h.owner; o != &t.root; o = o.parent {
		o.weight -= h.weight
		heap.Fix(&o.parent.parts, o.index)
		if o.oldest == nil && len(o.parts) == 0 {
			heap.Remove(&o.parent.parts, o.index)
			delete(t.owners, o.key)
		}
	}
	h.owner = nil
}

// oldestOfHeaviest is for a tree that is not empty.
func (t *tree) oldestOfHeaviest() *Hold { return t.root.oldestOfHeaviest() }

func (o *owner) oldestOfHeaviest() *Hold {
	for len(o.parts) > 0 {
		o = o.parts[0]
	}
	return o.oldest
}

// yieldingWithin returns the hold that gives way to a newcomer of the same tree, or nil. At each level, that is
// one of whoever holds more than the newcomer's own owner does.
func (t *tree) yieldingWithin(newcomer *Hold) *Hold {
	if len(t.root.parts) == 0 {
		return nil
	}
	keys := keysOf(&newcomer.claim)
	within := &t.root
	for _, key := range keys[:byZone] {
		heaviest, own := within.parts[0], t.owners[key]
		if own == nil || heaviest.weight > own.weight {
			return heaviest.oldestOfHeaviest()
		}
		within = own
	}
	// The newcomer's own address holds most.
	heaviest, wanted := within.parts[0], newcomer.weight
	if own := t.owners[keys[byZone]]; own != nil {
		wanted += own.weight
	}
	if heaviest.weight >= 2*wanted || newcomer.since.Sub(heaviest.oldest.since) >= patience {
		return heaviest.oldest
	}
	return nil
}

func (o *owner) link(h *Hold) {
	h.older = o.newest
	h.newer = nil
	if o.newest == nil {
		o.oldest = h
	} else {
		o.newest.newer = h
	}
	o.newest = h
}

func (o *owner) unlink(h *Hold) {
	if h.older == nil {
		o.oldest = h.newer
	} else {
		h.older.newer = h.newer
	}
	if h.newer == nil {
		o.newest = h.older
	} else {
		h.newer.older = h.older
	}
	h.older = nil
	h.newer = nil
}

// heaviestFirst is a heap.Interface. Of owners that hold as much, the one that came first leads.
type heaviestFirst []*owner

func (h heaviestFirst) Len() int { return len(h) }

func (h heaviestFirst) Less(i, j int) bool {
	if h[i].weight != h[j].weight {
		return h[i].weight > h[j].weight
	}
	return h[i].serial < h[j].serial
}

func (h heaviestFirst) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].index = i
	h[j].index = j
}

func (h *heaviestFirst) Push(x any) {
	o := x.(*owner)
	o.index = len(*h)
	*h = append(*h, o)
}

func (h *heaviestFirst) Pop() any {
	last := len(*h) - 1
	o := (*h)[last]
	(*h)[last] = nil
	*h = (*h)[:last]
	return o
}
