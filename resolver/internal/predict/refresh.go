// Package predict fetches what a client would otherwise have to wait for: entries that are in use and about to
// expire, the root's servers, and questions that usually follow others. It also learns which zones are full of aliases.
// All of it works from the two events of package iterate.
package predict

import (
	"sync"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/chain"
	"github.com/rootward/rootward/resolver/internal/iterate"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/wire"
)

// maxRefreshes bounds the entries that are remembered to have been refreshed.
const maxRefreshes = 8192

// Prefetcher refreshes entries that are due. It is safe for concurrent use.
type Prefetcher struct {
	walker *iterate.Walker

	mu sync.Mutex
	// begun holds when each entry that is being refreshed, or has been, will expire.
	begun generations[cache.Key, time.Duration]
}

// NewPrefetcher returns one that has refreshed nothing.
func NewPrefetcher(walker *iterate.Walker) *Prefetcher {
	p := &Prefetcher{walker: walker}
	p.begun.limit = maxRefreshes
	return p
}

// HearUse has an entry that is due refreshed once, whatever comes of that.
func (p *Prefetcher) HearUse(u iterate.Use) {
	if !u.Due || isRootDelegation(u.Key) {
		return
	}
	now := p.walker.Store().Cache.Servers.Now()
	p.mu.Lock()
	defer p.mu.Unlock()
	if expiry, _ := p.begun.get(u.Key); now < expiry {
		return
	}
	if began := p.begin(u); began {
		p.begun.put(u.Key, now+time.Duration(u.TTL)*time.Second)
		p.walker.Store().Counters.Prefetches.Add(1)
	}
}

// begin starts to fetch an entry in the background, with those of its delegations and keys that are due too.
func (p *Prefetcher) begin(u iterate.Use) bool {
	job := u.Job.SetOff(iterate.Refresh, chain.Query{Question: u.Question.Question, Private: u.Job.Query.Private})
	asUsed := func(f *iterate.Fetcher) *iterate.Fetcher {
		if u.Bootstrapping {
			return f.ForBootstrap()
		}
		return f
	}
	if asUsed(new(job.Fetcher())).WouldBeFutile(u.Question) {
		return false
	}
	return job.Go(p.walker.Shares().Background, func(f *iterate.Fetcher) {
		l, _ := asUsed(f).Fetch(u.Question)
		p.followAlias(u.Job, &l)
	})
}

// followAlias sees to it that the next client need not wait either, if a refreshed alias leads somewhere new.
func (p *Prefetcher) followAlias(user *iterate.Job, refreshed *store.Link) {
	wasForClient := user.Kind == iterate.ForClient || user.Kind == iterate.FromCache
	if !wasForClient || !store.IsAlias(&refreshed.Entry) {
		return
	}
	if started := p.fetchAhead(user, user.Query); started {
		p.walker.Store().Counters.Prefetches.Add(1)
	}
}

// fetchAhead starts to resolve q in the background, unless its answer is cached or on its way.
func (p *Prefetcher) fetchAhead(cause *iterate.Job, q chain.Query) (started bool) {
	q.Refresh = false
	peek := p.walker.NewJob(iterate.Peek, q).Fetcher()
	if _, cached := peek.CachedAnswer(&q); cached || peek.WouldBeFutile(store.Ask(q.Name, q.Type, q.Purpose)) {
		return false
	}
	job := cause.SetOff(iterate.Background, q)
	return job.Go(p.walker.Shares().Background, func(f *iterate.Fetcher) { f.Answer(q) })
}

func isRootDelegation(key cache.Key) bool {
	return key.Kind == cache.KindDelegation && key.Name == wire.Root
}
