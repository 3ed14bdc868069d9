package share

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

// place is what a model knows of a hold.
type place struct {
	hold  *Hold
	claim Claim
	idle  bool
}

// model is the places of a pool in a plain list, the oldest first.
type model []*place

func (m model) where(keep func(*place) bool) model {
	return slices.DeleteFunc(slices.Clone(m), func(p *place) bool { return !keep(p) })
}

func (m model) without(gone *place) model { return m.where(func(p *place) bool { return p != gone }) }

func (m model) sameSort(c Claim) model {
	return m.where(func(p *place) bool {
		return p.claim.Speculative == c.Speculative && (c.Speculative || p.claim.Client.Unproven == c.Client.Unproven)
	})
}

// sameOwner keeps what c's prefix holds at depth 0, its address at 1, and its zone at 2.
func (m model) sameOwner(c Claim, depth int) model {
	return m.where(func(p *place) bool {
		same := []bool{p.claim.Client.Prefix() == c.Client.Prefix(), p.claim.Client.Addr == c.Client.Addr, p.claim.Zone == c.Zone}
		return !slices.Contains(same[:depth+1], false)
	})
}

func (m model) most(depth int) (most int) {
	for _, p := range m {
		most = max(most, len(m.sameOwner(p.claim, depth)))
	}
	return most
}

// mayLose reports whether victim is the first to go of one who holds most. At each depth the newcomer's own
// owner is chosen if none holds more.
func (m model) mayLose(victim *place, newcomer *Claim) bool {
	for depth := range 3 {
		if len(m.sameOwner(victim.claim, depth)) != m.most(depth) {
			return false
		}
		ownHoldsMost := newcomer != nil && depth < 2 && len(m.sameOwner(*newcomer, depth)) == m.most(depth)
		if ownHoldsMost && !slices.Contains(m.sameOwner(*newcomer, depth), victim) {
			return false
		}
		m = m.sameOwner(victim.claim, depth)
	}
	return victim == append(m.where(func(p *place) bool { return p.idle }), m...)[0]
}

// holdsMost reports whether c's prefix is among the heaviest, and its address within that.
func (m model) holdsMost(c Claim) bool {
	prefix := m.sameOwner(c, 0)
	return len(prefix) == m.most(0) && len(m.sameOwner(c, 1)) == prefix.most(1)
}

func rank(c Claim) int {
	switch {
	case c.Speculative:
		return 0
	case c.Client.Unproven:
		return 1
	}
	return 2
}

// trial does the same to a pool and to a model.
type trial struct {
	*testing.T
	random *rand.Rand
	pool   *Pool
	held   model
	lost   model // to the latest newcomer
}

func (t *trial) anyClaim() Claim {
	skewed := func() int { return t.random.IntN(1 + t.random.IntN(4)) }
	sort := []string{"", "", "", "?", "?", "~"}[t.random.IntN(6)]
	return claimOf(fmt.Sprintf("%s10.0.%d.%d/%d", sort, skewed(), skewed(), skewed()))
}

func (t *trial) take() {
	p := &place{claim: t.anyClaim()}
	t.lost = nil
	p.hold, _ = t.pool.Take(p.claim, func() { t.lost = append(t.lost, p) })
	if len(t.lost) > 1 {
		t.Fatalf("%v displaced %d", p.claim, len(t.lost))
	}
	for _, victim := range t.lost {
		t.checkLoss(victim, p.claim)
		t.held = t.held.without(victim)
	}
	if p.hold == nil {
		t.checkRefusal(p.claim)
		return
	}
	t.held = append(t.held, p)
}

func (t *trial) checkLoss(victim *place, newcomer Claim) {
	rival := &newcomer
	if rank(victim.claim) != rank(newcomer) {
		rival = nil
	}
	speculation := len(t.held.sameSort(Claim{Speculative: true}))
	switch {
	case !newcomer.Speculative && len(t.held) < t.pool.Size():
		t.Fatalf("%v gave way though there was room", victim.claim)
	case rank(victim.claim) > rank(newcomer):
		t.Fatalf("%v gave way to %v", victim.claim, newcomer)
	case speculation > 0 && !victim.claim.Speculative:
		t.Fatalf("%v gave way before speculation", victim.claim)
	case !t.held.sameSort(victim.claim).mayLose(victim, rival):
		t.Fatalf("%v was not the first to go for %v", victim.claim, newcomer)
	}
}

func (t *trial) checkRefusal(c Claim) {
	crowded := 4*len(t.held) >= 3*t.pool.Size()
	full := c.Speculative || len(t.held) >= t.pool.Size()
	deserved := (c.Speculative && crowded) || (full && t.held.sameSort(c).holdsMost(c))
	if !deserved || len(t.lost) > 0 {
		t.Fatalf("%v was refused", c)
	}
}

func (t *trial) step() {
	action := t.random.IntN(10)
	if action < 6 || len(t.held) == 0 {
		t.take()
		return
	}
	p := t.held[t.random.IntN(len(t.held))]
	t.held = t.held.without(p)
	if action < 8 {
		p.hold.Release()
		return
	}
	p.idle = action == 8
	p.hold.SetIdle(p.idle)
	t.held = append(t.held, p)
}

func TestAPoolAgreesWithAPlainList(t *testing.T) {
	for seed := range uint64(40) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				size := 1 + int(seed)
				run := &trial{T: t, random: rand.New(rand.NewPCG(seed, 0)), pool: New(Config{}).NewPool(Lookups, size)}
				for range 500 {
					run.step()
					time.Sleep(patience / 50)
					if n := run.pool.InUse(); n != len(run.held) || n > withOverdraft(size) {
						t.Fatalf("%d of %d are in use, and %d are held", n, size, len(run.held))
					}
				}
			})
		})
	}
}
