package files

import "fmt"

const (
	// maxGrowth is far above the 3 to 15 times by which lists shrink. gzip can reach 1,000.
	maxGrowth = 100
	// growsFreelyTo spares small files, whatever they hold.
	growsFreelyTo = 16 << 20
)

// unpacked is the text of a compressed file. It fails once it has grown out of all proportion to that.
type unpacked struct {
	text   limited
	stored *limited
}

func (u *unpacked) Read(p []byte) (int, error) {
	n, err := u.text.Read(p)
	if u.text.read > max(growsFreelyTo, maxGrowth*u.stored.read) {
		return 0, fmt.Errorf("it unpacks to more than %d times its size", maxGrowth)
	}
	return n, err
}
