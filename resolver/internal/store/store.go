// Package store has the rules of what is kept in the cache, and of what may be recalled from it. It asks no server.
//
//	question.go    what is asked for, and the Link that answers it
//	entry.go       what of a reply is worth keeping, and for how long
//	links.go       storing and recalling answers; failures.go does so for failures, and stale.go for what has expired
//	gone.go        names that have been denied, whose older records must not come back
//	proofs.go      answering from proofs that were fetched for other names
//	zones.go       what is known about where zones start; delegations.go has who serves them
//	shortlived.go  what expires before the work that fetched it ends
package store

import (
	"sync"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/resolver/internal/counters"
	"github.com/rootward/rootward/resolver/internal/policy"
	"github.com/rootward/rootward/wire"
)

// windowShare makes an entry due in the last tenth of its life, as Unbound does.
// One that lives under ten seconds never is.
const windowShare = 10

// Store is a cache, and the settings by which it is used. It is safe for concurrent use.
type Store struct {
	Cache    *cache.Cache
	Counters *counters.Counters

	MinTTL, MaxTTL time.Duration
	// MinNegativeTTL and MaxNegativeTTL are the same for denials. A maximum of zero keeps none.
	MinNegativeTTL, MaxNegativeTTL time.Duration
	// MaxStale is how long after it has expired an entry may be used, and StaleAfter how long its servers are
	// waited for first (RFC 8767 §5). A MaxStale of zero uses none.
	MaxStale, StaleAfter time.Duration

	NoValidation, NoPrefetch, NoAggressiveNSEC bool

	// delegating is held to change a delegation, or a child's TTL could put an old one back over a new one.
	delegating sync.Mutex
}

// ClampTTL applies the bounds on how long records are kept.
func (s *Store) ClampTTL(ttl uint32) uint32 { return clamp(ttl, s.MinTTL, s.MaxTTL) }

func clamp(ttl uint32, least, most time.Duration) uint32 {
	return uint32(min(max(time.Duration(ttl)*time.Second, least), most) / time.Second)
}

// UsualPurpose returns that of a client's question, unless the client set CD.
func (s *Store) UsualPurpose() Purpose {
	if s.NoValidation {
		return Unchecked
	}
	return Validated
}

// Window returns for how many seconds before its end an entry of this lifetime is due for a refresh.
func Window(lifetime uint32) uint32 { return lifetime / windowShare }

func (s *Store) window(e *cache.Entry) uint32 {
	if s.NoPrefetch || e.Security == wire.Bogus || e.Origin == cache.OriginFailure {
		return 0
	}
	return Window(e.Lifetime)
}

// IsDue reports whether e is about to expire, and should be fetched again if it is in use.
func (s *Store) IsDue(e *cache.Entry) bool { return e.TTL <= s.window(e) && e.TTL > 0 }

// ReuseFor returns the seconds until e is due, when we need to see the next question for it.
func (s *Store) ReuseFor(e *cache.Entry) uint32 {
	if !isValidated(e) && !s.NoValidation {
		return min(e.TTL, MinFailureTTL) // a better entry may replace it
	}
	return e.TTL - min(e.TTL, s.window(e))
}

// View is the store as the work for one question sees it.
type View struct {
	Store  *Store
	Policy *policy.Policy
	// Origin is the name in that question.
	Origin     wire.Name
	ShortLived *ShortLived
	// Crypto pays for searching NSEC3 records.
	Crypto *dnssec.Budget
}

func (v *View) cache() partition { return partition{v.Store.Cache, v.Policy.Partition()} }

// partition is the part of the cache that a view may touch.
type partition struct {
	whole *cache.Cache
	id    uint64
}

func (p partition) own(key cache.Key) cache.Key {
	key.Partition = p.id
	return key
}

func (p partition) get(key cache.Key) (cache.Entry, bool)   { return p.whole.Get(p.own(key)) }
func (p partition) fresh(key cache.Key) (cache.Entry, bool) { return p.whole.Fresh(p.own(key)) }
func (p partition) put(key cache.Key, e cache.Entry)        { p.whole.Put(p.own(key), e) }
func (p partition) delete(key cache.Key)                    { p.whole.Delete(p.own(key)) }
