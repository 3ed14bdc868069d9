package upgrade

import (
	"testing"

	"github.com/rootward/rootward/wire"
)

func FuzzSignal(f *testing.F) {
	f.Add([]byte(wire.Options{0, 1, 0}.Add(keyALPN, []byte("\x03dot")).Add(keyWeights, []byte("\x03dot\x32"))))
	f.Fuzz(func(t *testing.T, rdata []byte) {
		manual, _ := ParseWeights(string(rdata))
		if w := parseSignal(wire.Records(nil).Add(rdata), wire.Root).Weights; max(w.DoT, w.DoQ, manual.DoT, manual.DoQ) > 100 {
			t.Fatalf("weights %v, %v", w, manual)
		}
	})
}
