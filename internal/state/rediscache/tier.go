// Package rediscache is a second cache tier in Redis or Valkey, which nodes use but neither trust nor depend on.
package rediscache

import (
	"context"
	"crypto/x509"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/rootward/rootward/cache"
)

const (
	minSecretLen = 16

	maxReads = 32 // at once
	poolSize = maxReads + 4
	// maxFaults within one poll take the tier out of use.
	maxFaults = 3

	pollEvery   = 500 * time.Millisecond
	pollTimeout = time.Second
	// A tier that fails again soon after coming back is left alone for twice as long, up to maxPause.
	maxPause = 30 * time.Second
)

// Options sets up a Tier.
type Options struct {
	URL, Secret string
	// Roots replaces the system's.
	Roots *x509.CertPool
	// ReadTimeout is the longest that a lookup waits.
	ReadTimeout time.Duration
	// Retention is the longest TTL, for which flushes are remembered.
	Retention time.Duration
	// OnFlush carries out another node's flush.
	OnFlush func(...cache.Selection) int
	Now     func() time.Time
	Log     *slog.Logger
}

// Tier is a node's link to the shared cache.
type Tier struct {
	opts    Options
	sealer  sealer
	connect func() redis.UniversalClient
	client  redis.UniversalClient

	up      atomic.Bool
	faults  atomic.Int32
	reads   chan struct{}
	writes  chan write
	flushes flushLog
	wake    chan struct{}

	// These are keepWriting's: the last refusal that was logged.
	refused   string
	refusedAt time.Time

	stop    context.CancelFunc
	running sync.WaitGroup
}

// New checks the options, and sends nothing.
func New(opts Options) (*Tier, error) {
	if len(opts.Secret) < minSecretLen {
		const format = "cache.redis needs cache.redis_key: a secret of %d characters or more, the same on every node"
		return nil, fmt.Errorf(format, minSecretLen)
	}
	connect, err := connector(opts.URL, opts.Roots)
	if err != nil {
		return nil, fmt.Errorf("cache.redis: %w", err)
	}
	return &Tier{
		opts:    opts,
		sealer:  newSealer(opts.Secret),
		connect: connect,
		reads:   make(chan struct{}, maxReads),
		writes:  make(chan write, maxQueuedWrites),
		wake:    make(chan struct{}, 1),
	}, nil
}

// Start makes one try at reaching Redis, and goes on in the background.
func (t *Tier) Start() {
	silence()
	t.client = t.connect()
	var ctx context.Context
	ctx, t.stop = context.WithCancel(context.Background())
	if err := t.poll(ctx); err != nil {
		t.opts.Log.Warn("cannot reach the shared cache; going on without it", "error", err)
	}
	t.running.Go(func() { t.keepPolling(ctx) })
	t.running.Go(func() { t.keepWriting(ctx) })
}

// Close ends what Start began.
func (t *Tier) Close() {
	t.stop()
	t.running.Wait()
	wasUp := t.up.Swap(false)
	if wasUp {
		ctx, cancel := context.WithTimeout(context.Background(), pollTimeout)
		defer cancel()
		_ = t.publishFlushes(ctx) // there is no later try
	}
	_ = t.client.Close()
}

// Up reports whether the tier is in use.
func (t *Tier) Up() bool { return t.up.Load() }

func (t *Tier) fault(err error) {
	faults := t.faults.Add(1)
	if faults >= maxFaults {
		t.goDown(err)
	}
}

func (t *Tier) goDown(err error) {
	wasUp := t.up.Swap(false)
	if wasUp {
		t.opts.Log.Warn("the shared cache is slow or away; going on without it", "error", err)
	}
}

func (t *Tier) keepPolling(ctx context.Context) {
	ticker := time.NewTicker(pollEvery)
	defer ticker.Stop()
	pause := pollEvery
	wasUp := t.Up()
	var lost time.Time // when the tier last went out of use
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		case <-t.wake:
		}
		if wasUp && !t.Up() {
			pause = min(2*pause, maxPause)
			if time.Since(lost) > 2*maxPause {
				pause = pollEvery
			}
			lost = time.Now()
		}
		var err error
		if time.Since(lost) < pause {
			err = t.exchangeFlushes(ctx)
		} else {
			err = t.poll(ctx)
		}
		wasUp = t.Up()
		if err != nil && ctx.Err() == nil {
			t.goDown(err)
		}
	}
}

// poll puts the tier to use once every flush is known and a reply comes in time.
// It times a reply after any fault too, as a quiet node never reaches maxFaults.
func (t *Tier) poll(ctx context.Context) error {
	up := t.Up()
	faults := t.faults.Swap(0)
	if err := t.exchangeFlushes(ctx); err != nil {
		return err
	}
	if up && faults == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, t.opts.ReadTimeout)
	defer cancel()
	if err := t.client.GetRange(ctx, t.sealer.key("probe"), 0, 0).Err(); err != nil || up {
		return err
	}
	t.up.Store(true)
	t.opts.Log.Info("using the shared cache")
	return nil
}
