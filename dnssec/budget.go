package dnssec

import "sync/atomic"

// Limits on the work that one client question may cause.
const (
	// MaxSignatureChecks allows for sixteen aliases, each in a zone of its own under a new top-level domain.
	MaxSignatureChecks = 128
	// MaxFailedChecks is far lower, because honest zones cause next to none (CVE-2023-50387).
	MaxFailedChecks = 16
	// MaxHashes counts names hashed for NSEC3 (CVE-2023-50868).
	MaxHashes = 600
	// MaxCachedHashes counts names hashed to search cached NSEC3 records (RFC 8198).
	MaxCachedHashes = 600
)

// Budget counts the cryptographic work done for one client question. The zero
// value is a full budget, and it is safe for concurrent use.
type Budget struct {
	checks, failures, hashes, cachedHashes atomic.Int32
	exhausted                              atomic.Bool
}

func take(counter *atomic.Int32, limit int32) bool {
	if counter.Add(1) > limit {
		counter.Add(-1)
		return false
	}
	return true
}

func (b *Budget) spend(counter *atomic.Int32, limit int32) bool {
	ok := take(counter, limit)
	if !ok {
		b.exhausted.Store(true)
	}
	return ok
}

func (b *Budget) spendHash() bool { return b.spend(&b.hashes, MaxHashes) }

// spendCachedHash charges searches of the cache apart: when they run out, the servers can still be asked.
func (b *Budget) spendCachedHash() bool { return take(&b.cachedHashes, MaxCachedHashes) }

func (b *Budget) spendCheck() bool {
	if b.failures.Load() >= MaxFailedChecks {
		b.exhausted.Store(true)
		return false
	}
	return b.spend(&b.checks, MaxSignatureChecks)
}

// Exhausted reports whether work has been refused. A failure then says nothing about the data.
func (b *Budget) Exhausted() bool { return b.exhausted.Load() }

// Spent returns the signatures checked and the names hashed so far.
func (b *Budget) Spent() (checks, hashes int) {
	return int(b.checks.Load()), int(b.hashes.Load() + b.cachedHashes.Load())
}
