//go:build linux

package main

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/rootward/rootward/internal/testing/testnet"
)

const (
	deadZones      = 10
	serversPerZone = 13
	floodSeconds   = 15
	// greedyRate is within the default limits.client_rate.
	greedyRate = 900
	quietRate  = 20
)

// fair measures what a quiet client gets while another asks about zones whose servers are silent.
func (b *bench) fair() error {
	in := newInternet(testnet.Shape{Sites: 300, RoundTrips: []time.Duration{20 * time.Millisecond}})
	isDead := in.addDeadZones()
	if err := in.start(); err != nil {
		return err
	}
	defer in.stop()
	columns := []column{{"% answered", 1}, {"their median ms", 0}, {"sent to the dead", 0}, {"peak MiB", 1}}
	return b.compare(b.recursors(in.net), columns, func(_ contender, p process) ([]float64, error) {
		in.net.ForgetQueries()
		reports, err := b.offer(in.quietLoad(), greedyLoad())
		if err != nil {
			return nil, err
		}
		quiet, sent := reports[0], len(in.net.Queries(isDead))
		return []float64{quiet.percentAnswered(), quiet.milliseconds(50), float64(sent), p.peakMiB()}, nil
	})
}

func deadZone(i int) string { return fmt.Sprintf("dead%d.com", i%deadZones) }

// addDeadZones returns a filter for the queries that their servers get.
func (in *internet) addDeadZones() func(testnet.Query) bool {
	dead := map[netip.Addr]bool{}
	for i := range deadZones {
		var servers []*testnet.Server
		for range serversPerZone {
			s := in.net.NewServer().Script(testnet.Silent)
			dead[s.Addr] = true
			servers = append(servers, s)
		}
		in.net.Zone(deadZone(i), "", testnet.On(servers...))
	}
	return func(q testnet.Query) bool { return dead[q.Server] }
}

// quietLoad is first lookups in healthy zones.
func (in *internet) quietLoad() load {
	l := in.firstLookups()
	l.count = floodSeconds * quietRate
	l.options = fmt.Sprintf("-a 127.0.0.3 -n 1 -v -Q %d", quietRate)
	return l
}

// greedyLoad is a new name each time.
func greedyLoad() load {
	return load{
		prefix:  "greedy",
		qtype:   "A",
		count:   floodSeconds * greedyRate,
		options: fmt.Sprintf("-a 127.0.0.2 -n 1 -q 60000 -Q %d", greedyRate),
		name:    func(i int) string { return fmt.Sprintf("r%d.%s", i, deadZone(i)) },
	}
}
