package dnssec

import (
	"slices"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

// RFC 4035 §5.3.1. In each case the arithmetic is right.
func TestASignatureMustFitItsSetAndItsZone(t *testing.T) {
	s, www := newSigner(1, zoneKey), record("www", wire.TypeTXT)
	for what, set := range map[string]*wire.RRset{
		"it covers another type":            s.signs(www, func(rr *dns.RRSIG) { rr.TypeCovered = dns.TypeA }),
		"its signer is the zone above":      s.signs(www, signedBy(".")),
		"its signer is a zone below":        s.signs(www, signedBy("www")),
		"it has more labels than the owner": s.signs(www, labels(3)),
		"its wildcard is above the zone":    s.signs(www, labels(0)),
		"its algorithm is unknown":          s.signs(www, func(rr *dns.RRSIG) { rr.Algorithm = 200 }),
		"the set is outside the zone":       s.signs(record("www.aside.", wire.TypeTXT)),
		"the set is the zone's own DS":      s.signs(record("@", wire.TypeDS)),
		"the set is a child's SOA":          s.signs(record("sealed", wire.TypeSOA)),
		"it is cut short":                   {Name: www.Name, Type: www.Type, Data: www.Data, Sigs: list(s.signature(www)[:rrsigFixedLen+3])},
	} {
		_, err := verifier().Verify(set, s.keys())
		wantCode(t, what, err, wire.CodeBogus)
		wantText(t, what, err, "is one that example. could have made")
	}
}

func TestAZoneSignsItsOwnSOAAndItsChildrensDS(t *testing.T) {
	s := newSigner(1, zoneKey)
	for _, set := range []wire.RRset{record("@", wire.TypeSOA), record("sealed", wire.TypeDS), record("@", wire.TypeNSEC)} {
		if sig, err := verifier().Verify(s.signs(set), s.keys()); err != nil || sig.Wildcard != "" {
			t.Errorf("%s %s: %+v, %v", set.Name, set.Type, sig, err)
		}
	}
}

func TestASignatureCoversEveryRecordAndItsOwnFields(t *testing.T) {
	s := newSigner(1, zoneKey)
	const ttlAt, expirationAt = 7, 11
	for what, change := range map[string]func(set *wire.RRset){
		"a record added":   func(set *wire.RRset) { set.Data = set.Data.Add([]byte{1, 'c'}) },
		"a record removed": func(set *wire.RRset) { set.Data = list(set.Data.First()) },
		"another owner":    func(set *wire.RRset) { set.Name = in("mail") },
		"another TTL":      func(set *wire.RRset) { set.Sigs = list(flipped(set.Sigs.First(), ttlAt)) },
		"another end":      func(set *wire.RRset) { set.Sigs = list(flipped(set.Sigs.First(), expirationAt)) },
	} {
		set := s.signs(wire.RRset{Name: in("www"), Type: wire.TypeTXT, Data: list([]byte{1, 'a'}, []byte{1, 'b'})})
		change(set)
		_, err := verifier().Verify(set, s.keys())
		wantText(t, what, err, "does not match its data")
	}
}

func TestASignatureHoldsFromInceptionToExpiration(t *testing.T) {
	s := newSigner(1, zoneKey)
	set := s.signs(record("www", wire.TypeTXT), validFor(0, time.Hour))
	verifyAt := func(offset time.Duration) *wire.Error {
		_, err := Verifier{Now: now().Add(offset), Budget: new(Budget)}.Verify(set, s.keys())
		return err
	}
	const slack = inceptionSlack * time.Second
	for _, offset := range []time.Duration{-slack, 0, time.Hour} {
		if err := verifyAt(offset); err != nil {
			t.Errorf("at %v: %v", offset, err)
		}
	}
	wantCode(t, "a second early", verifyAt(-slack-time.Second), wire.CodeSignatureNotYetValid)
	wantCode(t, "a second late", verifyAt(time.Hour+time.Second), wire.CodeSignatureExpired)
}

// RFC 4034 §3.1.5.
func TestASignatureHoldsAcrossTheEndOf32BitTime(t *testing.T) {
	s := newSigner(1, zoneKey)
	set := s.signs(record("www", wire.TypeTXT), func(rr *dns.RRSIG) {
		rr.Inception = 1<<32 - 100
		rr.Expiration = 100
	})
	sig, err := Verifier{Now: time.Unix(1<<32-1, 0), Budget: new(Budget)}.Verify(set, s.keys())
	if err != nil || sig.Remaining != 101 {
		t.Errorf("%+v, %v", sig, err)
	}
}

func TestTheTTLIsTheLowerOfTheSetsAndTheSignedOne(t *testing.T) {
	s := newSigner(1, zoneKey)
	set := s.signs(record("www", wire.TypeTXT))
	for ttl, want := range map[uint32]uint32{10: 10, 86400: 60} {
		set.TTL = ttl
		if sig, err := verifier().Verify(set, s.keys()); err != nil || sig != (Signature{TTL: want, Remaining: 3600}) {
			t.Errorf("TTL %d: %+v, %v", ttl, sig, err)
		}
	}
}

// RFC 6840 §5.4.
func TestOneGoodSignatureIsEnough(t *testing.T) {
	s, set := newSigner(1, zoneKey), record("www", wire.TypeTXT)
	good := s.signature(set)
	set.Sigs = list(good[:5], newSigner(2, zoneKey).signature(set), s.signature(set, validFor(-2*time.Hour, -time.Hour)), flipped(good, len(good)-9), good)
	if _, err := verifier().Verify(&set, new(keySet([]byte{1}, s.twin(0), s.key))); err != nil {
		t.Error(err)
	}
}

func TestTheFaultOfAKnownKeyIsReportedBeforeAnUnknownKey(t *testing.T) {
	s, set := newSigner(1, zoneKey), record("www", wire.TypeTXT)
	unknown, expired := newSigner(2, zoneKey).signature(set), s.signature(set, validFor(-2*time.Hour, -time.Hour))
	for what, c := range map[string]struct {
		sigs wire.Records
		want wire.ErrorCode
	}{
		"no signature":          {nil, wire.CodeSignaturesMissing},
		"an unknown key":        {list(unknown), wire.CodeKeyMissing},
		"unknown, then expired": {list(unknown, expired), wire.CodeSignatureExpired},
		"expired, then unknown": {list(expired, unknown), wire.CodeSignatureExpired},
	} {
		set.Sigs = c.sigs
		_, err := verifier().Verify(&set, s.keys())
		wantCode(t, what, err, c.want)
	}
}

func TestAWildcardsCopyIsReportedUnlessItsTypeProvesThings(t *testing.T) {
	s := newSigner(1, zoneKey)
	for _, kind := range []wire.Type{wire.TypeNSEC, wire.TypeNSEC3, wire.TypeDS, wire.TypeDNAME} {
		_, err := verifier().Verify(s.signs(record("a.b.pool", kind), labels(2)), s.keys())
		wantCode(t, "a copy of "+kind.String(), err, wire.CodeBogus)
		if sig, err := verifier().Verify(s.signs(record("*.pool", kind), labels(2)), s.keys()); err != nil || sig.Wildcard != "" {
			t.Errorf("the wildcard's own %s: %+v, %v", kind, sig, err)
		}
	}
	if sig, err := verifier().Verify(s.signs(record("a.b.pool", wire.TypeCNAME), labels(2)), s.keys()); err != nil || sig.Wildcard != in("*.pool") {
		t.Errorf("a copy of CNAME: %+v, %v", sig, err)
	}
}

// RFC 4592 §4.7.
func TestAnAnswerMayBeAWildcardsCopyOfNSEC(t *testing.T) {
	s, stranger, set := newSigner(1, zoneKey), newSigner(2, zoneKey), record("x.pool", wire.TypeNSEC)
	afterJunk := set
	afterJunk.Sigs = list([]byte{0})
	for what, c := range map[string]struct {
		set      *wire.RRset
		wildcard wire.Name
	}{
		"a copy":                              {s.signs(set, labels(2)), in("*.pool")},
		"a copy of another type":              {s.signs(record("x.pool", wire.TypeTXT), labels(2)), in("*.pool")},
		"no copy":                             {s.signs(set), ""},
		"no copy, after a broken signature":   {s.signs(afterJunk), ""},
		"no copy, whatever a stranger claims": {stranger.signs(*s.signs(set), labels(2)), ""},
	} {
		if sig, err := verifier().VerifyAnswer(c.set, s.keys()); err != nil || sig.Wildcard != c.wildcard {
			t.Errorf("%s: %+v, %v", what, sig, err)
		}
	}
	for what, set := range map[string]*wire.RRset{
		"a copy of DS":                      s.signs(record("x.pool", wire.TypeDS), labels(2)),
		"a copy of DNAME":                   s.signs(record("x.pool", wire.TypeDNAME), labels(2)),
		"a copy that a stranger signed":     stranger.signs(set, labels(2)),
		"a copy passed off as no copy":      s.signs(*stranger.signs(set), labels(2)),
		"a copy passed off as a closer one": s.signs(*stranger.signs(set, labels(2)), labels(1)),
	} {
		if _, err := verifier().VerifyAnswer(set, s.keys()); err == nil {
			t.Errorf("%s verified", what)
		}
	}
}

// CVE-2023-50387.
func TestOneSetGetsOnlyAFewChecks(t *testing.T) {
	s := newSigner(1, zoneKey)
	set := s.signs(record("www", wire.TypeTXT))
	var twins [][]byte
	for n := range maxChecksPerSet {
		twins = append(twins, s.twin(n))
	}
	if _, err := verifier().Verify(set, new(keySet(append(twins[1:], s.key)...))); err != nil {
		t.Errorf("the last check allowed: %v", err)
	}

	v := verifier()
	_, err := v.Verify(set, new(keySet(append(twins, s.key)...)))
	wantText(t, "too many keys", err, "too many signature checks")
	if checks, _ := v.Budget.Spent(); checks != maxChecksPerSet || v.Budget.Exhausted() {
		t.Errorf("%d checks, exhausted %t; the set is at fault, and the question may go on", checks, v.Budget.Exhausted())
	}

	good := set.Sigs.First()
	set.Sigs = list(slices.Repeat([][]byte{flipped(good, len(good)-9)}, maxChecksPerSet)...).Add(good)
	_, err = verifier().Verify(set, s.keys())
	wantText(t, "too many signatures", err, "too many signature checks")
}
