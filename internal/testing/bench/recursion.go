//go:build linux

package main

import (
	"context"
	"fmt"
	"net/netip"
	"os/exec"
	"slices"
	"sync/atomic"
	"time"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

const (
	walkedSites  = 1500
	hostsPerSite = 8
)

// internet is a simulated hierarchy whose servers listen on their own addresses, where any resolver can reach them.
type internet struct {
	net       *testnet.Net
	web       *testnet.Web
	listeners []*transport.Listener
}

func newInternet(shape testnet.Shape) *internet {
	n := testnet.New()
	return &internet{net: n, web: n.Web(shape)}
}

func (in *internet) start() error {
	out, err := exec.Command("ip", "route", "replace", "local", "198.18.0.0/16", "dev", "lo").CombinedOutput()
	if err != nil {
		return fmt.Errorf("ip route: %w: %s", err, out)
	}
	for _, s := range in.net.Servers() {
		l, err := (&transport.Server{Handler: s.Handler()}).ListenDo53(netip.AddrPortFrom(s.Addr, transport.PortDo53))
		if err != nil {
			in.stop()
			return err
		}
		in.listeners = append(in.listeners, l)
	}
	return nil
}

func (in *internet) stop() {
	for _, l := range in.listeners {
		l.Close()
	}
}

// firstLookups is a load of several hosts of every site, each once.
func (in *internet) firstLookups() load {
	l := load{prefix: "walked", qtype: "A", count: hostsPerSite * len(in.web.Sites), options: "-n 1 -q 100"}
	l.name = func(i int) string {
		return fmt.Sprintf("host%d.%s", i/len(in.web.Sites), in.web.Sites[i%len(in.web.Sites)])
	}
	return l
}

// walks measures what it costs to find names from the root down, with validation.
func (b *bench) walks() error {
	in := newInternet(testnet.Shape{Sites: walkedSites})
	if err := in.start(); err != nil {
		return err
	}
	defer in.stop()
	columns := []column{{"first lookups/CPU-s", 0}, {"% answered", 1}}
	return b.compare(b.recursors(in.net), columns, func(_ contender, p process) ([]float64, error) {
		o, perCPU, err := b.costOf(p, in.firstLookups())
		return []float64{perCPU, o.percentAnswered()}, err
	})
}

// waits measures what a person who browses waits for, from a cold cache.
func (b *bench) waits() error {
	const ms = time.Millisecond
	in := newInternet(testnet.Shape{
		Sites:      300,
		RoundTrips: []time.Duration{8 * ms, 15 * ms, 25 * ms, 45 * ms, 90 * ms, 140 * ms, 220 * ms},
		Loss:       0.015,
	})
	if err := in.start(); err != nil {
		return err
	}
	defer in.stop()
	columns := []column{{"median ms", 0}, {"mean", 0}, {"95%", 0}, {"sent per name", 1}, {"failed", 0}}
	return b.compare(b.recursors(in.net), columns, func(contender, process) ([]float64, error) {
		in.net.ForgetQueries()
		waits, failed := browse(in.web)
		var total time.Duration
		for _, wait := range waits {
			total += wait
		}
		slices.Sort(waits)
		n := len(waits)
		median, mean, slow := waits[n/2]/ms, total/time.Duration(n)/ms, waits[n*95/100]/ms
		sent := float64(len(in.net.Queries())) / float64(n)
		return []float64{float64(median), float64(mean), float64(slow), sent, float64(failed)}, nil
	})
}

func browse(web *testnet.Web) (waits []time.Duration, failed int64) {
	var client transport.Client
	defer client.CloseConnections()
	resolver := transport.Target{Addr: netip.MustParseAddrPort(serverAddr + ":53")}
	var failures atomic.Int64
	waits = web.Browse(func(name string, t uint16) {
		ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
		defer cancel()
		query := wire.Message{Flags: wire.RD, Question: wire.Question{Name: wire.MustName(name), Type: wire.Type(t)}}
		reply, _ := client.Exchange(ctx, resolver, query.Append(nil))
		if m, err := wire.Parse(reply); err != nil || m.Rcode != wire.NoError {
			failures.Add(1)
		}
	})
	return waits, failures.Load()
}
