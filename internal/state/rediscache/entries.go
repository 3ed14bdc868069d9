package rediscache

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

const (
	maxValueLen     = 128 << 10
	maxQueuedWrites = 4096
	maxBatch        = 256
	// maxSkew is how far nodes' clocks may differ.
	maxSkew = 2 * time.Second
)

// Pool is the entries of the nodes that have the same settings. It is a resolver.SharedCache.
type Pool struct {
	Tier *Tier
	// Settings gives a digest of all that answers and verdicts now depend on.
	Settings func() [32]byte
	// Sound reports whether the way to a name's servers is known not to be tampered with.
	Sound func(wire.Name) bool
}

func (p *Pool) keyOf(q wire.Question) string {
	settings := p.Settings()
	return p.Tier.sealer.key("entry" + string(settings[:]) + string(q.Name) + q.Type.String())
}

// Get implements resolver.SharedCache.
func (p *Pool) Get(ctx context.Context, q wire.Question) (cache.Entry, bool) {
	t := p.Tier
	if !t.Up() {
		return cache.Entry{}, false
	}
	key := p.keyOf(q)
	stored, contents, ok := t.sealer.open(key, t.read(ctx, key))
	ago := t.opts.Now().Sub(stored)
	if !ok || ago < -maxSkew {
		return cache.Entry{}, false
	}
	item, err := cache.ParseItem(contents, ago)
	return item.Entry, err == nil && !item.Entry.Expired() && !t.flushes.covers(item.Key, stored)
}

// read returns nil for a value that is missing, or cannot be had in time.
func (t *Tier) read(caller context.Context, key string) []byte {
	ctx, cancel := context.WithTimeout(caller, t.opts.ReadTimeout)
	defer cancel()
	queued := false
	select {
	case t.reads <- struct{}{}:
	default:
		queued = true
		select {
		case t.reads <- struct{}{}:
		case <-ctx.Done():
			return nil
		}
	}
	defer func() { <-t.reads }()
	value, err := t.client.GetRange(ctx, key, 0, maxValueLen).Bytes()
	if err != nil && caller.Err() == nil && !queued { // one that queued had less than its time
		t.fault(err)
	}
	return value
}

type write struct {
	key   string
	value []byte
	ttl   time.Duration
}

// Put implements resolver.SharedCache. It drops what the queue has no room for.
func (p *Pool) Put(q wire.Question, e cache.Entry) {
	t := p.Tier
	if !t.Up() {
		return
	}
	if e.Security != wire.Secure && !p.Sound(q.Name) {
		return
	}
	key := p.keyOf(q)
	item := cache.Item{Key: cache.Key{Name: q.Name, Type: e.Type}, Entry: e}
	value := t.sealer.seal(key, t.opts.Now(), item.Append(nil))
	if len(value) > maxValueLen {
		return
	}
	select {
	case t.writes <- write{key: key, value: value, ttl: time.Duration(e.TTL) * time.Second}:
	default:
	}
}

func (t *Tier) keepWriting(ctx context.Context) {
	for {
		select {
		case first := <-t.writes:
			t.writeBatch(ctx, first)
		case <-ctx.Done():
			return
		}
	}
}

// writeBatch takes a failure for no fault: a Redis that is full can still be read.
func (t *Tier) writeBatch(ctx context.Context, first write) {
	ctx, cancel := context.WithTimeout(ctx, pollTimeout)
	defer cancel()
	batch := t.client.Pipeline()
	batch.Set(ctx, first.key, first.value, first.ttl)
	for range min(len(t.writes), maxBatch) {
		w := <-t.writes
		batch.Set(ctx, w.key, w.value, w.ttl)
	}
	if !t.Up() {
		return
	}
	_, err := batch.Exec(ctx)
	t.noteWrite(err)
}

// refusalEvery is for a Redis that is all but full, in which writes fail and succeed by turns.
const refusalEvery = 10 * time.Minute

// noteWrite reports each reason for which Redis refuses writes, but not again for a while.
func (t *Tier) noteWrite(err error) {
	refusal, isRefusal := errors.AsType[redis.Error](err)
	if !isRefusal {
		return
	}
	kind, _, _ := strings.Cut(refusal.Error(), " ") // such as OOM or READONLY
	if kind != t.refused || time.Since(t.refusedAt) >= refusalEvery {
		t.opts.Log.Warn("the shared cache refuses writes, so nothing new is shared", "error", err)
		t.refused = kind
		t.refusedAt = time.Now()
	}
}
