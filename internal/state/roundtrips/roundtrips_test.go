package roundtrips

import (
	"errors"
	"maps"
	"net/netip"
	"os"
	"testing"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/state/jsonstore"
	"github.com/rootward/rootward/internal/state/statedir"
	"github.com/rootward/rootward/wire"
)

type times = map[netip.Addr]time.Duration

func newServers() *cache.Servers { return cache.New(cache.Config{Size: cache.MinSize}).Servers }

func wantLoaded(t *testing.T, dir statedir.Dir, want times) {
	t.Helper()
	servers := newServers()
	if err := Load(dir, servers); err != nil || !maps.Equal(servers.RTTs(), want) {
		t.Errorf("loaded %v, %v; want %v", servers.RTTs(), err, want)
	}
}

func TestTheSampleLoads(t *testing.T) {
	wantLoaded(t, statedir.At("../../../testdata/state/v1"), times{
		netip.MustParseAddr("192.0.2.53"):   12400 * time.Microsecond,
		netip.MustParseAddr("2001:db8::53"): 158 * time.Millisecond,
	})
}

func TestTheLatestTimesOfPublicServersAreKept(t *testing.T) {
	servers, dir := newServers(), statedir.At(t.TempDir())
	reply := func(addr string, protocol wire.Protocol, rtt time.Duration) {
		servers.Success(cache.Endpoint{Addr: netip.MustParseAddrPort(addr), Protocol: protocol}, "", rtt)
	}
	reply("192.0.2.1:53", wire.UDP, 10*time.Millisecond)
	reply("192.0.2.2:53", wire.UDP, 20*time.Millisecond)
	servers.Reset()
	reply("192.0.2.2:53", wire.UDP, 30*time.Millisecond)
	reply("192.0.2.3:853", wire.DoT, 90*time.Millisecond)
	reply("192.168.1.1:53", wire.UDP, time.Millisecond)
	if err := Save(dir, servers); err != nil {
		t.Fatal(err)
	}
	wantLoaded(t, dir, times{
		netip.MustParseAddr("192.0.2.1"): 10 * time.Millisecond,
		netip.MustParseAddr("192.0.2.2"): 30 * time.Millisecond,
	})
}

func folderWith(t *testing.T, text string) statedir.Dir {
	t.Helper()
	dir := statedir.At(t.TempDir())
	if err := os.WriteFile(dir.Path(fileName), []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestImpossibleTimesAreLeftOut(t *testing.T) {
	const text = `{"version": 1, "data": {"192.0.2.1": -5, "192.0.2.2": 9000000000000000000, "192.0.2.3": 7}}`
	wantLoaded(t, folderWith(t, text), times{netip.MustParseAddr("192.0.2.3"): 7 * time.Microsecond})
}

func TestADamagedFileIsReportedAndReplaced(t *testing.T) {
	dir := folderWith(t, `{"version": 1, "data": {"192.0.2.1": 5, "nonsense": 1}}`)
	if err := Load(dir, newServers()); err == nil {
		t.Error("no error")
	}
	if err := Save(dir, newServers()); err != nil {
		t.Fatal(err)
	}
	wantLoaded(t, dir, nil)
}

func TestALaterReleasesFileStays(t *testing.T) {
	if err := Save(folderWith(t, `{"version": 2}`), newServers()); !errors.Is(err, jsonstore.ErrNewer) {
		t.Errorf("got %v", err)
	}
}
