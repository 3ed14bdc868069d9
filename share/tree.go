package share

import (
	"cmp"
	"container/heap"
	"net/netip"
)

// maxUnused bounds the owners kept for reuse. Most lookups have an owner that comes and goes with them.
const maxUnused = 64

// tree sorts holds by their owners: prefixes, the addresses within each, and the zones of each address.
// The zero value is empty.
type tree struct {
	root   owner
	owners map[ownerKey]*owner
	unused []*owner
	serial uint64
}

type level uint8

const (
	byPrefix level = iota
	byAddress
	byZone
)

type ownerKey struct {
	level level
	addr  netip.Addr
	zone  Zone
}

func keyOf(c *Claim, l level) ownerKey {
	switch l {
	case byPrefix:
		return ownerKey{level: l, addr: c.Client.Prefix().Addr()}
	case byAddress:
		return ownerKey{level: l, addr: c.Client.Addr.Unmap()}
	}
	return ownerKey{level: l, addr: c.Client.Addr.Unmap(), zone: c.Zone}
}

// owner is a prefix, an address or a zone that holds something.
type owner struct {
	key        ownerKey
	weight     int
	idleWeight int
	serial     uint64 // the order in which owners came, or last renewed a hold
	parent     *owner
	index      int // among its parent's parts

	parts      heaviestFirst // of a prefix or an address
	idle, busy queue         // of a zone
}

func (t *tree) weight() int { return t.root.weight }

// outweighs reports whether t holds more than other does, in all or in one prefix.
func (t *tree) outweighs(other *tree) bool {
	return t.weight() > other.weight() || t.heaviestPrefix() > other.heaviestPrefix()
}

func (t *tree) heaviestPrefix() int {
	if len(t.root.parts) == 0 {
		return 0
	}
	return t.root.parts[0].weight
}

func (t *tree) add(h *Hold) {
	h.tree = t
	h.owner = t.ownerOf(&h.claim, byZone)
	h.owner.queueOf(h).push(h)
	t.weigh(h, h.weight)
}

func (t *tree) remove(h *Hold) {
	h.owner.queueOf(h).remove(h)
	t.weigh(h, -h.weight)
	for o := h.owner; o != &t.root && o.weight == 0; o = o.parent {
		t.forget(o)
	}
	h.tree = nil
	h.owner = nil
}

func (t *tree) renew(h *Hold, idle bool) {
	h.owner.queueOf(h).remove(h)
	t.weigh(h, -h.weight)
	h.idle = idle
	h.owner.queueOf(h).push(h)
	t.serial++
	for o := h.owner; o != &t.root; o = o.parent {
		o.serial = t.serial
	}
	t.weigh(h, h.weight)
}

// weigh adds to the weight of each of h's owners, and keeps them in order.
func (t *tree) weigh(h *Hold, change int) {
	t.root.weight += change
	for o := h.owner; o != &t.root; o = o.parent {
		o.weight += change
		if h.idle {
			o.idleWeight += change
		}
		heap.Fix(&o.parent.parts, o.index)
	}
}

// ownerOf finds or adds c's owner at a level.
func (t *tree) ownerOf(c *Claim, l level) *owner {
	key := keyOf(c, l)
	if o := t.owners[key]; o != nil {
		return o
	}
	parent := &t.root
	if l != byPrefix {
		parent = t.ownerOf(c, l-1)
	}
	return t.addOwner(parent, key)
}

func (t *tree) addOwner(parent *owner, key ownerKey) *owner {
	if t.owners == nil {
		t.owners = map[ownerKey]*owner{}
	}
	t.serial++
	o := t.emptyOwner()
	o.key = key
	o.serial = t.serial
	o.parent = parent
	t.owners[key] = o
	heap.Push(&parent.parts, o)
	return o
}

func (t *tree) emptyOwner() *owner {
	if len(t.unused) == 0 {
		return new(owner)
	}
	last := len(t.unused) - 1
	o := t.unused[last]
	t.unused = t.unused[:last]
	return o
}

func (t *tree) forget(o *owner) {
	heap.Remove(&o.parent.parts, o.index)
	delete(t.owners, o.key)
	if len(t.unused) < maxUnused {
		t.unused = append(t.unused, o)
	}
}

// firstToGo is for a tree that is not empty.
func (t *tree) firstToGo() *Hold { return t.root.firstToGo() }

// firstToGo returns the heaviest part's oldest hold, an idle one if it has any.
func (o *owner) firstToGo() *Hold {
	for len(o.parts) > 0 {
		o = o.parts[0]
	}
	return cmp.Or(o.idle.oldest, o.busy.oldest)
}

func (o *owner) queueOf(h *Hold) *queue {
	if h.idle {
		return &o.idle
	}
	return &o.busy
}

// yieldingWithin returns the hold that gives way to a newcomer of the same tree, or nil. At each level, that is
// one of whoever holds as much as the newcomer's own owner would.
func (t *tree) yieldingWithin(newcomer *Hold) *Hold {
	if t.weight() == 0 {
		return nil
	}
	within := &t.root
	for l := range byZone {
		heaviest, own := within.parts[0], t.owners[keyOf(&newcomer.claim, l)]
		if own == nil || heaviest.weight >= own.weight+newcomer.weight {
			return heaviest.firstToGo()
		}
		within = own
	}
	return t.yieldingAtOwnAddress(within, newcomer)
}

func (t *tree) yieldingAtOwnAddress(address *owner, newcomer *Hold) *Hold {
	wanted := newcomer.weight
	if own := t.owners[keyOf(&newcomer.claim, byZone)]; own != nil {
		wanted += own.weight
	}
	first := address.firstToGo()
	isOverdue := !first.queued && newcomer.since.Sub(first.since) >= patience
	if first.idle || first.owner.weight >= 2*wanted || isOverdue {
		return first
	}
	return nil
}

// heaviestFirst is a heap.Interface. Of owners that hold as much, the idler leads, and then the one that came first.
type heaviestFirst []*owner

func (h heaviestFirst) Len() int { return len(h) }

func (h heaviestFirst) Less(i, j int) bool {
	if h[i].weight != h[j].weight {
		return h[i].weight > h[j].weight
	}
	if h[i].idleWeight != h[j].idleWeight {
		return h[i].idleWeight > h[j].idleWeight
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
