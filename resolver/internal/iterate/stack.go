package iterate

// walkStack is about what a walk needs if it checks a signature. Only the pages that it uses become resident.
const walkStack = 28 << 10

// growStack sizes a new goroutine's stack in one step, while there is nothing on
// it to move. The runtime would otherwise double it, deep in the walk, two or three times.
func growStack() { reserveFrame(nil) }

// reserveFrame has a large frame, which the runtime makes room for on entry. Nothing need be written to it.
//
//go:noinline
func reserveFrame(last *byte) {
	if last != nil {
		var frame [walkStack]byte
		*last = lastOf(frame[:])
	}
}

//go:noinline
func lastOf(b []byte) byte { return b[len(b)-1] }
