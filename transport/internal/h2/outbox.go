package h2

// outbox holds frames until they are sent, and knows where they are to be split into TLS records.
type outbox struct {
	frames []byte
	ends   []int    // of the records that are complete
	pieces [][]byte // scratch space for records
}

func (o *outbox) Write(p []byte) (int, error) {
	o.frames = append(o.frames, p...)
	return len(p), nil
}

func (o *outbox) len() int { return len(o.frames) }

// endRecord does nothing if there has been no frame since the last.
func (o *outbox) endRecord() {
	start := 0
	if len(o.ends) > 0 {
		start = o.ends[len(o.ends)-1]
	}
	if len(o.frames) > start {
		o.ends = append(o.ends, len(o.frames))
	}
}

// records returns all that is held. The result lasts until reset.
func (o *outbox) records() [][]byte {
	o.endRecord()
	start := 0
	for _, end := range o.ends {
		o.pieces = append(o.pieces, o.frames[start:end])
		start = end
	}
	return o.pieces
}

func (o *outbox) reset() {
	clear(o.pieces)
	o.pieces = o.pieces[:0]
	o.ends = o.ends[:0]
	o.frames = o.frames[:0]
}
