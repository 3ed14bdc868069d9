package dial

import (
	"cmp"
	"context"
	"net"
	"net/netip"
	"time"

	"github.com/rootward/rootward/resolver"
)

const (
	// resolutionDelay is how long the first family's lookup may hold up the second's addresses (RFC 8305 §3).
	resolutionDelay = 50 * time.Millisecond
	// maxAddresses bounds the addresses tried in each family.
	maxAddresses = 32
)

// The ranks of the two address families, in the order of preference.
const (
	firstFamily  = 0
	secondFamily = 1
)

func otherFamily(rank int) int { return secondFamily - rank }

// race is one run of Happy Eyeballs.
type race struct {
	dialer        *Dialer
	network, port string

	untried            [2][]netip.Addr // by the family's rank
	turn               int             // the rank of the family to try next
	lookups, attempts  int             // still running
	lookupErr, connErr error
}

type lookupResult struct {
	rank  int
	addrs []netip.Addr
	err   error
}

type attempt struct {
	conn net.Conn
	err  error
}

func (r *race) run(ctx context.Context, host string, families []resolver.Family) (net.Conn, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	finds := r.lookUp(ctx, host, families)
	ends := make(chan attempt)
	var pause <-chan time.Time // nil when the next attempt may start
	for {
		if pause == nil {
			if addr, ok := r.nextAddr(); ok {
				r.attempts++
				go r.connect(ctx, addr, ends)
				pause = time.After(cmp.Or(r.dialer.Stagger, DefaultStagger))
			}
		}
		if r.exhausted() {
			return nil, cmp.Or(r.connErr, dialError(r.network, r.lookupErr))
		}
		select {
		case f := <-finds:
			r.take(f)
			if r.attempts == 0 {
				pause = r.pauseAfter(f)
			}
		case end := <-ends:
			if end.err == nil {
				return end.conn, nil
			}
			r.attempts--
			r.connErr = cmp.Or(r.connErr, end.err)
			pause = nil
		case <-pause:
			pause = nil
		case <-ctx.Done():
			return nil, dialError(r.network, ctx.Err())
		}
	}
}

// exhausted reports whether nothing is running and nothing is left to try.
func (r *race) exhausted() bool {
	untried := len(r.untried[firstFamily]) + len(r.untried[secondFamily])
	return r.lookups == 0 && r.attempts == 0 && untried == 0
}

// pauseAfter gives the first family's lookup a moment to catch up with the second's. It is nil if there is no need.
func (r *race) pauseAfter(f lookupResult) <-chan time.Time {
	if f.rank == secondFamily && r.lookups > 0 {
		return time.After(resolutionDelay)
	}
	return nil
}

func (r *race) lookUp(ctx context.Context, host string, families []resolver.Family) <-chan lookupResult {
	finds := make(chan lookupResult, len(families))
	r.lookups = len(families)
	for rank, family := range families {
		go func() {
			addrs, err := r.dialer.addresses(ctx, host, family)
			finds <- lookupResult{rank: rank, addrs: addrs, err: err}
		}()
	}
	return finds
}

func (r *race) take(f lookupResult) {
	r.lookups--
	r.untried[f.rank] = f.addrs[:min(len(f.addrs), maxAddresses)]
	if f.err == nil {
		return
	}
	if r.lookupErr == nil || resolver.IsNotFound(r.lookupErr) { // a failure says more
		r.lookupErr = f.err
	}
}

// nextAddr takes the next address to try. The families alternate, unless one is preferred.
func (r *race) nextAddr() (netip.Addr, bool) {
	if r.dialer.Family != resolver.BothFamilies {
		r.turn = firstFamily
	}
	if len(r.untried[r.turn]) == 0 {
		r.turn = otherFamily(r.turn)
	}
	queue := r.untried[r.turn]
	if len(queue) == 0 {
		r.turn = firstFamily
		return netip.Addr{}, false
	}
	r.untried[r.turn] = queue[1:]
	r.turn = otherFamily(r.turn)
	return queue[0], true
}

func (r *race) connect(ctx context.Context, addr netip.Addr, ends chan<- attempt) {
	conn, err := r.dialer.connect(ctx, r.network, joinAddress(r.network, addr, r.port))
	select {
	case ends <- attempt{conn, err}:
	case <-ctx.Done():
		if err == nil {
			_ = conn.Close() // it lost
		}
	}
}
