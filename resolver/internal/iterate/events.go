package iterate

import (
	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/wire"
)

// Use says that a job has used an entry of the cache, or would have if there were one.
type Use struct {
	Job *Job
	// Question is the one that fetches the entry, under Key.
	Question store.Question
	Key      cache.Key
	// TTL is what the entry has left.
	TTL uint32
	// Due says that the entry should be fetched now, and that the job will not do so itself.
	Due bool
	// Bootstrapping says that it was needed to find a route's server: see Fetcher.ForBootstrap.
	Bootstrapping bool
}

// Finished says that a lookup has ended. Those who wait for it have not been answered yet.
type Finished struct {
	// Job is the one that it was charged to.
	Job      *Job
	Question store.Question
	Link     store.Link
	// Zone is where the walk ended. It is nil if the link came from proofs, or from another node.
	Zone *upstream.Zone
	// Response is what the link was made from, or nil if no server gave a usable one.
	Response *upstream.Response
	// Contacts are the usable replies on the way.
	Contacts []Contact
}

// Contact is a reply, and what it was to.
type Contact struct {
	Zone     *upstream.Zone
	Question wire.Question
	Response *upstream.Response
}

type listeners struct {
	uses     []func(Use)
	finishes []func(*Finished)
}

// OnUse adds a listener, which must not block. Call it before the walker is used.
func (w *Walker) OnUse(hear func(Use)) { w.listeners.uses = append(w.listeners.uses, hear) }

// OnFinished adds a listener, which must not block. Call it before the walker is used.
// It hears nothing of a private zone's lookups, since what it learns is for all clients.
func (w *Walker) OnFinished(hear func(*Finished)) {
	w.listeners.finishes = append(w.listeners.finishes, hear)
}

func (f *Fetcher) tellUse(u Use) {
	if f.job.Kind == Peek {
		return
	}
	u.Job = f.job
	u.Bootstrapping = f.view.Policy.IsBootstrapping()
	for _, hear := range f.walker.listeners.uses {
		hear(u)
	}
}

func (l *listeners) tellFinished(event *Finished) {
	if event.Job.Query.Private != nil {
		return
	}
	for _, hear := range l.finishes {
		hear(event)
	}
}

// Tracer is told of the steps of one job, from any goroutine.
type Tracer interface {
	// Lookup returns the tracer of the steps within a lookup, and the function to call with its result.
	Lookup(q wire.Question) (within Tracer, end func(cache.Entry))
	// Cached is told of a link of the answer that needed no lookup.
	Cached(q wire.Question, e cache.Entry)
	Query(q wire.Question, zone wire.Name, x upstream.Exchange)
	LocalRoot(q wire.Question, r reply.Reply)
	// Judged is told of an entry that has been through validation.
	Judged(e cache.Entry)
}
