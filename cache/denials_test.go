package cache

import (
	"fmt"
	"testing"
	"time"

	"github.com/rootward/rootward/wire"
)

func putDenials(c *Cache, zone string, t wire.Type, owners ...string) {
	for _, owner := range owners {
		_, e := entry(owner, t)
		c.PutDenial(wire.MustName(zone), e)
	}
}

func wantBefore(t *testing.T, c *Cache, zone, name, want string) {
	t.Helper()
	got := "none"
	if e, ok := c.DenialBefore(wire.MustName(zone), wire.MustName(name)); ok {
		got = fmt.Sprint(e.Name, " ", e.Type)
	}
	if got != want {
		t.Errorf("before %s in %s: got %s, want %s", name, zone, got, want)
	}
}

func TestTheDenialBeforeAName(t *testing.T) {
	c, _ := testCache()
	putDenials(c, "z", wire.TypeNSEC, "m.z", "d.z", "t.z", "m.z")
	for name, want := range map[string]string{"e.z": "d.z. NSEC", "m.z": "m.z. NSEC", "x.m.z": "m.z. NSEC", "a.z": "t.z. NSEC"} {
		wantBefore(t, c, "z", name, want)
	}
	wantBefore(t, c, "other", "e.other", "none")
}

func TestAnExpiredDenialLeavesTheIndex(t *testing.T) {
	c, advance := testCache()
	putDenials(c, "z", wire.TypeNSEC, "m.z", "m.z")
	advance(50 * time.Second)
	putDenials(c, "z", wire.TypeNSEC, "d.z")
	advance(10 * time.Second)
	wantBefore(t, c, "z", "n.z", "none")
	wantBefore(t, c, "z", "n.z", "d.z. NSEC")
	wantBefore(t, c, "z", "n.z", "d.z. NSEC")
	advance(time.Minute)
	wantBefore(t, c, "z", "n.z", "none")
	wantBefore(t, c, "z", "n.z", "none")
}

func TestDroppingADenialThatHasAlreadyGoneChangesNothing(t *testing.T) {
	c, _ := testCache()
	putDenials(c, "z", wire.TypeNSEC, "m.z")
	c.denials.drop(wire.MustName("z"), wire.MustName("d.z"))
	c.denials.drop(wire.MustName("other"), wire.MustName("d.other"))
	wantBefore(t, c, "z", "n.z", "m.z. NSEC")
}

func TestAZoneThatChangesToNSEC3StartsANewChain(t *testing.T) {
	c, _ := testCache()
	putDenials(c, "z", wire.TypeNSEC, "m.z")
	putDenials(c, "z", wire.TypeNSEC3, "d.z")
	wantBefore(t, c, "z", "n.z", "d.z. NSEC3")
	if c.Clear(); c.denials.bytes != 0 {
		t.Errorf("%d bytes are still counted", c.denials.bytes)
	}
}

func TestBothSidesOfACutKeepTheirOwnDenial(t *testing.T) {
	c, _ := testCache()
	zones := map[string]uint32{"z": 10, "child.z": 20}
	for zone, ttl := range zones {
		_, e := entry("child.z", wire.TypeNSEC)
		e.TTL = ttl
		c.PutDenial(wire.MustName(zone), e)
	}
	for zone, ttl := range zones {
		if e, _ := c.DenialBefore(wire.MustName(zone), wire.MustName("child.z")); e.TTL != ttl || e.Type != wire.TypeNSEC {
			t.Errorf("%s has %+v", zone, e)
		}
	}
}

func TestTheDeepestZoneWithDenialsIsFoundWithinTheTop(t *testing.T) {
	c, _ := testCache()
	putDenials(c, "z", wire.TypeNSEC, "m.z")
	putDenials(c, "child.z", wire.TypeNSEC, "a.child.z", "b.child.z")
	for _, row := range []struct{ name, top, want string }{
		{"x.y.child.z", ".", "child.z. b.child.z."}, {"x.z", "z", "z. m.z."}, {"x.stub.z", "stub.z", ""}, {"other", ".", ""},
	} {
		got := ""
		if zone, sample, ok := c.DenialZone(wire.MustName(row.name), wire.MustName(row.top)); ok {
			got = fmt.Sprint(zone, " ", sample.Name)
		}
		if got != row.want {
			t.Errorf("%+v: got %q", row, got)
		}
	}
}

func TestAFlushDropsTheDenialsThatCouldCoverIt(t *testing.T) {
	for _, row := range []struct {
		name    string
		subtree bool
		want    string
	}{{"x.a.z", false, "none"}, {"z", true, "none"}, {"z", false, "m.a.z. NSEC"}, {"b.z", true, "m.a.z. NSEC"}} {
		c, _ := testCache()
		putDenials(c, "a.z", wire.TypeNSEC, "m.a.z")
		c.Flush(Selection{Name: wire.MustName(row.name), Type: wire.TypeA, Subtree: row.subtree})
		wantBefore(t, c, "a.z", "x.a.z", row.want)
	}
}

func TestOneZoneIndexesOnlySoManyDenials(t *testing.T) {
	x := denialIndex{limit: 1 << 20}
	for i := range maxOwnersPerZone + 10 {
		x.add(wire.Root, wire.Name(fmt.Sprintf("\x05%05d\x00", i)), wire.TypeNSEC)
	}
	if n := len(x.zones[wire.Root].owners); n != maxOwnersPerZone {
		t.Errorf("it has %d", n)
	}
}
