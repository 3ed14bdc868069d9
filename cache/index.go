package cache

import "encoding/binary"

const (
	slotLen      = 8
	initialSlots = 512
)

// index maps 32-bit hashes to record offsets by linear probing. A slot holds
// the hash above the offset, and zero when it is free, so no hash may be zero.
type index struct {
	mem      slab
	slots    int
	maxSlots int
	count    int
}

func newIndex(maxSlots int) *index {
	slots := min(initialSlots, maxSlots)
	return &index{mem: allocate(slots * slotLen), slots: slots, maxSlots: maxSlots}
}

func (x *index) at(i int) (hash uint32, offset int) {
	slot := binary.LittleEndian.Uint64(x.mem.bytes[i*slotLen:])
	return uint32(slot >> 32), int(uint32(slot))
}

func (x *index) set(i int, hash uint32, offset int) {
	binary.LittleEndian.PutUint64(x.mem.bytes[i*slotLen:], uint64(hash)<<32|uint64(offset))
}

// home returns the slot where the search for hash starts.
func (x *index) home(hash uint32) int { return int(uint64(hash) * uint64(x.slots) >> 32) }

func (x *index) next(i int) int {
	i++
	if i == x.slots {
		return 0
	}
	return i
}

// crowded reports whether four slots in five are taken, beyond which searches grow long.
func (x *index) crowded() bool { return x.count*5 >= x.slots*4 }

func (x *index) full() bool { return x.slots == x.maxSlots && x.crowded() }

func (x *index) insert(hash uint32, offset int) {
	if x.crowded() && x.slots < x.maxSlots {
		x.grow()
	}
	i := x.home(hash)
	for taken, _ := x.at(i); taken != 0; taken, _ = x.at(i) {
		i = x.next(i)
	}
	x.set(i, hash, offset)
	x.count++
}

func (x *index) grow() {
	old := *x
	x.slots = min(2*x.slots, x.maxSlots)
	x.count = 0
	x.mem = allocate(x.slots * slotLen)
	for i := range old.slots {
		if hash, offset := old.at(i); hash != 0 {
			x.insert(hash, offset)
		}
	}
	old.mem.free()
}

// remove frees slot i and moves later slots back, so that no probe meets a gap.
func (x *index) remove(i int) {
	distance := func(from, to int) int { return (to - from + x.slots) % x.slots }
	for j := x.next(i); ; j = x.next(j) {
		hash, offset := x.at(j)
		if hash == 0 {
			break
		}
		if distance(x.home(hash), j) >= distance(i, j) {
			x.set(i, hash, offset)
			i = j
		}
	}
	x.set(i, 0, 0)
	x.count--
}
