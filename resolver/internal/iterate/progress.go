package iterate

import (
	"slices"
	"sync"

	"github.com/rootward/rootward/resolver/internal/chain"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/wire"
)

// progress is the questions to zones that a lookup, and those that it needs, are waiting on now.
// Where nobody can ask about that, it is nil.
type progress struct {
	mu    sync.Mutex
	waits []*wait
}

// wait is the time until a zone's next usable reply.
type wait struct {
	zone *upstream.Zone
	// rejected is why an earlier reply to the same question failed validation, or nil.
	rejected *wire.Error
}

func (p *progress) begin(w *wait) {
	if p == nil {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.waits = append(p.waits, w)
}

func (p *progress) end(w *wait) {
	if p == nil {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	i := slices.Index(p.waits, w)
	p.waits = slices.Delete(p.waits, i, i+1)
}

// mostTelling returns a wait that follows a bogus reply, or else the latest.
func (p *progress) mostTelling() (telling wait, found bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, w := range p.waits {
		if telling.rejected == nil {
			telling, found = *w, true
		}
	}
	return telling, found
}

// WhyLate returns the failure for a client that cannot wait for l any longer.
func (w *Walker) WhyLate(l *Lookup, q chain.Query) chain.Answer {
	telling, found := l.progress.mostTelling()
	if telling.rejected != nil && q.Purpose == store.Validated {
		return chain.Failed(wire.Bogus, telling.rejected)
	}
	if !found { // it is waiting for another lookup
		f := w.NewJob(Peek, q).Fetcher()
		telling.zone = f.ClosestZone(l.key.question.Home())
	}
	err := wire.Errorf(wire.CodeUnreachable, "the %s did not answer in time", telling.zone)
	return chain.Failed(wire.Indeterminate, err)
}
