package zone

import (
	"testing"

	"github.com/rootward/rootward/wire"
)

func TestANameHasOnlySoManyTypes(t *testing.T) {
	z := New(wire.Root)
	for i := range maxTypes + 1 {
		err := z.Add(wire.NewRRset(wire.MustName("a"), wire.Type(1000+i), 1, []byte{1}))
		if (err != nil) != (i == maxTypes) {
			t.Fatalf("type number %d: %v", i, err)
		}
	}
}
