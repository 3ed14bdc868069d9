package predict

import (
	"fmt"
	"net/netip"
	"testing"

	"github.com/rootward/rootward/wire"
)

func TestHabitsAreBounded(t *testing.T) {
	h := NewHabits()
	for i := range 4 * maxHabits {
		client := netip.PrefixFrom(netip.AddrFrom4([4]byte{10, 0, byte(i >> 10), byte(i >> 2)}), 32)
		h.Observe(client, wire.Question{Name: wire.MustName(fmt.Sprint("n", i)), Type: wire.TypeA}, 0)
	}
	if cues, clients := len(h.byCue.young)+len(h.byCue.old), len(h.clients.young)+len(h.clients.old); cues > maxHabits || clients > maxHabitClients {
		t.Errorf("%d habits of %d clients", cues, clients)
	}
}
