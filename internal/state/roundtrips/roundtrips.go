// Package roundtrips keeps between runs how near each name server was, so that the first lookups ask the near ones.
package roundtrips

import (
	"net/netip"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/state/jsonstore"
	"github.com/rootward/rootward/internal/state/statedir"
)

const (
	fileName = "round-trips.json"
	version  = 1

	// longest is above any round trip that is measured.
	longest = time.Minute
)

// microseconds is the file's data.
type microseconds map[netip.Addr]int64

// Load gives servers the saved times, if there are any.
func Load(dir statedir.Dir, servers *cache.Servers) error {
	saved, err := jsonstore.Load[microseconds](dir.Path(fileName), version)
	rtts := make(map[netip.Addr]time.Duration, len(saved))
	for addr, count := range saved {
		if count > 0 && count <= longest.Microseconds() {
			rtts[addr] = time.Duration(count) * time.Microsecond
		}
	}
	servers.SetFormerRTTs(rtts)
	return err
}

// Save leaves out the addresses that mean something else on each network.
func Save(dir statedir.Dir, servers *cache.Servers) error {
	saved := microseconds{}
	for addr, rtt := range servers.RTTs() {
		if addr.IsGlobalUnicast() && !addr.IsPrivate() {
			saved[addr] = max(rtt.Microseconds(), 1)
		}
	}
	file, _, _ := jsonstore.Open[microseconds](dir, fileName, version) // its Save deals with one that is unreadable
	return file.Save(saved)
}
