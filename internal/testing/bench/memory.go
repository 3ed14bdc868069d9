//go:build linux

package main

import (
	"fmt"
	"time"
)

// memory measures what is resident at rest, and what each cached name adds once the working memory has grown.
func (b *bench) memory() error {
	const names = 300_000
	columns := []column{{"idle MiB", 1}, {"bytes per name", 0}}
	return b.compare(b.forwarders("256MiB"), columns, func(_ contender, p process) ([]float64, error) {
		time.Sleep(time.Second)
		idle := p.residentMiB()
		if _, err := b.offer(addresses("warm", 50_000, "-n 1 -q 100")); err != nil {
			return nil, err
		}
		before := p.residentMiB()
		o, err := b.offer(addresses("n", names, "-n 1 -q 100"))
		if err != nil {
			return nil, err
		}
		return []float64{idle, (p.residentMiB() - before) * (1 << 20) / o[0].answered}, nil
	})
}

// allowedMiB is the most that may be resident with a cache of the given size.
func allowedMiB(cacheMiB float64) float64 { return cacheMiB*1.5 + 40 }

// small sends a router's cache far more names than it holds.
func (b *bench) small() error {
	const sizeMiB = 4
	return b.with(b.rootward(fmt.Sprint(sizeMiB, "MiB")), func(p process) error {
		o, err := b.offer(addresses("n", 500_000, "-n 1 -q 200"))
		if err != nil {
			return err
		}
		fmt.Printf("%.0f names through a cache of %d MiB: ", o[0].answered, sizeMiB)
		fmt.Printf("at most %.1f MiB resident, of %.0f allowed\n", p.peakMiB(), allowedMiB(sizeMiB))
		return expect(p.peakMiB() <= allowedMiB(sizeMiB))
	})
}
