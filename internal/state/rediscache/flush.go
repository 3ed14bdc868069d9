package rediscache

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

// maxFlushes are remembered one by one. Anything older than the oldest of them counts as flushed.
const maxFlushes = 1024

// maxFlushLen has room for the longest name, with every byte escaped.
const maxFlushLen = 2048

// flushLog is the flushes of all nodes. They are kept as a list in Redis, not
// announced, so that a node that was away learns of them too. Flushed entries stay there, and are ignored.
type flushLog struct {
	mu     sync.RWMutex
	known  map[string]flush // by sealed value
	unsent []string
	floor  time.Time // all that was stored before it counts as flushed

	head string // of the list, when it was last read; only the poller uses it
}

type flush struct {
	at        time.Time
	selection cache.Selection
}

func everything() cache.Selection { return cache.Selection{Name: wire.Root, Subtree: true} }

func (t *Tier) flushKey() string { return t.sealer.key("flushes") }

// Flush tells every other node of a flush: now, or when Redis is back.
func (t *Tier) Flush(s cache.Selection) {
	l := &t.flushes
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.unsent) >= maxFlushes {
		s = everything()
		l.unsent = nil
	}
	contents, _ := json.Marshal(s)
	f := flush{t.opts.Now(), s}
	sealed := string(t.sealer.seal(t.flushKey(), f.at, contents))
	l.add(sealed, f)
	l.unsent = append(l.unsent, sealed)
	select {
	case t.wake <- struct{}{}:
	default:
	}
}

// add is called with the lock held.
func (l *flushLog) add(sealed string, f flush) {
	if l.known == nil {
		l.known = map[string]flush{}
	}
	l.known[sealed] = f
	if len(l.known) >= maxFlushes {
		l.forgetOldest()
	}
}

// forgetOldest raises the floor, so that what the flush covered stays covered.
func (l *flushLog) forgetOldest() {
	byTime := func(a, b string) int { return l.known[a].at.Compare(l.known[b].at) }
	oldest := slices.MinFunc(slices.Collect(maps.Keys(l.known)), byTime)
	if at := l.known[oldest].at; at.After(l.floor) {
		l.floor = at
	}
	delete(l.known, oldest)
}

// covers reports whether an entry stored at the given time has been flushed since.
func (l *flushLog) covers(k cache.Key, stored time.Time) bool {
	l.mu.RLock()
	defer l.mu.RUnlock()
	stored = stored.Add(-maxSkew)
	for _, f := range l.known {
		if stored.Before(f.at) && f.selection.Matches(k) {
			return true
		}
	}
	return stored.Before(l.floor)
}

func (t *Tier) exchangeFlushes(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, pollTimeout)
	defer cancel()
	unpublished := t.publishFlushes(ctx) // a node that cannot write must still hear the others
	return cmp.Or(t.readFlushes(ctx), unpublished)
}

func (t *Tier) readFlushes(ctx context.Context) error {
	head, err := t.latestFlushes(ctx, 1)
	if err != nil || len(head) == 0 || head[0] == t.flushes.head {
		return err
	}
	all, err := t.latestFlushes(ctx, maxFlushes)
	if err != nil {
		return err
	}
	t.flushes.head = head[0]
	if news := t.learn(all); news != nil {
		t.opts.OnFlush(news...)
	}
	return nil
}

// latestFlushes is LRANGE with each element cut short,
// which keeps whoever can write to the list from filling our memory.
func (t *Tier) latestFlushes(ctx context.Context, count int) ([]string, error) {
	const script = `local list = redis.call('LRANGE', KEYS[1], 0, ARGV[1])
for i = 1, #list do list[i] = string.sub(list[i], 1, tonumber(ARGV[2])) end
return list`
	return t.client.Eval(ctx, script, []string{t.flushKey()}, count-1, maxFlushLen).StringSlice()
}

func (t *Tier) publishFlushes(ctx context.Context) error {
	l := &t.flushes
	l.mu.RLock()
	unsent := slices.Clone(l.unsent)
	l.mu.RUnlock()
	if len(unsent) == 0 {
		return nil
	}
	if err := t.push(ctx, unsent); err != nil {
		t.resealNewest()
		return err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.unsent = slices.DeleteFunc(l.unsent, func(sealed string) bool { return slices.Contains(unsent, sealed) })
	return nil
}

// pushScript adds to the list even when Redis is full. Redis then refuses a script's first write if that
// takes memory, but none after one that does not, such as LTRIM. The list's own bound limits the excess.
// It is then left without an expiry, or the volatile-* policies would evict it at once.
// A user who may not change expiries still gets the flush through.
const pushScript = `local list, last, seconds = KEYS[1], ARGV[1], ARGV[2]
local hadRoom = type(redis.pcall('LPUSH', list, unpack(ARGV, 3))) == 'number'
if hadRoom then
  redis.pcall('EXPIRE', list, seconds)
else
  redis.call('LTRIM', list, 0, last)
  redis.call('LPUSH', list, unpack(ARGV, 3))
  redis.pcall('PERSIST', list)
end
return redis.call('LTRIM', list, 0, last)`

func (t *Tier) push(ctx context.Context, sealed []string) error {
	lifetime := max(t.opts.Retention, 24*time.Hour)
	args := []any{maxFlushes - 1, int64(lifetime / time.Second)}
	for _, value := range sealed {
		args = append(args, value)
	}
	return t.client.Eval(ctx, pushScript, []string{t.flushKey()}, args...).Err()
}

// resealNewest keeps a second try from restoring a head that others have seen, which would hide what came between.
func (t *Tier) resealNewest() {
	l, key := &t.flushes, t.flushKey()
	l.mu.Lock()
	defer l.mu.Unlock()
	newest := &l.unsent[len(l.unsent)-1]
	at, contents, _ := t.sealer.open(key, []byte(*newest))
	f, known := l.known[*newest]
	delete(l.known, *newest)
	*newest = string(t.sealer.seal(key, at, contents))
	if known {
		l.known[*newest] = f
	}
}

// learn returns the genuine flushes in the list that this node has not carried out.
func (t *Tier) learn(list []string) (news []cache.Selection) {
	l, key := &t.flushes, t.flushKey()
	l.mu.Lock()
	defer l.mu.Unlock()
	for i, sealed := range list {
		if _, known := l.known[sealed]; known {
			continue
		}
		var s cache.Selection
		at, contents, ok := t.sealer.open(key, []byte(sealed))
		if !ok || json.Unmarshal(contents, &s) != nil {
			continue
		}
		stillMatters := at.After(l.floor) && t.opts.Now().Sub(at) < t.opts.Retention+maxSkew
		if !stillMatters {
			continue
		}
		l.add(sealed, flush{at, s})
		if i == maxFlushes-1 { // the list has been cut here, and more may have been missed
			return []cache.Selection{everything()}
		}
		news = append(news, s)
	}
	return news
}
