package history

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"math/rand/v2"
	"os"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rootward/rootward/internal/state/statedir"
)

func TestNoNameReachesTheDiskWhileItIsOff(t *testing.T) {
	r := newRig(t, Settings{})
	r.ask("before", 5)
	r.tick()
	r.finds("", 5, InMemory)
	if len(r.contents()) != 0 {
		t.Error("there is a file")
	}
	r.Configure(roomy)
	r.ask("during", 3)
	r.Configure(Settings{})
	r.ask("after", 2)
	r.tick()
	r.Configure(roomy)
	r.finds("during", 3, OnDisk)
	if r.diskHolds("before") || r.diskHolds("after") {
		t.Error("a name was saved while the history was off")
	}
}

// A copy of the open files is what a kill leaves.
func TestAKillLosesNothingThatIsTwoSecondsOld(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, roomy)
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		go r.Run(ctx)
		synctest.Wait()
		r.ask("n", 100)
		time.Sleep(2*time.Second - time.Millisecond)
		synctest.Wait()
		left := r.contents()
		left[FileName+"-wal"] = append(left[FileName+"-wal"], "half of the next write"...)
		rigIn(t, folderWith(t, left), roomy).finds("", 100, OnDisk)
	})
}

func TestAFullDiskDropsAndCountsQueriesUntilThereIsRoom(t *testing.T) {
	r := newRig(t, roomy)
	r.ask("early", 10)
	r.tick()
	r.must(r.db.run("PRAGMA max_page_count = 1")) // lasts until the file is opened again
	r.ask("lost", 2000)
	r.tick()
	r.tick()
	if s := r.Status(); s.Dropped != 2000 || !strings.Contains(s.Error, "disk is full") || s.DamagedFile != "" {
		t.Errorf("%+v", s)
	}
	r.finds("lost", 2000, InMemory)
	r.ask("late", 5)
	r.tick()
	r.finds("", 15, OnDisk)
}

func closedFile(t *testing.T, queries int) []byte {
	r := newRig(t, roomy)
	r.ask("old", queries)
	r.Close()
	return r.contents()[FileName]
}

func TestADamagedFileIsSetAside(t *testing.T) {
	good := closedFile(t, 1000)
	for damage, content := range map[string][]byte{
		"text":            []byte("this is no database, though it is long enough to have a header"),
		"cut short":       good[:len(good)/2],
		"zeroed":          append(bytes.Clone(good[:pageSize]), make([]byte, len(good)-pageSize)...),
		"another table":   bytes.ReplaceAll(good, []byte("queries"), []byte("quarrel")),
		"another program": bytes.Replace(good, []byte("RWH1"), []byte("ELSE"), 1),
	} {
		r := rigIn(t, folderWith(t, map[string][]byte{FileName: content}), roomy)
		r.ask("new", 3)
		r.tick()
		r.finds("", 3, OnDisk)
		if s := r.Status(); s.DamagedFile == "" || s.Dropped != 0 {
			t.Errorf("%s: %+v", damage, s)
		}
		r.must(os.Chtimes(r.files.damaged, r.clock, r.clock))
		r.clock = r.clock.Add(week + time.Hour)
		r.tick()
		if r.Status().DamagedFile != "" {
			t.Errorf("%s: it outlasted keep", damage)
		}
	}
}

func TestWhateverBytesAreDamagedNewQueriesAreFound(t *testing.T) {
	good := closedFile(t, blockRows+100)
	day, _ := RangeNamed("day")
	for seed := range uint64(25) {
		content, random := bytes.Clone(good), rand.New(rand.NewPCG(seed, 0))
		for range 1 + seed {
			page := random.IntN(len(content) / pageSize)
			within := random.IntN(pageSize) >> random.IntN(10) // mostly near its start, where the structure is
			content[page*pageSize+within] = byte(random.Uint32())
		}
		r := rigIn(t, folderWith(t, map[string][]byte{FileName: content}), roomy)
		r.tick()
		page, err := r.Search(t.Context(), Filter{Text: "7", Limit: 1000})
		r.must(err)
		_, err = json.Marshal(page)
		r.must(err)
		_, err = r.Summarise(t.Context(), day)
		r.must(err)
		r.clock = r.clock.Add(2 * week)
		r.tick()
		r.ask("new", 3)
		if found, _ := r.count(Filter{Text: "new"}); found != 3 {
			t.Errorf("seed %d: %d found; %+v", seed, found, r.Status())
		}
	}
}

func TestAFileFromALaterReleaseIsLeftAlone(t *testing.T) {
	const versionAt = 60 // in SQLite's header
	content := closedFile(t, 10)
	binary.BigEndian.PutUint32(content[versionAt:], schemaVersion+1)
	r := rigIn(t, folderWith(t, map[string][]byte{FileName: content}), roomy)
	r.ask("new", 3)
	r.tick()
	r.finds("", 3, InMemory)
	if s := r.Status(); !strings.Contains(s.Error, "later Rootward") || !bytes.Equal(r.contents()[FileName], content) {
		t.Errorf("%+v", s)
	}
	r.must(r.Clear())
	r.ask("afresh", 1)
	r.finds("", 1, OnDisk)
}

func TestASecondDaemonLeavesTheFileAlone(t *testing.T) {
	held, err := statedir.Claim(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	defer held.Release()
	first := rigIn(t, held, roomy)
	first.ask("first", 2)
	first.tick()
	notHeld, err := statedir.Claim(held.Path())
	first.must(err)
	second := rigIn(t, notHeld, roomy)
	second.ask("second", 3)
	second.tick()
	second.finds("", 3, InMemory)
	if err := second.Clear(); !errors.Is(err, statedir.ErrHeld) || !strings.Contains(second.Status().Error, "held by") {
		t.Errorf("clearing: %v; %+v", err, second.Status())
	}
	second.Close()
	first.finds("", 2, OnDisk)
}

func TestClearLeavesNoNameInAnyFile(t *testing.T) {
	for _, settings := range []Settings{roomy, {}} {
		r := rigIn(t, folderWith(t, map[string][]byte{FileName: []byte("a secret, in a file that is damaged")}), roomy)
		r.ask("secret", 100)
		r.tick()
		r.Configure(settings)
		r.ask("secret-unsaved", 1)
		r.must(r.Clear())
		r.tick()
		if found, _ := r.count(Filter{}); found != 0 || r.diskHolds("secret") {
			t.Errorf("%+v: %d found, or a name is on the disk", settings, found)
		}
	}
}

func TestOnlyTheOwnerCanReadTheFiles(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("files have no modes")
	}
	for _, before := range []map[string][]byte{nil, {FileName: closedFile(t, 1)}} {
		r := rigIn(t, folderWith(t, before), roomy)
		r.ask("n", 1)
		r.tick()
		for name := range r.contents() {
			info, err := os.Stat(r.dir.Path(name))
			r.must(err)
			if info.Mode().Perm() != ownerOnly {
				t.Errorf("%s has the mode %s", name, info.Mode())
			}
		}
	}
}

func TestAFileThatIsRemovedIsMadeAgain(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("an open file cannot be removed")
	}
	r := newRig(t, roomy)
	r.ask("old", 5)
	r.tick()
	r.must(os.Remove(r.files.main))
	r.ask("new", 2)
	r.Close()
	rigIn(t, r.dir, roomy).finds("", 2, OnDisk)
}
