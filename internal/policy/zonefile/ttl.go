package zonefile

import (
	"errors"
	"math"
	"strconv"
	"strings"

	"github.com/rootward/rootward/wire"
)

// ttlSource is where the TTL of records without one comes from.
type ttlSource uint8

const (
	fromNowhere    ttlSource = iota
	fromLastRecord           // RFC 1035 §5.1
	fromDirective            // RFC 2308 §4
)

// ttls remembers the TTL for records that have none.
type ttls struct {
	source ttlSource
	value  uint32
}

func (t *ttls) setDefault(args []string) error {
	if len(args) != 1 {
		return errors.New("$TTL takes one value")
	}
	value, ok := parseTTL(args[0])
	if !ok {
		return &fault{args[0], "not a TTL"}
	}
	*t = ttls{fromDirective, value}
	return nil
}

func (t *ttls) noteWritten(value uint32) {
	if t.source != fromDirective {
		*t = ttls{fromLastRecord, value}
	}
}

// implied returns the TTL of a record that has none. In a file from before $TTL, an SOA's last field stands for that.
func (t *ttls) implied(set wire.RRset) uint32 {
	if t.source == fromNowhere && set.Type == wire.TypeSOA {
		set.TTL = maxTTL
		*t = ttls{fromDirective, set.NegativeTTL()}
	}
	if t.source == fromNowhere {
		return DefaultTTL
	}
	return t.value
}

// parseTTL reads seconds, or numbers with units such as "1h30m".
func parseTTL(word string) (uint32, bool) {
	const units = "smhdw"
	seconds := [len(units)]uint64{1, 60, 3600, 24 * 3600, 7 * 24 * 3600}
	var total uint64
	for rest := strings.ToLower(word); rest != ""; {
		end := strings.IndexAny(rest, units)
		digits, unit := rest, uint64(1)
		if end >= 0 {
			digits, unit = rest[:end], seconds[strings.IndexByte(units, rest[end])]
		}
		number, err := strconv.ParseUint(digits, 10, 32)
		total += number * unit
		if err != nil || total > math.MaxUint32 {
			return 0, false
		}
		rest = rest[min(len(digits)+1, len(rest)):]
	}
	return uint32(total), true
}
