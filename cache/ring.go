package cache

// ring hands out the offsets from start to end, first in and first out. A record never straddles the end.
type ring struct {
	start, end int
	tail, head int // the oldest record, and where the next one goes
	wrapAt     int // where the records before the wrap end; 0 when not wrapped
	count      int // of records, dead ones too
}

func newRing(start, end int) ring { return ring{start: start, end: end, tail: start, head: start} }

func (r *ring) capacity() int { return r.end - r.start }

func (r *ring) fits(size int) bool {
	if r.wrapAt != 0 {
		return r.head+size <= r.tail
	}
	return r.head+size <= r.end || r.start+size <= r.tail
}

// push reserves size bytes, which must fit.
func (r *ring) push(size int) (offset int) {
	if r.wrapAt == 0 && r.head+size > r.end {
		r.wrapAt = r.head
		r.head = r.start
	}
	r.head += size
	r.count++
	return r.head - size
}

// pop releases the oldest record. A record of the same size then always fits.
func (r *ring) pop(size int) {
	r.tail += size
	r.count--
	if r.tail == r.wrapAt {
		r.tail = r.start
		r.wrapAt = 0
	}
	if r.count == 0 {
		r.tail = r.start
		r.head = r.start
	}
}
