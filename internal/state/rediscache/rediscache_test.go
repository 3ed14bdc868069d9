package rediscache

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

const secret = "the secret of the samples"

func newTier(t *testing.T, now time.Time) *Tier {
	tier, err := New(Options{URL: "redis://127.0.0.1", Secret: secret, Retention: time.Hour, Now: func() time.Time { return now }})
	if err != nil {
		t.Fatal(err)
	}
	return tier
}

func sample(t *testing.T, name string) []byte {
	value, err := os.ReadFile("../../../testdata/shared/v1/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return value
}

func TestVersionOneStillOpens(t *testing.T) {
	written := time.Unix(1_800_000_000, 0)
	tier, q := newTier(t, written.Add(time.Minute)), wire.Question{Name: wire.MustName("www.example"), Type: wire.TypeA}
	key := (&Pool{Tier: tier, Settings: func() (zero [32]byte) { return zero }}).keyOf(q)
	at, contents, _ := tier.sealer.open(key, sample(t, "entry"))
	item, err := cache.ParseItem(contents, time.Minute)
	if got := fmt.Sprint(item.Entry.Texts(), item.Entry.TTL, item.Entry.Security); err != nil || !at.Equal(written) || got != "[192.0.2.1] 240 secure" {
		t.Errorf("got %s at %v, %v", got, at, err)
	}
	list := []string{"junk", string(sample(t, "flush")), string(sample(t, "entry"))}
	news := tier.learn(list)
	if len(news) != 1 || !tier.flushes.covers(item.Key, at) || tier.flushes.covers(item.Key, at.Add(time.Minute)) || tier.learn(list) != nil {
		t.Errorf("learnt %v", news)
	}
}

func TestForgottenFlushesStillHold(t *testing.T) {
	now := time.Now()
	tier := newTier(t, now)
	for i := range 3 * maxFlushes {
		tier.Flush(cache.Selection{Name: wire.MustName(fmt.Sprint("n", i))})
	}
	if l := &tier.flushes; len(l.known) > maxFlushes || len(l.unsent) > maxFlushes || !l.covers(cache.Key{Name: wire.MustName("n0")}, now) {
		t.Errorf("%d known, %d unsent", len(l.known), len(l.unsent))
	}
}

func TestBadSettingsAreNamedWithoutThePassword(t *testing.T) {
	for url, want := range map[string]string{
		"http://:hunter2@host":             "must start with",
		"redis://:hunter2/x@host":          "percent-encoding",
		"redis://user:123/hunter2@host":    "percent-encoding",
		"redis+ring://:hunter2@host":       "+ring",
		"valkeys+sentinel://:hunter2@host": "master_name",
		"redis://:hunter2@host?nonsense=1": "nonsense",
	} {
		if _, err := New(Options{URL: url, Secret: secret}); !strings.Contains(fmt.Sprint(err), want) || strings.Contains(fmt.Sprint(err), "hunter2") {
			t.Errorf("%s: %v", url, err)
		}
	}
	if _, err := New(Options{URL: "redis://host"}); !strings.Contains(fmt.Sprint(err), "cache.redis_key") {
		t.Error(err)
	}
}

func TestACutListFlushesEverything(t *testing.T) {
	now := time.Now()
	away, busy := newTier(t, now), newTier(t, now)
	for i := range maxFlushes - 1 {
		busy.Flush(cache.Selection{Name: wire.MustName(fmt.Sprint("n", i))})
	}
	away.Flush(cache.Selection{Name: wire.MustName("own")})
	list := slices.Concat(away.flushes.unsent, busy.flushes.unsent)
	if news := away.learn(list); !slices.Contains(news, everything()) {
		t.Errorf("learnt only %d flushes", len(news))
	}
	if news := away.learn(list); news != nil {
		t.Errorf("learnt %d flushes again", len(news))
	}
}

// fakeRedis stands in for the server, so that nothing is dialled.
type fakeRedis func(redis.Cmder) error

func (fakeRedis) DialHook(next redis.DialHook) redis.DialHook { return next }

func (f fakeRedis) ProcessHook(redis.ProcessHook) redis.ProcessHook {
	return func(_ context.Context, cmd redis.Cmder) error { return f(cmd) }
}

func (f fakeRedis) ProcessPipelineHook(redis.ProcessPipelineHook) redis.ProcessPipelineHook {
	return func(_ context.Context, cmds []redis.Cmder) error { return f(cmds[0]) }
}

func tierOn(t *testing.T, server fakeRedis) *Tier {
	tier := newTier(t, time.Now())
	tier.client = tier.connect()
	tier.opts.Log = slog.New(slog.DiscardHandler)
	tier.opts.ReadTimeout = time.Minute
	tier.client.AddHook(server)
	t.Cleanup(func() { _ = tier.client.Close() })
	return tier
}

func TestASlowRedisIsNoticedByAQuietNode(t *testing.T) {
	tier := tierOn(t, func(cmd redis.Cmder) error {
		if cmd.Name() == "eval" { // which has longer
			cmd.(*redis.Cmd).SetVal([]any{})
			return nil
		}
		return context.DeadlineExceeded
	})
	tier.up.Store(true)
	if err := tier.poll(t.Context()); err != nil {
		t.Errorf("with no read late: %v", err)
	}
	tier.read(t.Context(), "key")
	if tier.poll(t.Context()) == nil {
		t.Error("the poll after a late read found nothing wrong")
	}
}

func TestAFlushSentTwiceHidesNoOther(t *testing.T) {
	var list []string
	var lost error
	server := func(cmd redis.Cmder) error {
		if cmd.Args()[1] != pushScript {
			values := []any{}
			for _, sealed := range list {
				values = append(values, sealed)
			}
			cmd.(*redis.Cmd).SetVal(values)
			return nil
		}
		for _, sealed := range cmd.Args()[6:] {
			list = slices.Insert(list, 0, sealed.(string))
		}
		return lost
	}
	unlucky, other, reader := tierOn(t, server), tierOn(t, server), tierOn(t, server)
	var heard []cache.Selection
	reader.opts.OnFlush = func(s ...cache.Selection) int { heard = append(heard, s...); return 0 }
	between := cache.Selection{Name: wire.MustName("between")}
	unlucky.Flush(cache.Selection{Name: wire.MustName("twice")})
	other.Flush(between)

	lost = context.DeadlineExceeded // the reply, not the write
	_ = unlucky.publishFlushes(t.Context())
	lost = nil
	_ = reader.exchangeFlushes(t.Context())
	_ = other.publishFlushes(t.Context())
	_ = unlucky.publishFlushes(t.Context())
	_ = reader.exchangeFlushes(t.Context())
	if !slices.Contains(heard, between) {
		t.Errorf("heard only %v", heard)
	}
}
