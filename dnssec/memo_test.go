package dnssec

import (
	"bytes"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

func TestAMemoChangesNoVerdict(t *testing.T) {
	s, v := ed448Signer(257), verifier()
	v.Memo = new(Memo)
	genuine := func() *wire.RRset {
		return s.signed(wire.NewRRset(zone, wire.TypeNSEC, 60, []byte(wire.MustName("www.example"))), 1)
	}
	for range 2 {
		if _, err := v.Verify(genuine(), s.keys()); err != nil {
			t.Fatal(err)
		}
	}
	sig, _ := parseRRSIG(genuine().Sigs.First())
	if !v.Memo.holds(digestOfCheck(s.key, sig.signedData(genuine()), sig.signature)) {
		t.Fatal("the signature is not remembered")
	}

	// Swapping two words of a key keeps its tag.
	twin := bytes.Clone(s.key)
	copy(twin[dnskeyFixedLen:], s.key[dnskeyFixedLen+2:dnskeyFixedLen+4])
	copy(twin[dnskeyFixedLen+2:], s.key[dnskeyFixedLen:dnskeyFixedLen+2])
	for name, change := range map[string]func(set, keys *wire.RRset, v *Verifier){
		"other data":        func(set, _ *wire.RRset, _ *Verifier) { set.Data[3]++ },
		"another owner":     func(set, _ *wire.RRset, _ *Verifier) { set.Name = wire.MustName("a.example") },
		"another signature": func(set, _ *wire.RRset, _ *Verifier) { set.Sigs[len(set.Sigs)-2]++ },
		"another key":       func(_, keys *wire.RRset, _ *Verifier) { keys.Data = wire.Records(nil).Add(twin) },
		"a revoked key":     func(_, keys *wire.RRset, _ *Verifier) { *keys = *ed448Signer(257 | dns.REVOKE).keys() },
		"a later time":      func(_, _ *wire.RRset, v *Verifier) { v.Now = v.Now.Add(time.Minute) },
	} {
		set, keys, changed := genuine(), s.keys(), v
		changed.Budget = new(Budget)
		change(set, keys, &changed)
		for range 2 {
			if _, err := changed.Verify(set, keys); err == nil {
				t.Errorf("with %s, it verified", name)
			}
		}
	}
}

func TestAMemoKeepsOnlyTheTypesThatManyRepliesCarry(t *testing.T) {
	s, v := newSigner(1, zoneKey), verifier()
	for kind, want := range map[wire.Type]bool{wire.TypeSOA: true, wire.TypeNSEC: true, wire.TypeNSEC3: true, wire.TypeTXT: false} {
		v.Memo = new(Memo)
		if _, err := v.Verify(s.signs(record("@", kind)), s.keys()); err != nil {
			t.Fatal(err)
		}
		if kept := v.Memo.matched != [memoSlots]checkDigest{}; kept != want {
			t.Errorf("%s: kept %t", kind, kept)
		}
	}
}

func TestARememberedSignatureIsNotComputedAgain(t *testing.T) {
	s, v := newSigner(1, zoneKey), verifier()
	v.Memo = new(Memo)
	// Only the memo can pass this one.
	set := signer{s.key, bytes.Clone}.signs(record("@", wire.TypeSOA))
	sig, _ := parseRRSIG(set.Sigs.First())
	v.Memo.add(digestOfCheck(s.key, sig.signedData(set), sig.signature))
	if _, err := v.Verify(set, s.keys()); err != nil {
		t.Error(err)
	}
}
