// Package discover follows the addresses of a host or a service, for client-side load balancers.
package discover

import (
	"cmp"
	"context"
	"net/netip"
	"slices"
	"time"

	"github.com/rootward/rootward/resolver"
)

// Defaults of Options.
const (
	DefaultMinInterval = time.Second
	DefaultMaxInterval = 5 * time.Minute
)

// retryAfter is when a failed lookup is tried again: the resolver remembers a failure for that long at least.
const retryAfter = 5 * time.Second

// Target is what to watch. Make one with Host or Service.
type Target struct {
	name    string
	port    uint16
	service bool
}

// Host is the addresses of a name, each with the given port.
func Host(name string, port uint16) Target { return Target{name: name, port: port} }

// Service is the addresses of every SRV target of a name such as "_ldap._tcp.example.com".
func Service(name string) Target { return Target{name: name, service: true} }

// Options shapes a Watch. The zero value gives every address.
type Options struct {
	// Family is the policy on addresses. With a preference, a host's
	// other family is used only if it has none of the preferred.
	Family resolver.Family
	// MinInterval and MaxInterval bound the time between lookups, which is otherwise
	// the TTL. Defaults DefaultMinInterval and DefaultMaxInterval.
	MinInterval, MaxInterval time.Duration
	// Subset keeps at most this many endpoints of each priority, by rendezvous hashing: an
	// endpoint that comes or goes changes at most one of them. Default all.
	Subset int
	// SubsetKey tells this client from others, and keeps its subset across restarts. Default a random one.
	SubsetKey string
	// MinSize repeats a smaller set whole until it has this many, for a balancer
	// that opens one connection for each. At most MaxMinSize.
	MinSize int
}

// Endpoint is somewhere to connect to. Priority and Weight are those of its SRV record, if any.
type Endpoint struct {
	Addr             netip.AddrPort
	Priority, Weight uint16
}

// Update is the whole set, by priority and then by address. It is the receiver's to keep.
type Update struct {
	Endpoints []Endpoint
	// Err is a *net.DNSError if there are no endpoints, or if a lookup failed and its last good addresses stand in.
	Err error
}

// Watcher is a running Watch.
type Watcher struct {
	updates chan Update
	hints   chan struct{}
	stop    context.CancelFunc
	done    chan struct{}
}

// Watch follows a target until ctx ends or the Watcher is closed.
func Watch(ctx context.Context, r *resolver.Resolver, target Target, opts Options) *Watcher {
	w := &Watcher{updates: make(chan Update), hints: make(chan struct{}, 1), done: make(chan struct{})}
	ctx, w.stop = context.WithCancel(ctx)
	opts.MinInterval = cmp.Or(max(opts.MinInterval, 0), DefaultMinInterval)
	opts.MaxInterval = max(cmp.Or(opts.MaxInterval, DefaultMaxInterval), opts.MinInterval)
	go w.run(ctx, newSurvey(r, target, opts))
	return w
}

// Updates gives the first set and each that differs from the last. A slow
// receiver gets only the latest. It is closed when the watch ends.
func (w *Watcher) Updates() <-chan Update { return w.updates }

// Hint says that the set may be out of date. The servers are asked again, whatever is cached, once MinInterval allows.
func (w *Watcher) Hint() {
	select {
	case w.hints <- struct{}{}:
	default:
	}
}

// Close ends the watch. Once it returns, nothing more is delivered.
func (w *Watcher) Close() {
	w.stop()
	<-w.done
}

func (w *Watcher) run(ctx context.Context, s *survey) {
	defer close(w.done)
	defer close(w.updates)
	var latest Update
	var delivered *Update
	var out chan Update // nil while there is no news
	var surveyed time.Time
	source := fromCache
	timer := time.NewTimer(0)
	defer timer.Stop()
	for ctx.Err() == nil {
		select {
		case out <- Update{Endpoints: slices.Clone(latest.Endpoints), Err: latest.Err}:
			out = nil
			delivered = new(latest)
		case <-w.hints:
			source = fromServers
			timer.Reset(s.opts.MinInterval - time.Since(surveyed))
		case <-timer.C:
			var ttl time.Duration
			latest, ttl = s.take(ctx, source)
			source = fromCache
			surveyed = time.Now()
			out = w.updates
			if delivered != nil && latest.equal(delivered) {
				out = nil
			}
			timer.Reset(max(ttl, s.opts.MinInterval))
		case <-ctx.Done():
		}
	}
}

func (u *Update) equal(other *Update) bool {
	sameKindOfError := (u.Err == nil) == (other.Err == nil) && failed(u.Err) == failed(other.Err)
	return sameKindOfError && slices.Equal(u.Endpoints, other.Endpoints)
}
