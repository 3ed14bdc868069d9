package predict

import (
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/rootward/rootward/wire"
)

const (
	// habitWindow is how soon one question must follow another from the same client.
	habitWindow = time.Second
	maxRecent   = 6 // questions of one client that the next can follow

	maxHabits       = 16384
	maxHabitClients = 4096
	maxFollowers    = 8

	// A follower is fetched once it has come this often, and at least two times in three.
	minFollowings = 2
	// habitMemory is the count at which all are halved, so that a habit can change.
	habitMemory = 16
)

// Habits learns which questions follow which. It is safe for concurrent use.
type Habits struct {
	mu      sync.Mutex
	byCue   generations[cue, *habit]
	clients generations[netip.Prefix, []sighting]
}

// cue is a question, whoever asks it; or, with no name, a type that one client asks about any name.
type cue struct {
	wire.Question
	client netip.Prefix
}

type habit struct {
	seen      int
	followers []follower
}

// follower has no name if it is about the cue's own.
type follower struct {
	wire.Question
	count int
}

type sighting struct {
	wire.Question
	at time.Duration
}

// NewHabits returns an empty memory.
func NewHabits() *Habits {
	return &Habits{
		byCue:   generations[cue, *habit]{limit: maxHabits},
		clients: generations[netip.Prefix, []sighting]{limit: maxHabitClients},
	}
}

// Observe notes a question and returns those that are likely to follow.
func (h *Habits) Observe(client netip.Prefix, q wire.Question, now time.Duration) (likely []wire.Question) {
	h.mu.Lock()
	defer h.mu.Unlock()
	recent, _ := h.clients.get(client)
	recent = slices.DeleteFunc(recent, func(s sighting) bool { return now-s.at > habitWindow })
	if !slices.ContainsFunc(recent, func(s sighting) bool { return s.Question == q }) {
		for _, before := range recent {
			if before.Name == q.Name {
				h.of(cue{wire.Question{Type: before.Type}, client}).note(wire.Question{Type: q.Type})
			} else {
				h.of(cue{Question: before.Question}).note(q)
			}
		}
		otherTypes := h.of(cue{wire.Question{Type: q.Type}, client}).expect(q.Name)
		otherNames := h.of(cue{Question: q}).expect(q.Name)
		likely = slices.Concat(otherTypes, otherNames)
		recent = append(slices.Delete(recent, 0, max(len(recent)+1-maxRecent, 0)), sighting{q, now})
	}
	h.clients.put(client, recent)
	return likely
}

func (h *Habits) of(c cue) *habit {
	known, ok := h.byCue.get(c)
	if !ok {
		known = new(habit)
	}
	h.byCue.put(c, known)
	return known
}

// note lets a newcomer to a full list displace only a follower that has come once.
func (h *habit) note(q wire.Question) {
	if i := slices.IndexFunc(h.followers, func(f follower) bool { return f.Question == q }); i >= 0 {
		h.followers[i].count = min(h.followers[i].count+1, h.seen)
		return
	}
	rare := slices.IndexFunc(h.followers, func(f follower) bool { return f.count <= 1 })
	if rare >= 0 && len(h.followers) == maxFollowers {
		h.followers = slices.Delete(h.followers, rare, rare+1)
	}
	if len(h.followers) < maxFollowers {
		h.followers = append(h.followers, follower{q, 1})
	}
}

// expect counts a sighting of the cue, and returns its usual followers.
func (h *habit) expect(own wire.Name) (likely []wire.Question) {
	for _, f := range h.followers {
		if f.Name == "" {
			f.Name = own
		}
		if f.count >= minFollowings && 3*f.count >= 2*h.seen {
			likely = append(likely, f.Question)
		}
	}
	h.seen++
	if h.seen == habitMemory {
		h.seen /= 2
		for i := range h.followers {
			h.followers[i].count /= 2
		}
	}
	return likely
}
