package cache

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/rootward/rootward/wire"
)

func everything(Key) bool { return true }

func exported(t *testing.T, c *Cache, keep func(Key) bool) []byte {
	t.Helper()
	var out bytes.Buffer
	if err := c.Export(&out, keep); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func TestAnImportedEntryIsOlderByTheTimeBetween(t *testing.T) {
	c, advance := testCache()
	k, e := fullEntry()
	c.Put(k, e)
	advance(10 * time.Second)
	saved := exported(t, c, everything)
	advance(5 * time.Second)
	want, _ := c.Get(k)
	next, _ := testCache()
	n, err := next.Import(bytes.NewReader(saved), 4500*time.Millisecond)
	if got, _ := next.Get(k); n != 1 || err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("read %d, %v: %+v", n, err, got)
	}
}

func TestAnImportNeverReplacesAnEntry(t *testing.T) {
	c, _ := testCache()
	k, e := fullEntry()
	saved := Item{k, e}.Append(nil)
	e.TTL = 5
	c.Put(k, e)
	_, err := c.Import(bytes.NewReader(saved), 0)
	if got, _ := c.Get(k); err != nil || got.TTL != 5 {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestWhatIsNotExported(t *testing.T) {
	for name, change := range map[string]func(*Key, *Entry){
		"a failure":          func(_ *Key, e *Entry) { e.Origin = OriginFailure },
		"bogus data":         func(_ *Key, e *Entry) { e.Security = wire.Bogus },
		"a proof":            func(k *Key, _ *Entry) { k.Kind = KindProof },
		"a lack of a cut":    func(k *Key, _ *Entry) { k.Kind = KindNoCut },
		"an exact scope":     func(k *Key, _ *Entry) { k.ExactScope = true },
		"data set aside":     func(k *Key, _ *Entry) { k.Aside = true },
		"what keep rejected": func(k *Key, _ *Entry) { k.Type = wire.TypeMX },
	} {
		c, _ := testCache()
		k, e := fullEntry()
		change(&k, &e)
		c.Put(k, e)
		if saved := exported(t, c, func(k Key) bool { return k.Type != wire.TypeMX }); len(saved) != 0 {
			t.Errorf("%s was", name)
		}
	}
}

func TestExportReportsAFailedWrite(t *testing.T) {
	c, _ := testCache()
	r, w := io.Pipe()
	r.CloseWithError(io.ErrShortWrite)
	if err := c.Export(w, everything); !errors.Is(err, io.ErrShortWrite) {
		t.Errorf("got %v", err)
	}
}

func pair(key, value []byte) []byte { return appendBytes(appendBytes(nil, key), value) }

// malformedItems returns every way to cut an item short, and items with one field out of range.
func malformedItems() (items [][]byte) {
	k, e := fullEntry()
	key, value := k.append(nil), e.append(nil, 0)
	whole := pair(key, value)
	for n := 1; n < len(whole); n++ {
		items = append(items, whole[:n])
	}
	with := func(b []byte, i int, c byte) []byte { return slices.Concat(b[:i], []byte{c}, b[i+1:]) }
	e.Extra[0].Name = "\x05a"
	return append(items,
		pair([]byte("\x3fname"), value),
		pair(key[:len(k.Name)+1], value),
		pair(with(key, len(k.Name)+2, byte(KindNoCut+1)), value),
		pair(with(key, len(key)-1, 129), value), // a prefix length
		pair(key, value[:timeLen-1]),
		pair(key, value[:lifetimeOffset-1]),
		pair(key, value[:lifetimeOffset+1]),
		pair(key, value[:len(value)-2]),
		pair(key, with(value, trustOffset, byte(OriginNXDomain+1))),
		pair(key, with(value, trustOffset, byte(wire.Indeterminate+1)<<securityShift)),
		pair(key, with(value, protocolOffset, hasError|byte(wire.Protocols))),
		pair(key, e.append(nil, 0)),
		append(whole, 0xFF),
		binary.AppendUvarint(appendBytes(nil, key), 1<<60),
	)
}

func TestMalformedItemsAreRefused(t *testing.T) {
	c, _ := testCache()
	for _, b := range malformedItems() {
		if _, err := c.Import(bytes.NewReader(b), 0); err == nil {
			t.Errorf("imported %x", b)
		}
		if _, err := ParseItem(slices.Clone(b), 0); err == nil {
			t.Errorf("parsed %x", b)
		}
	}
}

func TestAnItemKeepsItsKeyAndAges(t *testing.T) {
	plainKey, plain := entry("a", wire.TypeA)
	plainKey.Aside = true
	fullKey, full := fullEntry()
	fullKey.ExactScope = true
	for _, sent := range []Item{{plainKey, plain}, {fullKey, full}} {
		c, advance := testCache()
		sent.Entry.Age = 7
		c.Put(sent.Key, sent.Entry)
		advance(3 * time.Second)
		want, _ := c.Get(sent.Key)
		got, err := ParseItem(sent.Append(nil), 3*time.Second)
		if err != nil || !reflect.DeepEqual(got, Item{sent.Key, want}) {
			t.Errorf("got %+v, %v\nwant %+v", got, err, want)
		}
	}
}

// Whatever is accepted comes back the same from Append.
func FuzzParseItem(f *testing.F) {
	k, e := fullEntry()
	f.Add(Item{k, e}.Append(nil), int64(time.Second))
	f.Add(Item{k, e}.Append(nil), int64(time.Hour))
	for _, b := range malformedItems() {
		f.Add(b, int64(0))
	}
	f.Fuzz(func(t *testing.T, b []byte, ago int64) {
		item, err := ParseItem(slices.Clone(b), time.Duration(ago))
		if err != nil {
			return
		}
		item.Entry.Lifetime = max(item.Entry.Lifetime, item.Entry.Age) // how long ago it expired is not kept
		if again, err := ParseItem(item.Append(nil), 0); err != nil || !reflect.DeepEqual(again, item) {
			t.Fatalf("%+v became %+v, %v", item, again, err)
		}
	})
}

func TestAnImportDoesNotUndoWhatHappenedSinceItBegan(t *testing.T) {
	k, e := entry("www.example", wire.TypeA)
	saved := Item{k, e}.Append(nil)
	put := func(security wire.Security) func(*Cache) {
		later := e
		later.TTL = 5
		later.Security = security
		return func(c *Cache) { c.Put(k, later) }
	}
	for name, row := range map[string]struct {
		meanwhile func(*Cache)
		ttl       uint32
	}{
		"a flush of its zone":     {func(c *Cache) { c.Flush(Selection{Name: k.Name.Parent(), Subtree: true}) }, 0},
		"a flush of another name": {func(c *Cache) { c.Flush(Selection{Name: k.Name.Parent()}) }, 50},
		"a flush of failures":     {func(c *Cache) { c.FlushFailures() }, 50},
		"a flush of the unproven": {func(c *Cache) { c.FlushUnproven(time.Minute) }, 0},
		"emptying":                {func(c *Cache) { c.Clear() }, 0},
		"a deletion":              {func(c *Cache) { c.Delete(k) }, 0},
		"fresher data":            {put(wire.Insecure), 5},
		"unvalidated data":        {put(wire.Unchecked), 50},
	} {
		c, advance := testCache()
		importer := c.NewImporter()
		advance(10 * time.Second)
		row.meanwhile(c)
		_, err := importer.Import(bytes.NewReader(saved), 0)
		importer.Close()
		if got, _ := c.Get(k); err != nil || got.TTL != row.ttl || len(c.imports.open) != 0 {
			t.Errorf("after %s, the TTL is %d, want %d; %v", name, got.TTL, row.ttl, err)
		}
	}
}

func TestAnEntrySavedCenturiesAgoHasExpired(t *testing.T) {
	c, _ := testCache()
	k, e := fullEntry()
	_, err := c.Import(bytes.NewReader(Item{k, e}.Append(nil)), math.MaxInt64) // where time.Sub saturates
	if got, fresh := c.Fresh(k); err != nil || fresh {
		t.Errorf("got %+v, %v", got, err)
	}
}
