package history

import (
	"fmt"
	"testing"
	"time"
)

func TestExpiredNamesAreHiddenAtOnceAndThenLeaveTheDisk(t *testing.T) {
	r := newRig(t, Settings{Keep: time.Hour, Size: roomy.Size})
	r.ask("secret", blockRows+1000) // a whole block, and a part of one that it shares with later names
	r.tick()
	r.clock = r.clock.Add(40 * time.Minute)
	r.ask("later", blockRows)
	r.tick()
	if !r.diskHolds("secret") {
		t.Fatal("the names never reached the disk")
	}
	r.clock = r.clock.Add(30 * time.Minute)
	r.finds("secret", 0, OnDisk)
	day, _ := RangeNamed("day")
	summary, err := r.Summarise(t.Context(), day)
	r.must(err)
	if summary.Total != blockRows || !summary.CoversFrom.Equal(r.clock.Add(-time.Hour)) {
		t.Errorf("%d queries from %s", summary.Total, summary.CoversFrom)
	}
	r.tick()
	r.finds("later", blockRows, OnDisk)
	if r.diskHolds("secret") {
		t.Error("an expired name is still on the disk")
	}
	r.clock = r.clock.Add(time.Hour)
	r.tick()
	r.ask("last", 3)
	r.finds("", 3, OnDisk)
	if r.diskHolds("later") {
		t.Error("a name in the open block is still on the disk")
	}
}

func TestAQueryFromAWrongClockDoesNotKeepOthersFromExpiring(t *testing.T) {
	r := newRig(t, roomy)
	now := r.clock
	r.clock = now.AddDate(10, 0, 0)
	r.ask("future", 1)
	r.catchUp()
	r.clock = now
	r.ask("secret", blockRows+10)
	r.tick()
	r.clock = now.Add(2 * week)
	r.tick()
	r.finds("", 1, OnDisk)
	if r.diskHolds("secret") {
		t.Error("an expired name is still on the disk")
	}
}

func TestTheFilesStayWithinTheirSizeAndKeepTheNewest(t *testing.T) {
	r := newRig(t, roomy)
	r.ask("first", 6*blockRows)
	r.tick()
	r.Configure(Settings{Keep: week, Size: mebibyte})
	for range 3 {
		r.tick()
	}
	for round := range 8 {
		if bytes := r.Status().Bytes; bytes > mebibyte || bytes < mebibyte/3 {
			t.Errorf("%d bytes in round %d", bytes, round)
		}
		r.ask(fmt.Sprint("round", round, "-"), 2000)
		r.tick()
	}
	r.finds("round7-", 2000, OnDisk)
	r.finds("first", 0, OnDisk)
}
