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
	const (
		sizeMiB     = 64
		namesToFill = sizeMiB << 20 / textSize
		popular     = 2000
	)
	return b.with(b.rootward(fmt.Sprint(sizeMiB, "MiB")), func(p process) error {
		if _, err := b.offer(addresses("popular", popular, "-n 3")); err != nil {
			return err
		}
		fetchedBefore := b.upstream.popular.Load()
		var flooded, asked loadReport
		for round := range 10 {
			random := texts(fmt.Sprint("random", round, "-"), namesToFill, "-n 1 -q 100")
			o, err := b.offer(random, addresses("popular", popular, "-n 2 -Q 1000"))
			if err != nil {
				return err
			}
			flooded.answered += o[0].answered
			asked.sent += o[1].sent
			asked.answered += o[1].answered
		}
		fetched := b.upstream.popular.Load() - fetchedBefore
		fmt.Printf("%.0f names of %d bytes through a cache of %d MiB: ", flooded.answered, textSize, sizeMiB)
		fmt.Printf("at most %.1f MiB resident, of %.0f allowed\n", p.peakMiB(), allowedMiB(sizeMiB))
		fmt.Printf("%.2f%% of %.0f queries ", asked.percentAnswered(), asked.sent)
		fmt.Printf("for %d popular names answered; %d fetched again\n", popular, fetched)
		return expect(p.peakMiB() <= allowedMiB(sizeMiB) && asked.percentAnswered() > 99.9 && fetched < popular/100)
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
		_, capacity, err := b.costOf(p, addresses("first", 100_000, "-n 1 -q 200"))
		if err != nil {
			return err
		}
		misses := addresses("surge", int(20*capacity), fmt.Sprintf("-n 1 -c 8 -q 60000 -Q %.0f", 2*capacity))
		during, err := b.offer(misses, hits("-l 10 -v -q 5000 -Q 1000"))
		if err != nil {
			return err
		}
		after, err := b.offer(addresses("after", 1000, "-n 1 -v -Q 1000"))
		if err != nil {
			return err
		}
		surge, cached, recovery := during[0], during[1], after[0]
		fmt.Printf("can serve %.0f misses/s; offered %.0f/s, ", capacity, surge.sent/surge.seconds)
		fmt.Printf("answered %.0f/s and shed %.0f/s with SERVFAIL\n", surge.rate(), surge.servFailed/surge.seconds)
		fmt.Printf("meanwhile %s; at most %.0f MiB resident\n", cached.summary("hits"), p.peakMiB())
		fmt.Printf("in the next second %s\n", recovery.summary("misses"))
		return expect(cached.percentAnswered() > 99 && recovery.percentAnswered() > 99.9)
	})
}

// What a process may gain during the soak.
const (
	spareGoroutines = 5
	spareSockets    = 128 // the idle upstream sockets that the resolver may keep
	spareHeapKiB    = 2048
)

// soak compares the process at rest after each tenth of a mixed load
// with how it was after the second, when the cache is full.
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
		return expect(last.isCloseTo(early))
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
	_, err := b.offer(
		hits(paced(3000, "")),
		addresses(fmt.Sprint("new", round, "-"), 100_000, paced(1000, "")),
		addresses("short", 500, paced(300, "-m tcp -c 4 -O num-queries-per-conn=50")),
		texts("large", 5000, paced(300, "-m dot -c 4 -O num-queries-per-conn=200")),
		addresses("web", 5000, paced(300, "-c 4 "+dohOptions)),
		addresses(fmt.Sprint("silent", round, "-"), 1000, paced(5, "")),
	)
	<-done
	return err
}

type footprint struct{ goroutines, descriptors, heapKiB, residentMiB int }

func (f footprint) isCloseTo(early footprint) bool {
	return f.goroutines <= early.goroutines+spareGoroutines &&
		f.descriptors <= early.descriptors+spareSockets &&
		f.heapKiB <= early.heapKiB+spareHeapKiB
}

func footprintOf(p process) (footprint, error) {
	heap, err := admin("/debug/pprof/heap?gc=1&debug=1")
	if err != nil {
		return footprint{}, err
	}
	stacks, err := admin("/debug/pprof/goroutine?debug=1")
	open, _ := os.ReadDir(fmt.Sprintf("/proc/%d/fd", p.cmd.Process.Pid))
	return footprint{
		goroutines:  int(number(`total (\d+)`, stacks)),
		descriptors: len(open),
		heapKiB:     int(number(`HeapAlloc = (\d+)`, heap)) >> 10,
		residentMiB: int(p.residentMiB()),
	}, err
}
