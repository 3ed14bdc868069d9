package upstream

import (
	"sync/atomic"

	"github.com/rootward/rootward/resolver/internal/infra"
)

// MaxQueries bounds the queries that one client's question may cause, those in the background included.
const MaxQueries = 200

// Budget counts those queries. The zero value is a full one, and it is safe for concurrent use.
type Budget struct {
	spent  atomic.Int32
	ticket infra.Ticket
}

// Exhausted reports whether a query that a client needed has been refused.
func (b *Budget) Exhausted() bool { return b.spent.Load() > MaxQueries }

// SpendOnSpeculation pays for a query that no client waits for. The second half of the budget is kept from those.
func (b *Budget) SpendOnSpeculation() bool {
	for spent := b.spent.Load(); spent < MaxQueries/2; spent = b.spent.Load() {
		if b.spent.CompareAndSwap(spent, spent+1) {
			return true
		}
	}
	return false
}

func (b *Budget) spend(speculative bool) bool {
	if speculative {
		return b.SpendOnSpeculation()
	}
	return b.spent.Add(1) <= MaxQueries
}

func (b *Budget) refund() { b.spent.Add(-1) }
