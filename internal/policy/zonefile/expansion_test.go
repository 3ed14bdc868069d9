package zonefile

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rootward/rootward/wire"
)

func TestWhatAFileMayExpandTo(t *testing.T) {
	const slash16 = "$GENERATE 0-65535 ${0,7,n} PTR host-$.dynamic.example.\n"
	longOrigin := "$ORIGIN " + strings.Repeat(strings.Repeat("a", 60)+".", 4) + "\n"
	for name, c := range map[string]struct {
		main, part string
		refused    bool
		most       int // records that are read
	}{
		"a /16":             {main: slash16, most: 65536},
		"one long range":    {main: "$GENERATE 1-1000000 h$ A 10.0.0.1", refused: true},
		"ranges add up":     {main: "$GENERATE 1-9 a$ A 10.0.0.1\n$GENERATE 1-262140 b$ A 10.0.0.1", refused: true, most: 9},
		"across files":      {main: "$INCLUDE part\n$GENERATE 1-262140 b$ A 10.0.0.1", part: "$GENERATE 1-9 a$ A 10.0.0.1", refused: true, most: 9},
		"wide records":      {main: "$GENERATE 1-65536 h$ TXT " + strings.Repeat("${0,255,d} ", 200), refused: true, most: 700},
		"a long origin":     {main: longOrigin + "$GENERATE 1-65536 h$ HIP 2 00 AA== " + strings.Repeat("a ", 200), refused: true, most: 1400},
		"a shared template": {main: strings.Repeat("$INCLUDE part\n", 500), part: "a A 10.0.0.1\nb A 10.0.0.2", most: 1000},
		"a repeated file":   {main: strings.Repeat("$INCLUDE part\n$INCLUDE link\n", 400), part: strings.Repeat(";\n", 100_000) + "a A 10.0.0.1", refused: true, most: 3},
	} {
		dir := t.TempDir()
		main, part := filepath.Join(dir, "main"), filepath.Join(dir, "part")
		if os.WriteFile(main, []byte(c.main), 0o600) != nil || os.WriteFile(part, []byte(c.part), 0o600) != nil {
			t.Fatal("cannot write in ", dir)
		}
		if err := os.Link(part, filepath.Join(dir, "link")); err != nil {
			t.Fatal(err)
		}
		count := 0
		r := Reader{Origin: wire.MustName("z"), Track: func(string) {}}
		err := r.ReadFile(main, func(Record) error { count++; return nil })
		refused := strings.Contains(fmt.Sprint(err), errExpansion.Error())
		if refused != c.refused || count > c.most || (!refused && count != c.most) {
			t.Errorf("%s: %d records, %.300v", name, count, err)
		}
	}
}
