package transport

import (
	"context"
	"errors"
	"net"
	"time"

	"github.com/rootward/rootward/share"
	"github.com/rootward/rootward/wire"
)

const (
	// stallTimeout is how long a connection that has worked may go without any reply
	// before a query is sent on a new one.
	stallTimeout = 1500 * time.Millisecond
	// reuseTimeout takes its place after the first reply over TCP, since some servers never read a second query.
	reuseTimeout = 300 * time.Millisecond
	maxResends   = 2
)

// pooledQuery is one query on its way through a pool. When its connection ends
// or stalls, it is sent again on another (RFC 7766 §6.2.4).
type pooledQuery struct {
	pool    *pool
	dial    dialFunc
	to      Target
	query   []byte
	resends int
}

type exchangeResult struct {
	reply []byte
	err   error
}

func (q pooledQuery) exchange(ctx context.Context) ([]byte, error) {
	e, err := q.acquire(ctx)
	if err != nil {
		return nil, err
	}
	defer q.pool.release(e)
	select {
	case <-e.ready:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	switch {
	case e.err == nil:
		return q.exchangeOn(ctx, e)
	case e.displaced.Load():
		return q.afterDisplacement(ctx, e)
	case errors.Is(e.err, context.Canceled) && q.mayResend(): // the pool was emptied during the dial
		return q.resend(ctx)
	}
	return nil, e.err
}

// acquire gives the last resend a stream of its own, for servers that answer one query on each.
func (q pooledQuery) acquire(ctx context.Context) (*pooled, error) {
	pipelined := q.to.Protocol == wire.TCP || q.to.Protocol == wire.DoT
	if pipelined && !q.mayResend() {
		return q.pool.acquirePrivate(ctx, q.to, q.dial)
	}
	return q.pool.acquireShared(q.to, share.FromContext(ctx), q.dial)
}

func (q pooledQuery) mayResend() bool { return q.resends < maxResends }

func (q pooledQuery) resend(ctx context.Context) ([]byte, error) {
	q.resends++
	return q.exchange(ctx)
}

// exchangeOn keeps listening on e even once the query has gone on another connection too: the server may only be slow.
func (q pooledQuery) exchangeOn(ctx context.Context, e *pooled) ([]byte, error) {
	sent := time.Now()
	both, endBoth := context.WithCancel(ctx)
	defer endBoth()
	failed := make(chan struct{})
	second := make(chan exchangeResult, 1)
	watchdog := time.AfterFunc(reuseTimeout, func() {
		defer close(second)
		if !q.awaitStall(both, e, sent, failed) {
			return
		}
		q.pool.retire(e)
		reply, err := q.resend(both)
		second <- exchangeResult{reply, err}
		if err == nil {
			endBoth()
		}
	})
	reply, err := e.link.exchange(both, q.query)
	watching := !watchdog.Stop()
	if err == nil {
		q.pool.noteReply(e, sent)
		return reply, nil
	}
	close(failed)
	if watching {
		if result, resent := <-second; resent {
			return result.reply, result.err
		}
	}
	return q.afterFailure(ctx, e, sent, err)
}

// awaitStall reports whether e stalls while the query still waits on it.
func (q pooledQuery) awaitStall(ctx context.Context, e *pooled, sent time.Time, failed <-chan struct{}) bool {
	for q.mayResend() {
		if q.stalled(q.pool.recordOf(e), sent) {
			return true
		}
		select {
		case <-time.After(reuseTimeout):
		case <-failed:
			return false
		case <-ctx.Done():
			return false
		}
	}
	return false
}

// stalled is false for a connection that has never replied, as a new one would do no better.
func (q pooledQuery) stalled(record linkRecord, sent time.Time) bool {
	limit := stallTimeout
	if record.replies == 1 && q.to.Protocol == wire.TCP {
		limit = reuseTimeout
	}
	quiet := min(time.Since(sent), time.Since(record.lastReply))
	slowServerLimit := min(2*record.slowest, dialTimeout)
	return record.replies > 0 && quiet >= max(limit, slowServerLimit)
}

func (q pooledQuery) afterFailure(ctx context.Context, e *pooled, sent time.Time, err error) ([]byte, error) {
	if ctx.Err() != nil {
		if time.Since(sent) >= stallTimeout && !q.pool.recordOf(e).lastReply.After(sent) {
			q.pool.retire(e)
		}
		return nil, ctx.Err()
	}
	if e.displaced.Load() {
		return q.afterDisplacement(ctx, e)
	}
	// QUIC fails its streams before it marks the connection.
	if e.link.alive() && !errors.Is(err, net.ErrClosed) {
		return nil, err
	}
	worthAnother := q.pool.discard(e)
	if worthAnother && q.mayResend() {
		return q.resend(ctx)
	}
	return nil, err
}

// afterDisplacement fails the queries of the owner that had to give way, and sends those of others again.
func (q pooledQuery) afterDisplacement(ctx context.Context, e *pooled) ([]byte, error) {
	if q.pool.isChargedTo(e, share.FromContext(ctx)) || !q.mayResend() {
		return nil, errPoolFull
	}
	return q.resend(ctx)
}
