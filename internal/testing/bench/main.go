//go:build linux

// Command bench measures Rootward, and whichever peers are installed, with dnsperf.
// It must run in a network namespace of its own, as "make bench" arranges.
package main

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"time"
)

// bench is what the measurements share. The resolver has core 0; the load and the upstream server have core 1.
type bench struct {
	binary   string
	dir      string
	soakFor  time.Duration
	upstream *upstream
}

func main() {
	b := new(bench)
	flag.StringVar(&b.binary, "binary", "bin/rootward", "the `program` to measure")
	flag.DurationVar(&b.soakFor, "soak", 10*time.Minute, "how long the soak lasts")
	flag.Parse()
	if err := b.run(flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func (b *bench) run(names []string) (err error) {
	if interfaces, _ := net.Interfaces(); !onlyLoopbackIsUp(interfaces) {
		return errors.New("this machine's network is in reach; use make bench")
	}
	b.binary, err = filepath.Abs(b.binary)
	if err != nil {
		return err
	}
	b.dir, err = os.MkdirTemp("", "rootward-bench")
	if err != nil {
		return err
	}
	defer os.RemoveAll(b.dir)
	runtime.GOMAXPROCS(1)
	b.upstream, err = startUpstream()
	if err != nil {
		return err
	}
	defer b.upstream.listener.Close()
	return b.measure(names)
}

// measure takes the named parts in order, and stops at the first that fails.
func (b *bench) measure(names []string) error {
	parts := map[string]func() error{
		"peers":      b.peers,
		"transports": b.transports,
		"memory":     b.memory,
		"small":      b.small,
		"walks":      b.walks,
		"waits":      b.waits,
		"doq":        b.doq,
		"fair":       b.fair,
		"flood":      b.flood,
		"overload":   b.overload,
		"soak":       b.soak,
		"profile":    b.profile,
	}
	for _, name := range names {
		part := parts[name]
		if part == nil {
			return fmt.Errorf("there is no part %q; there are %v", name, slices.Sorted(maps.Keys(parts)))
		}
		fmt.Printf("\n== %s\n", name)
		if err := part(); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return nil
}

func onlyLoopbackIsUp(interfaces []net.Interface) bool {
	for _, i := range interfaces {
		if i.Flags&net.FlagUp != 0 && i.Flags&net.FlagLoopback == 0 {
			return false
		}
	}
	return true
}
