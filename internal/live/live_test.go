package live_test

import (
	"testing"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/live"
)

func TestEveryChangeDropsThePackedRepliesAndNothingElseDoes(t *testing.T) {
	now := time.Unix(1_800_000_000, 0)
	replies := cache.New(cache.Config{Size: cache.MinSize, Now: func() time.Time { return now }}).Replies
	value := live.NewValue(replies, &[]int{1})
	locked := live.NewLocked(replies, new(1))
	var seen int
	for _, step := range []struct {
		what  string
		do    func()
		drops bool
	}{
		{"making holders", func() { live.NewValue(replies, new(1)); live.NewLocked(replies, new(1)) }, false},
		{"Store", func() { value.Store(&[]int{2}) }, true},
		{"StoreIfDifferent with an equal value", func() { value.StoreIfDifferent(&[]int{2}) }, false},
		{"StoreIfDifferent with another", func() { value.StoreIfDifferent(&[]int{3}) }, true},
		{"Edit", func() { locked.Edit(func(n *int) { *n = 40 }) }, true},
		{"reading", func() { locked.Read(func(n *int) { seen = *n + (*value.Load())[0] }) }, false},
	} {
		key := []byte(step.what)
		ticket := replies.Ticket(now)
		step.do()
		replies.Put(key, []byte("made before, and kept after"), 60, ticket)
		if _, _, kept := replies.Get(nil, key, replies.Ticket(now)); kept == step.drops {
			t.Errorf("after %s, the reply is kept: %v", step.what, kept)
		}
	}
	if seen != 43 {
		t.Errorf("read %d, want 43", seen)
	}
}
