package files

import (
	"bytes"
	"compress/gzip"
	"strings"
	"testing"

	"github.com/rootward/rootward/internal/testing/encodings"
)

func TestEveryWayOfSavingReadsTheSame(t *testing.T) {
	const clean = "a bücher\n# b\n"
	for name, raw := range encodings.Variants(clean) {
		got, err := DecodeText(bytes.NewReader(raw), 1000)
		if err != nil || !strings.HasPrefix(strings.Join(strings.Fields(string(got)), " "), "a bücher # b") || bytes.ContainsRune(got, '\r') {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestWhatIsRefused(t *testing.T) {
	zipped := encodings.Variants(strings.Repeat("a", 5000))["gzip"]
	for raw, want := range map[string]string{
		strings.Repeat("a", 1001): "larger than", string(zipped): "larger than", string(zipped[:15]): "cut off", "abc\x00": "not text",
	} {
		if _, err := DecodeText(strings.NewReader(raw), 1000); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, raw := range encodings.Variants("a\n") {
		f.Add(raw)
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		text, _ := DecodeText(bytes.NewReader(raw), 1<<16)
		for line, err := range Lines(bytes.NewReader(raw), 1<<16) {
			if err != nil {
				break
			}
			text = append(text, line...)
		}
		if bytes.ContainsAny(text, "\r\x00") {
			t.Fatalf("got %q", text)
		}
	})
}

func TestAFileThatUnpacksOutOfAllProportionIsRefused(t *testing.T) {
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	if _, err := w.Write(bytes.Repeat([]byte("a"), growsFreelyTo+1)); err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	if _, err := DecodeText(&zipped, 2*growsFreelyTo); err == nil || !strings.Contains(err.Error(), "100 times its size") {
		t.Errorf("got %v", err)
	}
}
