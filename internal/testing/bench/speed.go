//go:build linux

package main

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

const (
	cachedNames = 20_000
	dohOptions  = "-m doh -O doh-uri=https://" + serverAddr + "/dns-query"
)

// hits is a load of the names that the cache is warmed with.
func hits(options string) load { return addresses("popular", cachedNames, options) }

func (b *bench) peers() error {
	columns := []column{
		{"misses/CPU-s", 0}, {"peak hits/s", 0}, {"hits/CPU-s", 0}, {"at half: median ms", 3}, {"99%", 3},
	}
	return b.compare(b.forwarders("64MiB"), columns, b.speedOf)
}

func (b *bench) with(c contender, measure func(process) error) error {
	p, err := b.start(c)
	if err != nil {
		return err
	}
	defer p.stop()
	return measure(p)
}

// costOf returns a load's loadReport, and its answers for each second of the resolver's CPU.
func (b *bench) costOf(p process, l load) (loadReport, float64, error) {
	before := p.cpuSeconds()
	o, err := b.offer(l)
	if err != nil {
		return loadReport{}, 0, err
	}
	return o[0], o[0].answered / (p.cpuSeconds() - before), nil
}

func (b *bench) speedOf(_ contender, p process) ([]float64, error) {
	_, misses, err := b.costOf(p, hits("-n 1 -q 100"))
	if err != nil {
		return nil, err
	}
	peak, perCPU, err := b.costOf(p, hits("-l 5 -q 200 -c 4"))
	if err != nil {
		return nil, err
	}
	half, _, err := b.costOf(p, hits(fmt.Sprintf("-l 5 -v -c 4 -Q %.0f", peak.rate()/2)))
	return []float64{misses, peak.rate(), perCPU, half.milliseconds(50), half.milliseconds(99)}, err
}

// doq uses our own client, since dnsperf has no DoQ.
func (b *bench) doq() error {
	return b.with(b.rootward("64MiB"), func(p process) error {
		if _, err := b.offer(hits("-n 2 -q 100")); err != nil {
			return err
		}
		const lasting = 5 * time.Second
		before := p.cpuSeconds()
		answered := askOverQUIC(lasting, 64)
		fmt.Printf("%.0f hits/s, %.0f hits/CPU-s\n", answered/lasting.Seconds(), answered/(p.cpuSeconds()-before))
		return nil
	})
}

func askOverQUIC(lasting time.Duration, streams int) float64 {
	ctx, cancel := context.WithTimeout(context.Background(), lasting)
	defer cancel()
	var client transport.Client
	defer client.CloseConnections()
	to := transport.Target{
		Protocol: wire.DoQ,
		Addr:     netip.MustParseAddrPort(serverAddr + ":853"),
		Trust:    transport.Trust{Anyone: true},
	}
	var asked, answered atomic.Int64
	var running sync.WaitGroup
	for range streams {
		running.Go(func() {
			for ctx.Err() == nil {
				name := wire.MustName(fmt.Sprintf("popular%d.%s", asked.Add(1)%cachedNames, zone))
				q := wire.Question{Name: name, Type: wire.TypeA}
				reply, _ := client.Exchange(ctx, to, (&wire.Message{Flags: wire.RD, Question: q}).Append(nil))
				if m, err := wire.Parse(reply); err == nil && len(m.Answer) == 1 {
					answered.Add(1)
				}
			}
		})
	}
	running.Wait()
	return float64(answered.Load())
}

// profile writes the CPU profile of a mixed load, by which the compiler optimises the next build.
func (b *bench) profile() error {
	in := newInternet(testnet.Shape{Sites: 4 * walkedSites})
	if err := in.start(); err != nil {
		return err
	}
	defer in.stop()
	mixed := b.recursors(in.net)[0]
	mixed.config += "\n" + forwardedZone
	return b.with(mixed, func(process) error {
		loaded := make(chan error, 1)
		go func() {
			_, err := b.inTurn(
				hits("-n 1 -q 100"),
				hits("-l 4 -q 200"),
				hits("-l 2 -m tcp -c 8"),
				hits("-l 2 -m dot -c 8"),
				hits("-l 4 -c 8 "+dohOptions),
				addresses("fresh", 200_000, "-l 2 -q 100"),
				in.firstLookups(),
			)
			loaded <- err
		}()
		profile, err := admin("/debug/pprof/profile?seconds=30")
		if err == nil {
			err = saveProfile(profile, b.binary)
		}
		return errors.Join(err, <-loaded)
	})
}

// saveProfile blanks the binary's path with text of the same length, which keeps the encoding valid.
func saveProfile(profile, binary string) error {
	unpacked, err := gzip.NewReader(strings.NewReader(profile))
	if err != nil {
		return err
	}
	raw, err := io.ReadAll(unpacked)
	if err != nil {
		return err
	}
	var out bytes.Buffer
	packed := gzip.NewWriter(&out)
	_, err = packed.Write(bytes.ReplaceAll(raw, []byte(binary), bytes.Repeat([]byte("_"), len(binary))))
	if err := errors.Join(err, packed.Close()); err != nil {
		return err
	}
	return files.Replace("cmd/rootward/default.pgo", out.Bytes(), 0o644)
}
