package cache

// slab is a block of pointer-free memory.
type slab struct {
	bytes   []byte
	release func() // nil if the collector owns it
}

func (s slab) free() {
	if s.release != nil {
		s.release()
	}
}
