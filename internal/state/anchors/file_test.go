package anchors

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rootward/rootward/internal/testing/encodings"
)

const (
	someKey = "mdsswUyr3DPW132mOi8V9xESWE8jTo0dxCjjnopKl+GqJxpVXckHAeF+KkxLbxILfDLUT0rAK9iUzy1L53eKGQ=="
	someDS  = " DS 55648 13 2 B4C8C1FE2E7477127B27115656AD6256F424625BF5C1E2770CE6D6E37DF61D17"
)

func readAnchors(t *testing.T, text string) ([]string, error) {
	path := filepath.Join(t.TempDir(), "root.key")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return ReadFile(path)
}

func TestAnAnchorFileReadsTheSameHoweverItWasSaved(t *testing.T) {
	const text = "; b\n. IN DNSKEY 257 3 13 " + someKey + " ; keytag 1\nexample. IN" + someDS + "\n"
	want, _ := readAnchors(t, text)
	variants := encodings.Variants(text)
	variants["no-break space"] = []byte(strings.Replace(text, "\n.", "\n\u00a0.", 1))
	variants["pasted"] = []byte("  . dnskey 257 3 13 (\n  " + someKey + " )\n\n\texample." + strings.ToLower(someDS))
	for name, raw := range variants {
		if got, err := readAnchors(t, string(raw)); err != nil || len(got) != 2 || !slices.Equal(got, want) {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestOnlyKeysThatUnboundTrustsAreTaken(t *testing.T) {
	text := "; autotrust trust anchor file\n;;id: . 1\nrevoked. DNSKEY 385 3 13 " + someKey + "\n"
	for zone, state := range map[string]string{"a": "1 [ ADDPEND ]", "b": "2 [  VALID  ]", "c": "3 [ MISSING ]", "d": "4 [ REVOKED ]"} {
		text += zone + ".\t86400\tIN\tDNSKEY\t257 3 13 " + someKey + " ;{id = 1 (ksk), size = 256b} ;;state=" + state + " ;;count=0\n"
	}
	got, err := readAnchors(t, text)
	slices.Sort(got)
	if err != nil || len(got) != 2 || got[0][0] != 'b' || got[1][0] != 'c' {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestABadAnchorFileIsRefusedWhole(t *testing.T) {
	const good = "." + someDS + "\n"
	for text, want := range map[string]string{
		"\x1b[32m" + good:            "not a zone's name",
		"•" + good:                   "not a zone's name",
		"; nothing":                  "holds no DS or DNSKEY",
		good + ". A 192.0.2.1":       "record 2",
		good + good[:len(good)-3]:    "62 digits",
		good + ". DNSKEY 257 3 13\n": "no key",
		good + ". DNSKEY 257 3 13 !": "record 2",
		good + "trust-anchors {\n":   "line: 2",
		good + "$INCLUDE other\n":    "$INCLUDE",
		strings.Repeat(good, 1001):   "1000 records",
	} {
		if _, err := readAnchors(t, text); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "root.key") {
			t.Errorf("%.200q: got %v, want %s", text, err, want)
		}
	}
}
