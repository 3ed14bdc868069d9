package anchors

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rootward/rootward/dnssec"
)

// FuzzAnchorFile checks that the validator takes the anchors of a file, and that they are read back as themselves.
func FuzzAnchorFile(f *testing.F) {
	f.Add("; ours\n  example. IN DS 1 13 2 " + strings.Repeat("aB", 32) + "\n")
	f.Add(". 60 DNSKEY 257 3 15 ( " + strings.Repeat("A", 43) + "= ) ;;state=2 [ VALID ]\n. DNSKEY 385 3 15 AAAA\n")
	path := filepath.Join(f.TempDir(), "anchors")
	f.Fuzz(func(t *testing.T, text string) {
		read := func(text string) ([]string, error) {
			if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
				t.Fatal(err)
			}
			return ReadFile(path)
		}
		anchors, err := read(text)
		if err != nil {
			return
		}
		if _, err := dnssec.ParseAnchors(anchors); err != nil || anchors == nil {
			t.Fatalf("%q: %v", anchors, err)
		}
		if again, err := read(strings.Join(anchors, "\n")); !slices.Equal(again, anchors) {
			t.Errorf("%q was read again as %q, %v", anchors, again, err)
		}
	})
}
