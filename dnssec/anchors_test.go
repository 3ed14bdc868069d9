package dnssec

import (
	"bytes"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

func TestAnchorsAreKeptAsDSRecordsEachOnce(t *testing.T) {
	first, second := newSigner(1, entryKey), newSigner(2, entryKey)
	key := first.keys().RRs()[0].(*dns.DNSKEY)
	anchors, err := ParseAnchors([]string{
		"  " + key.String() + "\n; a comment\n" + second.keys().RRs()[0].String(),
		strings.ToUpper(key.ToDS(dns.SHA256).String()),
		"aside DS 1 15 2 ab",
	})
	if err != nil {
		t.Fatal(err)
	}
	if want := list(first.ds(), second.ds()); !bytes.Equal(anchors[zone], want) {
		t.Errorf("got %x, want %x", anchors[zone], want)
	}
	if want := list(dsOf(dns.ED25519, dns.SHA256)); len(anchors) != 2 || !bytes.Equal(anchors[in("aside.")], want) {
		t.Errorf("got %x", anchors)
	}
}

func TestOneBadAnchorFailsThemAll(t *testing.T) {
	const good = ". DS 1 15 2 ab"
	for text, want := range map[string]string{
		"":                           "holds no record",
		"; only a comment":           "holds no record",
		". A 192.0.2.1":              "not DS or DNSKEY",
		". CDS 1 15 2 ab":            "not DS or DNSKEY",
		". DS one 15 2 ab":           "bad DS KeyTag",
		good + "\n. DS one 15 2 ab":  "bad DS KeyTag",
		". DS 1 15 2 xyz":            "encoding the DS record",
		". DS":                       "holds no record",
		"$INCLUDE more-anchors.zone": "not allowed",
	} {
		anchors, err := ParseAnchors([]string{good, text})
		if anchors != nil || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %x, %v; want an error that says %q", text, anchors, err, want)
		}
	}
}

func TestTheClosestAnchorIsTheDeepestAtOrAboveAName(t *testing.T) {
	anchors := Anchors{zone: nil, in("sealed"): nil}
	for name, want := range map[string]wire.Name{"@": zone, "www": zone, "sealed": in("sealed"), "a.b.sealed": in("sealed"), "aside.": "", ".": ""} {
		if got := anchors.Closest(in(name)); got != want {
			t.Errorf("%s: %q, want %q", name, got, want)
		}
	}
}

func TestAnAnchorsKeyTagCountsOnlyForItsZone(t *testing.T) {
	anchors := Anchors{zone: list([]byte{0}, dsOf(dns.ED25519, dns.SHA256))}
	if !anchors.HasKey(zone, 1) || anchors.HasKey(zone, 2) || anchors.HasKey(in("www"), 1) {
		t.Error("want tag 1 in example., and no other")
	}
}
