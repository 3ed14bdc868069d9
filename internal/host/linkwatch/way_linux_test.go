package linkwatch

import (
	"net/netip"
	"os/exec"
	"testing"

	"github.com/rootward/rootward/internal/host/sysdns"
	"github.com/rootward/rootward/internal/testing/netns"
)

func TestOnlyTheWayToTheServersIsTheNetwork(t *testing.T) {
	if !netns.Isolated(t) {
		return
	}
	servers := []netip.Addr{netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("2001:db8::1")}
	w := &Watcher{System: sysdns.System{Root: t.TempDir()}, Servers: servers, Links: []string{"side"}}
	for _, step := range []struct {
		script   string
		isChange bool
	}{
		{"ip link add wan type veth peer name side; ip link set wan up; ip addr add 10.0.0.2/24 dev wan", false},
		{"ip route add default via 10.0.0.1", true},
		{"ip route add 100.65.0.1/32 dev wan; ip link add other type bridge; ip addr add 10.7.0.1/24 dev other", false},
		{"ip route replace default via 10.0.0.9", true},
		{"ip link set side up; ip addr add 10.8.0.1/24 dev side; until ip link show side | grep -q 'state UP'; do :; done", true},
		{"ip addr add 2001:db8::2/64 dev wan nodad", true},
	} {
		before := w.Way()
		if out, err := exec.Command("sh", "-ec", step.script).CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, out)
		}
		if after := w.Way(); (after != before) != step.isChange {
			t.Errorf("%s: from %s to %s", step.script, before, after)
		}
	}
}
