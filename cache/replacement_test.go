package cache

import (
	"bytes"
	"net/netip"
	"testing"
	"time"

	"github.com/rootward/rootward/wire"
)

func TestWhatReplacesWhat(t *testing.T) {
	var (
		secure    = Entry{Origin: OriginAnswer, Security: wire.Secure}
		insecure  = Entry{Origin: OriginAnswer, Security: wire.Insecure}
		unchecked = Entry{Origin: OriginAnswer}
		bogus     = Entry{Origin: OriginAnswer, Security: wire.Bogus}
		failure   = Entry{Origin: OriginFailure, Security: wire.Indeterminate}
		denial    = Entry{Origin: OriginNXDomain}
		referral  = Entry{Origin: OriginReferral}
	)
	for rule, c := range map[string]struct {
		later, old              Entry
		whileFresh, onceExpired bool
	}{
		"unchecked data never replaces secure":   {unchecked, secure, false, false},
		"nor what was proven unsigned":           {unchecked, insecure, false, false},
		"bogus data never replaces validated":    {bogus, secure, false, false},
		"nor does a failure":                     {failure, insecure, false, false},
		"validated data replaces unchecked":      {insecure, unchecked, true, true},
		"a zone may become unsigned":             {insecure, secure, true, true},
		"validation may find data bogus":         {bogus, unchecked, true, true},
		"and a later try may find it good":       {secure, bogus, true, true},
		"unchecked data does not undo a verdict": {unchecked, bogus, false, true},
		"a referral gives way to an answer":      {unchecked, referral, true, true},
		"but an answer not to a referral":        {referral, unchecked, false, true},
		"a denial ranks no higher than records":  {unchecked, denial, true, true},
		"and no lower":                           {denial, unchecked, true, true},
	} {
		c.old.Lifetime = 60
		for age, want := range map[uint32]bool{59: c.whileFresh, 60: c.onceExpired} {
			c.old.Age = age
			if got := c.later.Replaces(&c.old); got != want {
				t.Errorf("%s: got %t at the age of %d s", rule, got, age)
			}
		}
	}
}

// partitioned returns a cache that has one name in the shared partition and in two others, each with its own TTL.
func partitioned() (*Cache, []Key) {
	c, _ := testCache()
	k, e := entry("www.example", wire.TypeA)
	keys := []Key{k, k, k}
	keys[1].Partition = 1
	keys[2].Partition = 1<<63 | 1
	keys[2].Scope = netip.MustParsePrefix("2001:db8::/48")
	for i, key := range keys {
		e.TTL = uint32(100 + i)
		c.Put(key, e)
	}
	return c, keys
}

func TestPartitionsAreKeptApart(t *testing.T) {
	c, keys := partitioned()
	for i, key := range keys {
		if e, ok := c.Get(key); !ok || e.TTL != uint32(100+i) {
			t.Errorf("%+v: got %+v", key, e)
		}
		c.Delete(key)
		if e, ok := c.Get(key); ok {
			t.Errorf("%+v: got another's %+v", key, e)
		}
	}
}

func TestInspectAndFlushReachEveryPartition(t *testing.T) {
	c, keys := partitioned()
	name := keys[0].Name
	items := c.Inspect(name)
	for _, item := range items {
		if item.Key != keys[item.Entry.TTL-100] {
			t.Errorf("got %+v", item)
		}
	}
	if flushed := c.Flush(Selection{Name: name}); len(items) != len(keys) || flushed != len(keys) || c.Inspect(name) != nil {
		t.Errorf("%d were found and %d flushed", len(items), flushed)
	}
}

func TestAPartitionIsNeverExported(t *testing.T) {
	c, keys := partitioned()
	var saved bytes.Buffer
	if err := c.Export(&saved, func(Key) bool { return true }); err != nil {
		t.Fatal(err)
	}
	restarted, _ := testCache()
	if _, err := restarted.Import(&saved, time.Second); err != nil {
		t.Fatal(err)
	}
	if items := restarted.Inspect(keys[0].Name); len(items) != 1 || items[0].Key != keys[0] {
		t.Errorf("got %+v", items)
	}
}
