package upstream

import (
	"sync"
	"testing"
)

func TestSpeculationHasOnlyTheFirstHalfOfABudget(t *testing.T) {
	var b Budget
	spendAll := func(speculative bool) (n int) {
		for b.spend(speculative) {
			n++
		}
		return n
	}
	if n := spendAll(true); n != MaxQueries/2 || b.Exhausted() {
		t.Errorf("speculation had %d, and exhausted is %t", n, b.Exhausted())
	}
	if n := spendAll(false); n != MaxQueries/2 || !b.Exhausted() {
		t.Errorf("the client had %d, and exhausted is %t", n, b.Exhausted())
	}
}

func TestSpeculationThatIsRefusedNeverExhaustsABudget(t *testing.T) {
	b := budgetOf(0)
	var asking sync.WaitGroup
	for range 4 {
		asking.Go(func() {
			for range 200_000 {
				if paid := b.SpendOnSpeculation(); paid || b.Exhausted() {
					t.Errorf("paid is %t, or the budget seemed exhausted", paid)
					return
				}
			}
		})
	}
	asking.Wait()
}
