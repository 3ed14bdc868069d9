package sources

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/internal/policy/names"
	"github.com/rootward/rootward/internal/policy/transfer"
	"github.com/rootward/rootward/wire"
)

const zoneScheme = "rpz://"

// ZonePlace returns what stands for a transferred zone among the places of lists.
func ZonePlace(zone wire.Name) string { return zoneScheme + strings.TrimSuffix(zone.String(), ".") }

// ZoneAt is the reverse of ZonePlace. It returns false for a file or a web address.
func ZoneAt(place string) (zone wire.Name, isZone bool) {
	text, isZone := strings.CutPrefix(strings.ToLower(place), zoneScheme)
	if isZone {
		zone, _ = names.Parse(strings.TrimSuffix(text, "/")) // a bad name is that of no known zone
	}
	return zone, isZone
}

// AddZone makes known a policy zone that comes by transfer, so that BlockList can find it. The key's file is optional.
func (l *Loader) AddZone(zone wire.Name, primaries []netip.AddrPort, keyFile string) {
	source := transfer.Source{Zone: zone, Primaries: primaries}
	if keyFile != "" {
		var err error
		source.Key, err = transfer.ReadKey(keyFile)
		if err != nil {
			l.Fail(fmt.Errorf("the key_file of the policy zone %s: %w", zone, err))
		}
	}
	secondary := transfer.Open(source, l.stateDir, l.replies, l.now)
	l.zones[zone] = secondary
	state := "not transferred yet"
	if serial, found := secondary.Serial(); found {
		state = fmt.Sprintf("%s, in the last good copy (serial %d)", describeList(secondary.Current()), serial)
	}
	fmt.Fprintf(&l.report, "list %s: %s\n", ZonePlace(zone), state)
}

func (l *Loader) zoneList(place string, zone wire.Name) block.List {
	secondary := l.zones[zone]
	if secondary == nil {
		l.Fail(fmt.Errorf("the list %.100q names no zone in block.rpz", place))
		return block.List{}
	}
	return block.List{Name: ZonePlace(zone), Current: secondary.Current, Health: &secondary.Health}
}

// Zones returns the policy zones that come by transfer. The caller runs them.
func (l *Loader) Zones() []*transfer.Secondary { return slices.Collect(maps.Values(l.zones)) }

// AnswerNotify returns the reply to a NOTIFY for one of those zones from one of its primaries, and else nil.
func (l *Loader) AnswerNotify(message []byte, from netip.Addr) []byte {
	for _, secondary := range l.zones {
		if reply := secondary.AnswerNotify(message, from); reply != nil {
			return reply
		}
	}
	return nil
}
