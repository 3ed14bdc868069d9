package resolver_test

import (
	"testing"
	"time"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/wire"
)

func TestAChangeOfNetworkStartsAfresh(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", "* A "+address).Script(testnet.Silent)
		w.ask("failed.a.example").fails(wire.CodeUnreachable, "a.example.")
		time.AfterFunc(time.Second, func() {
			z.Script()
			w.res.NetworkChanged()
		})
		w.ask("waiting.a.example").has(address).within(time.Second)
		w.ask("failed.a.example").has(address).within(0)
	})
}

func TestOfflineNothingWaits(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", "* A "+address, testnet.Signed())
		w.ask("known.a.example")
		time.Sleep(2 * time.Hour)
		w.GoOffline()
		w.ask("known.a.example").has(address).says(wire.CodeStale, "no network route").within(0)
		w.ask("other.a.example").fails(wire.CodeNetwork, "no network route").within(0)
	})
}
