package history

import (
	"bytes"
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/rootward/rootward/internal/observe"
	"github.com/rootward/rootward/internal/state/statedir"
	"github.com/rootward/rootward/wire"
)

const week = 7 * 24 * time.Hour

var roomy = Settings{Keep: week, Size: 512 * mebibyte}

// rig is a store whose clock and ticks are the test's.
type rig struct {
	*Store
	t     testing.TB
	clock time.Time
}

func newRig(t testing.TB, settings Settings) *rig {
	return rigIn(t, statedir.At(t.TempDir()), settings)
}

func rigIn(t testing.TB, dir statedir.Dir, settings Settings) *rig {
	r := &rig{t: t, clock: time.Date(2026, 12, 1, 12, 0, 0, 0, time.UTC)}
	r.Store = New(new(observe.Recorder), dir, func() time.Time { return r.clock }, slog.New(slog.DiscardHandler))
	r.recorder.Remember()
	r.Configure(settings)
	t.Cleanup(r.Close)
	return r
}

func (r *rig) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

// ask records queries for prefix0.example, prefix1.example and so on.
func (r *rig) ask(prefix string, count int) {
	for i := range count {
		e := observe.Event{Time: r.clock, Client: netip.IPv6Loopback(), Type: wire.TypeA, Source: observe.FromCache}
		r.recorder.Record(0, &e, []byte(wire.MustName(fmt.Sprint(prefix, i, ".example"))), nil)
	}
}

// count pages through all that a filter matches.
func (r *rig) count(f Filter) (n int, storage Storage) {
	r.t.Helper()
	f.Limit = 1000
	for {
		page, err := r.Search(r.t.Context(), f)
		r.must(err)
		n += len(page.Queries)
		if page.Next == 0 {
			return n, page.Storage
		}
		f.Before = page.Next
	}
}

func (r *rig) finds(text string, want int, from Storage) {
	r.t.Helper()
	if got, storage := r.count(Filter{Text: text}); got != want || storage != from {
		r.t.Errorf("%q: %d queries from %s, want %d from %s; %+v", text, got, storage, want, from, r.Status())
	}
}

// contents returns every file in the state folder.
func (r *rig) contents() map[string][]byte {
	entries, err := os.ReadDir(r.dir.Path())
	r.must(err)
	all := map[string][]byte{}
	for _, entry := range entries {
		all[entry.Name()], err = os.ReadFile(r.dir.Path(entry.Name()))
		r.must(err)
	}
	return all
}

func (r *rig) diskHolds(text string) bool {
	for _, content := range r.contents() {
		if bytes.Contains(content, []byte(text)) {
			return true
		}
	}
	return false
}

func folderWith(t testing.TB, contents map[string][]byte) statedir.Dir {
	folder := t.TempDir()
	for name, content := range contents {
		if err := os.WriteFile(filepath.Join(folder, name), content, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	return statedir.At(folder)
}
