package rootcopy

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/rootward/rootward/wire"
)

func TestAForgedZoneIsRefusedBeforeItIsIndexed(t *testing.T) {
	n, c, _ := setUp(t)
	records, err := ReadFile(writeZone(t, withDigest(n)))
	if err != nil {
		t.Fatal(err)
	}
	const forged = 2000
	for i := range forged { // each name implies 120 more
		records = append(records, wire.NewRRset(wire.MustName(fmt.Sprint(strings.Repeat("a.", 120), "n", i)), wire.TypeA, 60, []byte{192, 0, 2, 1}))
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	err = c.install(records)
	runtime.ReadMemStats(&after)
	if each := (after.TotalAlloc - before.TotalAlloc) / forged; err == nil || each > 4096 {
		t.Errorf("got %v, after %d bytes for each forged record", err, each)
	}
}
