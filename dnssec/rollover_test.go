package dnssec

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

const untracked KeyState = ""

// rollover is a trust point with a clock of its own.
type rollover struct {
	TrustPoint
	t       *testing.T
	elapsed time.Duration
}

func trusting(t *testing.T, ds ...[]byte) *rollover {
	r := &rollover{TrustPoint: TrustPoint{Zone: zone}, t: t}
	for _, rdata := range ds {
		r.Keys = append(r.Keys, TrackedKey{DS: rdata, State: KeyValid})
	}
	return r
}

func threeKeys() (a, b, c signer) {
	return newSigner(1, entryKey), newSigner(2, entryKey), newSigner(3, entryKey)
}

func (r *rollover) observe(keys wire.RRset, signers ...signer) *wire.Error {
	for _, s := range signers {
		keys = *s.signs(keys, validFor(r.elapsed, r.elapsed+time.Hour))
	}
	return r.Observe(Verifier{Now: now().Add(r.elapsed), Budget: new(Budget)}, &keys)
}

func (r *rollover) accepts(keys wire.RRset, signers ...signer) {
	r.t.Helper()
	if err := r.observe(keys, signers...); err != nil {
		r.t.Fatalf("after %v: %v", r.elapsed, err)
	}
}

func (r *rollover) refuses(keys wire.RRset, signers ...signer) {
	r.t.Helper()
	if r.observe(keys, signers...) == nil {
		r.t.Fatalf("after %v: the set was accepted", r.elapsed)
	}
}

// want checks a key's state, and that it is trusted in the states that RFC 5011 §4.2 says.
func (r *rollover) want(s signer, want KeyState) {
	r.t.Helper()
	got := untracked
	for _, k := range r.Keys {
		if bytes.Equal(k.DS, s.ds()) {
			got += k.State // so that a key that is tracked twice matches no state
		}
	}
	if trusted := r.Trusted().Contains(s.ds()); got != want || trusted != (want == KeyValid || want == KeyMissing) {
		r.t.Errorf("after %v: key %d is %q, trusted %t; want %q", r.elapsed, s.key.tag(), got, trusted, want)
	}
}

func TestANewKeyIsTrustedOnceItIsSeenAfterTheHoldDown(t *testing.T) {
	old, next, _ := threeKeys()
	r, both := trusting(t, old.ds()), keySet(old.key, next.key)
	for _, r.elapsed = range []time.Duration{0, HoldDown - time.Second} {
		r.accepts(both, old)
		r.want(next, KeyPending)
	}
	r.elapsed = HoldDown
	r.refuses(both, next)
	r.want(next, KeyPending)
	r.accepts(both, old)
	r.want(next, KeyValid)
	r.want(old, KeyValid)
	r.accepts(both, next)
}

// RFC 5011 §2.4.1.
func TestTheHoldDownLastsAtLeastTheTTL(t *testing.T) {
	old, next, _ := threeKeys()
	r, both := trusting(t, old.ds()), keySet(old.key, next.key)
	both.TTL = uint32(2 * HoldDown / time.Second)
	for _, r.elapsed = range []time.Duration{0, 2*HoldDown - time.Second} {
		r.accepts(both, old)
		r.want(next, KeyPending)
	}
	r.elapsed = 2 * HoldDown
	r.accepts(both, old)
	r.want(next, KeyValid)
}

func TestAKeyThatLeavesDuringItsHoldDownStartsAgain(t *testing.T) {
	old, next, _ := threeKeys()
	r := trusting(t, old.ds())
	r.accepts(keySet(old.key, next.key), old)
	r.accepts(keySet(old.key), old)
	r.want(next, untracked)
	r.elapsed = HoldDown
	r.accepts(keySet(old.key, next.key), old)
	r.want(next, KeyPending)
}

func TestASetThatNoTrustedKeySignedChangesNothing(t *testing.T) {
	old, next, intruder := threeKeys()
	r := trusting(t, old.ds())
	r.accepts(keySet(old.key, next.key), old)
	r.refuses(keySet(old.key, intruder.key), intruder)
	r.refuses(keySet(old.key, intruder.key), signer{old.key, intruder.sign})
	r.refuses(keySet(intruder.revoked().key), intruder.revoked())
	r.want(old, KeyValid)
	r.want(next, KeyPending)
	r.want(intruder, untracked)
}

func TestOnlyLiveEntryKeysOfKnownAlgorithmsAreTracked(t *testing.T) {
	old, next, _ := threeKeys()
	for what, key := range map[string]dnskey{
		"no entry key":         newSigner(2, zoneKey).key,
		"no zone key":          newSigner(2, dns.SEP).key,
		"a revoked key":        next.revoked().key,
		"an unknown algorithm": changed(next.key, 3, 200),
		"a key cut short":      next.key[:1],
	} {
		r := trusting(t, old.ds())
		r.accepts(keySet(old.key, key), old, next.revoked())
		if len(r.Keys) != 1 {
			t.Errorf("%s is tracked", what)
		}
	}
}

func TestOnlySoManyKeysAreTracked(t *testing.T) {
	old, next, _ := threeKeys()
	r, keys := trusting(t, old.ds()), keySet(old.key)
	for n := range byte(maxTrackedKeys) {
		keys.Data = keys.Data.Add(changed(next.key, dnskeyFixedLen, n))
	}
	r.accepts(keys, old)
	if len(r.Keys) != maxTrackedKeys {
		t.Errorf("%d keys are tracked", len(r.Keys))
	}
}

func TestAKeyThatGoesMissingIsStillTrusted(t *testing.T) {
	a, b, _ := threeKeys()
	r := trusting(t, a.ds(), b.ds())
	r.accepts(keySet(a.key), a)
	r.want(b, KeyMissing)
	r.accepts(keySet(b.key), b)
	r.want(b, KeyValid)
}

// RFC 5011 §2.1.
func TestOnlyAKeyItselfCanRevokeIt(t *testing.T) {
	a, b, _ := threeKeys()
	r, keys := trusting(t, a.ds(), b.ds()), keySet(a.revoked().key, b.key)
	r.accepts(keys, b, signer{a.revoked().key, b.sign})
	r.want(a, KeyMissing)
	r.accepts(keys, b, a.revoked())
	r.want(a, KeyRevoked)
	r.want(b, KeyValid)
}

func TestARevokedKeyIsNeverTrustedAgain(t *testing.T) {
	a, b, _ := threeKeys()
	r := trusting(t, a.ds(), b.ds())
	r.accepts(keySet(a.revoked().key, b.key), a.revoked(), b)
	for _, r.elapsed = range []time.Duration{0, 2 * HoldDown} {
		r.accepts(keySet(b.key), b)
		r.accepts(keySet(a.key, b.key), b)
		r.refuses(keySet(a.key, b.key), a)
		r.want(a, KeyRevoked)
	}
}

func TestARevokedKeyVouchesForNothingButItsRevocation(t *testing.T) {
	old, next, _ := threeKeys()
	r := trusting(t, old.ds())
	r.refuses(keySet(old.revoked().key, old.key, next.key), old.revoked(), old, next)
	r.want(old, KeyRevoked)
	r.want(next, untracked)
	if _, err := verifier().UsableDS(&wire.RRset{Name: zone, Data: r.Trusted()}); err != nil {
		t.Errorf("with every key revoked, the zone goes unchecked: %v", err)
	}
}

func TestRevokedStrangersCannotUseUpTheChecksForARevocation(t *testing.T) {
	a, b, _ := threeKeys()
	r, keys := trusting(t, a.ds(), b.ds()), keySet()
	var forgers []signer
	for n := range byte(MaxFailedChecks) {
		stranger := newSigner(10+n, entryKey).revoked()
		keys.Data = keys.Data.Add(stranger.key)
		forgers = append(forgers, signer{stranger.key, bytes.Clone})
	}
	keys.Data = keys.Data.Add(a.revoked().key).Add(b.key)
	r.accepts(keys, append(forgers, a.revoked(), b)...)
	r.want(a, KeyRevoked)
}

// RFC 5011 §2.2.
func TestAHoldDownStartsAgainIfEveryKeyThatVouchedIsRevokedDuringIt(t *testing.T) {
	a, b, next := threeKeys()
	for what, c := range map[string]struct {
		sponsors  []signer
		revokedAt time.Duration
		want      KeyState
	}{
		"the only sponsor":         {[]signer{a}, HoldDown - time.Second, KeyPending},
		"one of two sponsors":      {[]signer{a, b}, HoldDown - time.Second, KeyValid},
		"when the hold-down ended": {[]signer{a}, HoldDown, KeyValid},
	} {
		t.Run(what, func(t *testing.T) {
			r := trusting(t, a.ds(), b.ds())
			r.accepts(keySet(a.key, b.key, next.key), c.sponsors...)
			for _, r.elapsed = range []time.Duration{c.revokedAt, HoldDown} {
				r.accepts(keySet(a.revoked().key, b.key, next.key), a.revoked(), b)
			}
			r.want(next, c.want)
		})
	}
}

func TestOnlyAPendingKeyIsHeldDown(t *testing.T) {
	a, _, _ := threeKeys()
	r := trusting(t, a.ds())
	r.Keys[0].TrustAfter = now().Add(HoldDown)
	r.accepts(keySet(a.key), a)
	r.want(a, KeyValid)
}

// RFC 4509 §3: beside the SHA-256 DS of a new key, a SHA-1 one would no longer be followed.
func TestOnlyAnAnchorBySHA1IsRenamedWhenItsKeyIsSeen(t *testing.T) {
	a, b, absent := threeKeys()
	others := [][]byte{b.key.ds(zone, dns.SHA384), absent.key.ds(zone, dns.SHA1)}
	r := trusting(t, slices.Concat([][]byte{a.key.ds(zone, dns.SHA1)}, others)...)
	r.accepts(keySet(a.key, b.key), a)
	if want := list(a.ds(), others[0], others[1]); !bytes.Equal(r.Trusted(), want) || len(r.Keys) != 3 {
		t.Errorf("got %+v", r.Keys)
	}
}

func TestAKeyIsRevokedUnderEveryDigestThatNamesIt(t *testing.T) {
	a, b, _ := threeKeys()
	r := trusting(t, a.key.ds(zone, dns.SHA1), a.ds(), a.key.ds(zone, dns.SHA384), b.ds())
	r.accepts(keySet(a.revoked().key, b.key), a.revoked(), b)
	if !bytes.Equal(r.Trusted(), list(b.ds())) {
		t.Errorf("got %+v", r.Keys)
	}
}

func TestAnchorsThatCannotBeReadDoNotStopARollover(t *testing.T) {
	old, next, _ := threeKeys()
	r := trusting(t, []byte{1}, dsOf(dns.ED25519, 200), old.ds())
	r.accepts(keySet(old.key, next.key), old)
	r.want(next, KeyPending)
}
