package edits

import (
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/internal/policy/local"
	"github.com/rootward/rootward/internal/state/jsonstore"
	"github.com/rootward/rootward/internal/state/statedir"
	"github.com/rootward/rootward/wire"
)

// folder is a state folder that can be opened again and again, as after a crash.
type folder struct {
	statedir.Dir
	tb      testing.TB
	replies *cache.Replies
}

func newFolder(tb testing.TB) folder {
	dir, err := statedir.Claim(tb.TempDir())
	f := folder{Dir: dir, tb: tb, replies: cache.New(cache.Config{Size: cache.MinSize}).Replies}
	f.must(err)
	tb.Cleanup(dir.Release)
	return f
}

func (f folder) must(err error) {
	f.tb.Helper()
	if err != nil {
		f.tb.Fatal(err)
	}
}

func (f folder) open() *Store {
	return Open(f.Dir, f.replies, Hooks{Now: time.Now}, slog.New(slog.DiscardHandler))
}

func (f folder) read(name string) string {
	text, _ := os.ReadFile(f.Path(name))
	return string(text)
}

// fill writes files with so many records and blocked names.
func (f folder) fill(recordCount, keyCount int) folder {
	rs := records{LastID: recordCount}
	for i := range recordCount {
		data := fmt.Sprintf("10.%d.%d.%d", i>>16, byte(i>>8), byte(i))
		rs.Records = append(rs.Records, Record{ID: i + 1, Name: fmt.Sprintf("H%d.lan", i), Type: "a", Data: data})
	}
	var b Blocks
	for i := range keyCount {
		b.Blocked = append(b.Blocked, wire.MustName(fmt.Sprintf("h%d.test", i)))
	}
	f.must(jsonstore.Save(f.Path("records.json"), fileVersion, rs))
	f.must(jsonstore.Save(f.Path("blocks.json"), blocksVersion, b))
	f.must(files.Remove(f.Path("records.patch.json")))
	f.must(files.Remove(f.Path("blocks.patch.json")))
	return f
}

// addOne adds a record and a rule.
func (f folder) addOne(s *Store, name string) {
	_, err := s.PutRecord(Record{Name: name, Type: "A", Data: "192.0.2.1"})
	f.must(err)
	_, err = s.AddRule(Rule{Action: Block, Name: wire.MustName(name)})
	f.must(err)
}

func stop(s *Store) {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	s.Run(ctx)
}

func sameEdits(a, b *Store) bool {
	same := func(a, b Record) bool { return reflect.DeepEqual(a, b) }
	sameRecords := slices.EqualFunc(a.Records(), b.Records(), same) && a.records.Load().LastID == b.records.Load().LastID
	return sameRecords && reflect.DeepEqual(a.Rules(), b.Rules())
}

func answers(d *recordData, names, addresses []string) string {
	var text strings.Builder
	ask := func(source *local.Data, name wire.Name, t wire.Type) {
		r := local.Sources{List: []local.Source{source}}.Answer(wire.Question{Name: name, Type: t}, netip.Addr{})
		known := source.Answer(wire.Question{Name: name, Type: t}, netip.Addr{})
		fmt.Fprintln(&text, name, t, known != nil, r != nil && r.Varies)
		if known != nil && known.Message != nil {
			fmt.Fprintln(&text, known.Message.Answer)
		}
	}
	for _, name := range names {
		for above := range wire.MustName("x." + name).Ancestors {
			ask(d.own, above, wire.TypeA)
			ask(d.own, above, wire.TypeAAAA)
		}
	}
	for _, address := range addresses {
		for above := range local.ReverseName(netip.MustParseAddr(address)).Ancestors {
			ask(d.pointers, above, wire.TypePTR)
		}
	}
	return text.String()
}

func TestEditingRecordsAgreesWithCompilingThemAll(t *testing.T) {
	names := []string{"h1.lan", "a.b.lan", "c.b.lan", "b.lan", "*.b.lan", "deep.down.home"}
	addresses := []string{"10.0.0.1", "192.0.2.1", "192.0.2.2", "0.0.0.0", "fd00::1", "::ffff:192.0.2.1", "::ffff:0.0.0.0"}
	f := newFolder(t)
	rapid.Check(t, func(t *rapid.T) {
		s := f.fill(rapid.SampledFrom([]int{0, 3, 5, maxPatched + 50}).Draw(t, "records"), 0).open()
		for range 8 {
			r := Record{Name: rapid.SampledFrom(names).Draw(t, "name"), Type: "A", Data: rapid.SampledFrom(addresses).Draw(t, "data")}
			if strings.Contains(r.Data, ":") {
				r.Type = "AAAA"
			}
			switch rapid.IntRange(0, 5).Draw(t, "edit") {
			case 0, 1:
				_, _ = s.DeleteRecords(Record{Name: r.Name})
				continue
			case 2:
				r.ID = s.records.Load().LastID
			case 3:
				r.Weight = new(uint32(2))
			}
			_, _ = s.PutRecord(r) // one that is refused must change nothing
		}
		again := f.open()
		if got, want := answers(s.data.Load(), names, addresses), answers(again.data.Load(), names, addresses); got != want {
			t.Fatalf("got\n%s\nwant\n%s", got, want)
		}
		if !sameEdits(s, again) {
			t.Fatal("the files differ from what was acknowledged")
		}
	})
}

func TestEditingRulesAgreesWithCompilingThemAll(t *testing.T) {
	keys := []string{"h1.test", "*.h1.test", "a.h1.test", "*.a.h1.test", "h2.test", "new.test"}
	f := newFolder(t)
	listed := func(set *block.Set, name string) block.Decision {
		filter := block.Filter{Lists: []block.List{{Current: func() *block.Set { return set }}}}
		return filter.Listed(wire.MustName(name))
	}
	rapid.Check(t, func(t *rapid.T) {
		s := f.fill(0, maxPatched+50).open()
		for range 6 {
			r := Rule{
				Action: rapid.SampledFrom([]Action{Block, Allow}).Draw(t, "action"),
				Name:   wire.MustName(rapid.SampledFrom(keys).Draw(t, "key")),
				View:   rapid.SampledFrom([]string{allViews, "kids"}).Draw(t, "view"),
			}
			change := rapid.SampledFrom([]func(Rule) ([]Rule, error){s.AddRule, s.RemoveRules}).Draw(t, "change")
			if _, err := change(r); err != nil {
				t.Fatal(err)
			}
		}
		for _, view := range []string{allViews, "kids"} {
			want := block.NewSet()
			for r := range s.Blocks().all {
				if r.View == allViews || r.View == view {
					map[Action]func(wire.Name){Block: want.Block, Allow: want.Except}[r.Action](r.Name)
				}
			}
			for _, key := range keys {
				name := strings.Replace(key, "*", "x", 1)
				if got := s.SetFor(view); !reflect.DeepEqual(listed(got, name), listed(want, name)) || got.Taken != want.Taken {
					t.Fatalf("%s in %q: got %+v, want %+v", name, view, listed(got, name), listed(want, name))
				}
			}
		}
		if !sameEdits(s, f.open()) {
			t.Fatal("the files differ from what was acknowledged")
		}
	})
}

func TestAnEditAmongManyDoesLittle(t *testing.T) {
	const many = 10_000
	f := newFolder(t).fill(many, many)
	before := f.read("records.json") + f.read("blocks.json")
	s, n := f.open(), 0
	allocations := testing.AllocsPerRun(3, func() {
		n++
		f.addOne(s, fmt.Sprintf("new%d.lan", n))
	})
	if allocations > many/10 || f.read("records.json")+f.read("blocks.json") != before {
		t.Errorf("it took %.0f allocations, or rewrote a whole file", allocations)
	}
}

func TestAStopLeavesNoPatchAndAnOldOneIsIgnored(t *testing.T) {
	f := newFolder(t).fill(maxPatched+1, maxPatched+1)
	s := f.open()
	f.addOne(s, "first.lan")
	old := map[string]string{"records.patch.json": f.read("records.patch.json"), "blocks.patch.json": f.read("blocks.patch.json")}
	_, err := s.DeleteRecords(Record{Name: "first.lan"})
	f.must(err)
	_, err = s.RemoveRules(Rule{Name: wire.MustName("first.lan")})
	f.must(err)
	f.addOne(s, "second.lan")
	stop(s)
	for name, text := range old {
		if text == "" || f.read(name) != "" {
			t.Errorf("%s was %q, and is %q", name, text, f.read(name))
		}
		f.must(os.WriteFile(f.Path(name), []byte(text), 0o600))
	}
	if !sameEdits(s, f.open()) {
		t.Error("the files differ from what was acknowledged")
	}
}

func TestAnEditIsKeptThoughTheWholeFileWasRemoved(t *testing.T) {
	f := newFolder(t).fill(maxPatched+1, maxPatched+1)
	s := f.open()
	f.addOne(s, "first.lan")
	f.must(os.Remove(f.Path("records.json")))
	f.must(os.Remove(f.Path("blocks.json")))
	f.addOne(s, "second.lan")
	if !sameEdits(s, f.open()) {
		t.Error("the files differ from what was acknowledged")
	}
}

func TestAPatchIsSetAsideWithItsDamagedFile(t *testing.T) {
	f := newFolder(t).fill(maxPatched+1, 0)
	f.addOne(f.open(), "first.lan")
	f.must(os.WriteFile(f.Path("records.json"), []byte("{"), 0o600))
	f.addOne(f.open(), "second.lan")
	if !strings.Contains(f.read("records.patch.json.damaged"), "first.lan") || len(f.open().Records()) != 1 {
		t.Errorf("the records are %v", f.open().Records())
	}
}

func TestFormat1OfThePatchesOpens(t *testing.T) {
	f := newFolder(t)
	for _, name := range []string{"records.json", "records.patch.json", "blocks.json", "blocks.patch.json"} {
		text, err := os.ReadFile(filepath.Join("../../../testdata/state/v1", name))
		f.must(err)
		f.must(os.WriteFile(f.Path(name), text, 0o600))
	}
	s := f.open()
	if rs := s.Records(); len(rs) != 1 || rs[0].Name != "printer.lan." {
		t.Errorf("the records are %v", rs)
	}
	if b := s.Blocks(); fmt.Sprint(b.Blocked, b.Allowed, len(b.Limited)) != "[*.ads.example. tracker.example.] [] 1" {
		t.Errorf("the rules are %v", b)
	}
}

func BenchmarkOneEditAmongTheMost(b *testing.B) {
	f := newFolder(b).fill(maxRecords-1, maxKeys-2)
	s := f.open()
	b.Run("a record added and removed", func(b *testing.B) {
		for b.Loop() {
			r, err := s.PutRecord(Record{Name: "a.new.lan", Type: "A", Data: "192.0.2.1"})
			f.must(err)
			_, err = s.DeleteRecord(r.ID)
			f.must(err)
		}
	})
	b.Run("a rule added and removed", func(b *testing.B) {
		r := Rule{Action: Block, Name: wire.MustName("new.test"), Subdomains: true}
		for b.Loop() {
			_, err := s.AddRule(r)
			f.must(err)
			_, err = s.RemoveRules(r)
			f.must(err)
		}
	})
}
