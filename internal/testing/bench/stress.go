//go:build linux

package main

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/rootward/rootward/resolver"
)

// flood asks for ten times what the cache holds, while clients go on asking for popular names.
func (b *bench) flood() error {
	const sizeMiB, popular, allowedMiB = 64, 2000, 64*1.5 + 40
	return b.with(b.rootward(fmt.Sprint(sizeMiB, "MiB")), func(p process) error {
		if _, err := b.offer(load{"popular", "A", popular, "-n 3"}); err != nil {
			return err
		}
		fetched := b.upstream.popular.Load()
		var flooded, asked outcome
		for round := range 10 {
			names := sizeMiB << 20 / textSize
			o, err := b.offer(load{fmt.Sprint("random", round, "-"), "TXT", names, "-n 1 -q 100"}, load{"popular", "A", popular, "-n 2 -Q 1000"})
			if err != nil {
				return err
			}
			flooded.answered, asked.sent, asked.answered = flooded.answered+o[0].answered, asked.sent+o[1].sent, asked.answered+o[1].answered
		}
		fetched = b.upstream.popular.Load() - fetched
		fmt.Printf("%.0f names of %d bytes through a cache of %d MiB: at most %.1f MiB resident, of %.0f allowed\n", flooded.answered, textSize, sizeMiB, p.peakMiB(), allowedMiB)
		fmt.Printf("%.2f%% of %.0f queries for %d popular names answered; %d fetched again\n", asked.share(), asked.sent, popular, fetched)
		return expect(p.peakMiB() <= allowedMiB && asked.share() > 99.9 && fetched < popular/100)
	})
}

func expect(met bool) error {
	if !met {
		return errors.New("that is outside the bounds")
	}
	return nil
}

// overload offers twice the misses that can be served, and hits beside them.
func (b *bench) overload() error {
	return b.with(b.rootward("256MiB"), func(p process) error {
		if _, err := b.offer(hits("-n 2 -q 100")); err != nil {
			return err
		}
		_, capacity, err := b.costOf(p, load{"first", "A", 100_000, "-n 1 -q 200"})
		if err != nil {
			return err
		}
		during, err := b.offer(load{"surge", "A", int(20 * capacity), fmt.Sprintf("-n 1 -c 8 -q 60000 -Q %.0f", 2*capacity)}, hits("-l 10 -v -q 5000 -Q 1000"))
		if err != nil {
			return err
		}
		after, err := b.offer(load{"after", "A", 1000, "-n 1 -v -Q 1000"})
		if err != nil {
			return err
		}
		surge, cached := during[0], during[1]
		fmt.Printf("can serve %.0f misses/s; offered %.0f/s, answered %.0f/s and shed %.0f/s with SERVFAIL\n", capacity, surge.sent/surge.seconds, surge.rate(), surge.refused/surge.seconds)
		fmt.Printf("meanwhile %.2f%% of hits answered: median %.1f ms, 99%% %.1f ms; at most %.0f MiB resident\n", cached.share(), cached.milliseconds(50), cached.milliseconds(99), p.peakMiB())
		fmt.Printf("in the next second %.2f%% of misses answered: median %.1f ms, 99%% %.1f ms\n", after[0].share(), after[0].milliseconds(50), after[0].milliseconds(99))
		return expect(cached.share() > 99 && after[0].share() > 99.9)
	})
}

// spareSockets is how many idle upstream sockets the resolver may keep.
const spareSockets = 128

// soak compares the process at rest after each tenth of a mixed load with how it was after the second, when the cache is full.
func (b *bench) soak() error {
	return b.with(b.rootward("8MiB"), func(p process) error {
		var rests []footprint
		for round := range 10 {
			if err := b.mixedLoad(round, b.soakFor/10); err != nil {
				return err
			}
			time.Sleep(4*resolver.ReplyWithin + time.Second) // until the last lookup has given up
			rest, err := footprintOf(p)
			if err != nil {
				return err
			}
			rests = append(rests, rest)
			fmt.Printf("%8v of load: %+v\n", b.soakFor/10*time.Duration(round+1), rest)
		}
		early, last := rests[1], rests[len(rests)-1]
		return expect(last.goroutines <= early.goroutines+5 && last.descriptors <= early.descriptors+spareSockets && last.heapKiB <= early.heapKiB+2048)
	})
}

func (b *bench) mixedLoad(round int, lasting time.Duration) error {
	paced := func(rate int, options string) string {
		return fmt.Sprintf("-l %.0f -Q %d %s", lasting.Seconds(), rate, options)
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		askOverQUIC(lasting/10, 2)
	}()
	_, err := b.offer(hits(paced(3000, "")), load{fmt.Sprint("new", round, "-"), "A", 100_000, paced(1000, "")},
		load{"short", "A", 500, paced(300, "-m tcp -c 4 -O num-queries-per-conn=50")}, load{"large", "TXT", 5000, paced(300, "-m dot -c 4 -O num-queries-per-conn=200")},
		load{"web", "A", 5000, paced(300, "-c 4 "+dohOptions)}, load{fmt.Sprint("silent", round, "-"), "A", 1000, paced(5, "")})
	<-done
	return err
}

type footprint struct{ goroutines, descriptors, heapKiB, residentMiB int }

func footprintOf(p process) (footprint, error) {
	heap, err := admin("/debug/pprof/heap?gc=1&debug=1")
	if err != nil {
		return footprint{}, err
	}
	stacks, err := admin("/debug/pprof/goroutine?debug=1")
	open, _ := os.ReadDir(fmt.Sprintf("/proc/%d/fd", p.Process.Pid))
	return footprint{int(number(`total (\d+)`, stacks)), len(open), int(number(`HeapAlloc = (\d+)`, heap)) >> 10, int(p.residentMiB())}, err
}
