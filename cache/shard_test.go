package cache

import (
	"fmt"
	"hash/maphash"
	"testing"
	"time"
)

const smallShard = 64 << 10

// filler is one shard, and values of one size to fill it with. Small ones fill its index first, and large ones its rings.
type filler struct {
	store
	value []byte
}

func eachFiller(t *testing.T, test func(*testing.T, *filler)) {
	for name, size := range map[string]int{"small values": 4, "large values": 200} {
		f := &filler{store: store{seed: maphash.MakeSeed()}, value: make([]byte, size)}
		f.shards = []*shard{newShard(smallShard, f.seed)}
		t.Run(name, func(t *testing.T) { test(t, f) })
	}
}

func (f *filler) write(prefix string, n int) {
	for i := range n {
		f.put(fmt.Append(nil, prefix, i), f.value, nil)
	}
}

func (f *filler) read(prefix string, n int) (found int) {
	for i := range n {
		if _, ok := f.get(nil, fmt.Append(nil, prefix, i)); ok {
			found++
		}
	}
	return found
}

// capacity is about how many records fit.
func (f *filler) capacity() int { return smallShard * 3 / 4 / max(len(f.value)+12, 48) }

func TestNothingIsEvictedWhileThereIsRoom(t *testing.T) {
	eachFiller(t, func(t *testing.T, f *filler) {
		f.write("a", f.capacity())
		if n := f.read("a", f.capacity()); n != f.capacity() {
			t.Errorf("%d of %d are left", n, f.capacity())
		}
	})
}

func TestARecordThatIsReadGetsIntoAFullShard(t *testing.T) {
	eachFiller(t, func(t *testing.T, f *filler) {
		f.write("a", 3*f.capacity())
		f.write("read", 10)
		f.read("read", 10)
		f.write("unread", 10)
		f.write("b", 3*f.capacity())
		if read, unread := f.read("read", 10), f.read("unread", 10); read != 10 || unread > 2 {
			t.Errorf("%d that were read are left, and %d that were not", read, unread)
		}
	})
}

func TestARecordThatComesBackSoonGetsIntoAFullShard(t *testing.T) {
	eachFiller(t, func(t *testing.T, f *filler) {
		f.write("a", 3*f.capacity())
		f.write("back", 10)
		f.write("b", f.capacity()/2)
		f.write("back", 10)
		f.write("c", 3*f.capacity())
		if n := f.read("back", 10); n < 4 {
			t.Errorf("%d are left", n)
		}
	})
}

func TestRecordsInUseOutlastThoseThatNoLongerAre(t *testing.T) {
	eachFiller(t, func(t *testing.T, f *filler) {
		f.write("hot", 10)
		f.write("cold", 10)
		for range 300 {
			f.read("cold", 10)
		}
		for round := range f.capacity() {
			prefix := fmt.Sprint(round, "-")
			f.write(prefix, 10)
			f.read(prefix, 10)
			if round%5 == 0 && f.read("hot", 10) != 10 {
				t.Fatalf("some were lost in round %d", round)
			}
		}
		if n := f.read("cold", 10); n != 0 {
			t.Errorf("%d that are no longer read are left", n)
		}
	})
}

func TestRefreshingARecordTakesNoMoreRoom(t *testing.T) {
	eachFiller(t, func(t *testing.T, f *filler) {
		f.write("a", 3*f.capacity())
		f.write("unread", 10)
		for range f.capacity() {
			f.write("refreshed", 1)
		}
		if n := f.read("unread", 10); n != 10 {
			t.Errorf("%d are left", n)
		}
	})
}

func TestAValueTooLargeForAShardOnlyRemovesTheOldOne(t *testing.T) {
	eachFiller(t, func(t *testing.T, f *filler) {
		f.write("a", 2)
		f.put([]byte("a1"), make([]byte, smallShard/2), nil)
		if n := f.read("a", 2); n != 1 {
			t.Errorf("%d are left", n)
		}
	})
}

func TestKeysWithOneHashAreKeptApart(t *testing.T) {
	s := newShard(smallShard, maphash.MakeSeed())
	s.put(1, []byte("a"), []byte("value"), nil)
	if got, ok := s.get(nil, 1, []byte("b")); ok {
		t.Errorf("got %q", got)
	}
}

func TestALargeValueFitsAmongManySmallOnes(t *testing.T) {
	s := store{seed: maphash.MakeSeed()}
	s.shards = []*shard{newShard(smallShard, s.seed)}
	for i := range 5000 {
		key := fmt.Append(nil, i)
		s.put(key, nil, nil)
		s.get(nil, key)
		if i%500 == 499 {
			s.put([]byte("large"), make([]byte, smallShard/8+i), nil)
		}
	}
	if _, ok := s.get(nil, []byte("large")); !ok || s.counters().Entries > smallShard/60+1 {
		t.Errorf("found: %v; %+v", ok, s.counters())
	}
}

func TestAnIndexGrowsOnlyAsItFills(t *testing.T) {
	x := newIndex(1 << 20)
	defer func() { x.mem.free() }()
	for i := range uint32(1000) {
		x.insert(slotHash(uint64(i)*0x9E3779B97F4A7C15), 0)
	}
	if x.slots > 3*x.count {
		t.Errorf("%d slots for %d records", x.slots, x.count)
	}
}

func TestRowsWithOneHashAreNeverConfused(t *testing.T) {
	rows := newTable[string, time.Duration](smallShard, func(maphash.Seed, string) uint64 { return 1 })
	rows.set("a", time.Second, 0, 0)
	if got := rows.get("b", 0); got != 0 {
		t.Errorf("got %v", got)
	}
}

func TestShardsAreManyButNeitherTinyNorHuge(t *testing.T) {
	for size, want := range map[int64]int64{100 << 10: 1, 1 << 20: 4, 1 << 30: 32, 100 << 30: 128} {
		if got := shardCount(size); got != want {
			t.Errorf("%d bytes get %d shards, want %d", size, got, want)
		}
	}
}
