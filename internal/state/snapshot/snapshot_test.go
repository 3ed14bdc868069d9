package snapshot

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

const sample = "../../../testdata/state/v1/" + FileName

func saved() time.Time { return time.Unix(1_797_724_800, 0) }

func newCache() *cache.Cache { return cache.New(cache.Config{Size: cache.MinSize, Now: saved}) }

func TestFormat1Opens(t *testing.T) {
	c := newCache()
	if n, err := Load(sample, c, Fingerprint{1}, saved().Add(100*time.Second)); n != 2 || err != nil {
		t.Fatalf("%d entries, %v", n, err)
	}
	name := wire.MustName("www.example")
	answer, _ := c.Fresh(cache.Key{Name: name, Type: wire.TypeA})
	denial, _ := c.Fresh(cache.Key{Name: name, Type: wire.TypeMX})
	if answer.TTL != 3500 || answer.Security != wire.Secure || answer.Texts()[0] != "192.0.2.1" || answer.Protocol != wire.DoT ||
		denial.TTL != 200 || denial.Origin != cache.OriginNoData || denial.Extra[0].Type != wire.TypeSOA || denial.Err.Code != wire.CodeIterations {
		t.Errorf("got %+v and %+v", answer, denial)
	}
}

func TestNothingIsTakenFromADamagedFile(t *testing.T) {
	whole, _ := os.ReadFile(sample)
	path, c := filepath.Join(t.TempDir(), "f"), newCache()
	for i := range whole {
		flipped := bytes.Clone(whole)
		flipped[i] ^= 1
		for _, damaged := range [][]byte{whole[:i], flipped} {
			_ = os.WriteFile(path, damaged, 0o600)
			if _, err := Load(path, c, Fingerprint{1}, saved()); err == nil || c.Stats().RRsets.Entries != 0 {
				t.Fatalf("damage at byte %d went unnoticed", i)
			}
		}
	}
	if _, err := Load(sample, c, Fingerprint{1}, saved().Add(-time.Hour)); err == nil {
		t.Error("a snapshot from the future was loaded")
	}
}

func FuzzImport(f *testing.F) {
	whole, _ := os.ReadFile(sample)
	f.Add(whole[57 : len(whole)-32])
	c := newCache()
	f.Fuzz(func(t *testing.T, body []byte) {
		c.Clear()
		n, _ := c.Import(bytes.NewReader(body), time.Minute)
		if err := c.Export(new(bytes.Buffer), func(cache.Key) bool { return true }); err != nil || c.Stats().RRsets.Entries > uint64(n) {
			t.Fatalf("%d entries became %+v, %v", n, c.Stats().RRsets, err)
		}
	})
}
