package resolver

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/wire"
)

// Limits on the work that one client question may cause.
// Package upstream has those on queries, and dnssec those on cryptography.
const (
	maxAliases          = 16
	maxServerDepth      = 7  // name servers whose addresses need other name servers' addresses
	maxServerLookups    = 16 // addresses looked up for one question to a zone
	maxFruitlessLookups = 12 // names of servers that turn out to have none (CVE-2020-12662)
	maxBogusReplies     = 5  // servers tried for one RRset that fails validation
	maxRestarts         = 2  // after changes of network, each with a new budget
	maxServerNames      = 32 // of one delegation
	maxGuessQueries     = 50 // for the names that a reply says an alias leads on to
	maxFalseReferrals   = 2  // fresh starts after a referral to a name that is no zone
)

// Limits on all questions together.
const (
	maxBackground     = 128
	maxProbesInFlight = 32
)

const (
	// staleAfter is when a client gets expired records, if there are any (RFC 8767 §5).
	staleAfter = 1800 * time.Millisecond
	// ReplyWithin is when Lookup gives up. The work may go on, for the cache.
	ReplyWithin = 3800 * time.Millisecond
	workWithin  = 15 * time.Second
)

// budget is shared by everything that one client question causes.
type budget struct {
	asked   Query // zero if no client is behind the work
	crypto  dnssec.Budget
	queries upstream.Budget
	// missingAddresses counts the A and AAAA sets of servers that were looked up in vain.
	missingAddresses atomic.Int32
	// forgetful says that such a lookup could not be cached, so that another try would get no further.
	forgetful  atomic.Bool
	goroutines sync.WaitGroup // those that it has started
	fleeting   fleeting
	// hindered says that a limit or a cycle got in the way, so a failure may be this question's alone.
	hindered atomic.Bool
	// unfinished says that some servers' addresses were left for the client's next try.
	unfinished atomic.Bool
	// setback is a reply that failed validation, to report if time runs out while other servers are tried.
	setback atomic.Pointer[wire.Error]
	// contacts are the servers whose transports are to be looked into once the client has its answer.
	contacts contacts
	awaited  awaitedZones
}

func (b *budget) noteAddressLookup(a *Answer) {
	switch {
	case a.Rcode != wire.NoError:
		b.missingAddresses.Add(2) // the other family is not asked for
	case len(a.Records) == 0 || a.Records[len(a.Records)-1].Type == wire.TypeCNAME:
		b.missingAddresses.Add(1)
	}
	if a.Rcode != wire.ServFail && a.TTL == 0 {
		b.forgetful.Store(true)
	}
}

// awaitedZones are those whose servers are being waited for. The latest is to blame when time runs out.
type awaitedZones struct {
	mu    sync.Mutex
	zones []*delegation
}

func (a *awaitedZones) add(d *delegation) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.zones = append(a.zones, d)
}

func (a *awaitedZones) remove(d *delegation) {
	a.mu.Lock()
	defer a.mu.Unlock()
	i := slices.Index(a.zones, d)
	a.zones = slices.Delete(a.zones, i, i+1)
}

// latest returns nil if there is none.
func (a *awaitedZones) latest() *delegation {
	a.mu.Lock()
	defer a.mu.Unlock()
	if len(a.zones) == 0 {
		return nil
	}
	return a.zones[len(a.zones)-1]
}
