package testnet

import (
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/miekg/dns"
)

// WebAddress is where every host of a Web leads.
const WebAddress = "192.0.2.80"

// Shape says how a Web is made. Equal shapes give equal zones and delays.
type Shape struct {
	Seed  uint64
	Sites int
	// RoundTrips are what each server's delay is drawn from. Without any, there is no delay.
	RoundTrips []time.Duration
	// Loss is the share of queries that get no reply.
	Loss float64
}

// Web is a hierarchy that resembles the web's. Its sites are served by a few DNS hosts, without glue.
// One site in six is signed, and "www" of one in three is an alias into a content network.
type Web struct {
	// Sites are the zones. Any name directly below one has an address.
	Sites []string

	net    *Net
	shape  Shape
	random *rand.Rand
}

const (
	dnsHosts        = 16
	contentNetworks = 3
)

// Web adds such a hierarchy.
func (n *Net) Web(shape Shape) *Web {
	w := &Web{net: n, shape: shape, random: rand.New(rand.NewPCG(shape.Seed, 0))}
	w.place(n.Root.Servers[0])
	tlds := []string{"com", "net", "org"}
	for _, tld := range tlds {
		n.Zone(tld, "", NSEC3(0, OptOut), On(w.servers(6)...))
	}
	for i := range contentNetworks {
		n.Zone(fmt.Sprintf("cdn%d.net", i), "* A "+WebAddress, On(w.servers(4)...))
	}
	var hosts []*Zone
	for i := range dnsHosts {
		hosts = append(hosts, n.Zone(fmt.Sprintf("host%d.%s", i, tlds[i%len(tlds)]), "", On(w.servers(2+i%3)...)))
	}
	for i := range shape.Sites {
		w.addSite(fmt.Sprintf("site%d.%s", i, tlds[w.popular(len(tlds))]), hosts[w.popular(len(hosts))])
	}
	if shape.Loss > 0 {
		n.Disturb(lose(shape.Loss, shape.Seed))
	}
	return w
}

func (w *Web) addSite(name string, host *Zone) {
	records := "* A " + WebAddress
	if w.random.IntN(3) == 0 {
		records += fmt.Sprintf("\nwww CNAME edge%d.cdn%d.net.", len(w.Sites), w.random.IntN(contentNetworks))
	}
	options := []Option{On(host.Servers...), Glueless(host.ServerNames...)}
	if w.random.IntN(6) == 0 {
		options = append(options, Signed())
	}
	w.net.Zone(name, records, options...)
	w.Sites = append(w.Sites, name)
}

// popular draws a number below n, a low one more often.
func (w *Web) popular(n int) int { return w.random.IntN(1 + w.random.IntN(n)) }

func (w *Web) servers(count int) (servers []*Server) {
	for range count {
		servers = append(servers, w.place(w.net.NewServer()))
	}
	return servers
}

func (w *Web) place(s *Server) *Server {
	if delays := w.shape.RoundTrips; len(delays) > 0 {
		s.Delay(delays[w.random.IntN(len(delays))])
	}
	return s
}

func lose(share float64, seed uint64) Fault {
	var mu sync.Mutex
	random := rand.New(rand.NewPCG(seed, 1))
	return func(_ Query, reply *dns.Msg) *dns.Msg {
		mu.Lock()
		defer mu.Unlock()
		if random.Float64() < share {
			return nil
		}
		return reply
	}
}

// Browse asks for "www" of every site as a browser with several tabs does: for three types at
// once, and waiting for all of them. It returns the wait for each.
func (w *Web) Browse(ask func(name string, t uint16)) []time.Duration {
	const tabs = 6
	waits := make([]time.Duration, len(w.Sites))
	var open sync.WaitGroup
	for tab := range tabs {
		open.Go(func() {
			for i := tab; i < len(w.Sites); i += tabs {
				waits[i] = visit("www."+w.Sites[i], ask)
			}
		})
	}
	open.Wait()
	return waits
}

func visit(name string, ask func(name string, t uint16)) time.Duration {
	began := time.Now()
	var asking sync.WaitGroup
	for _, t := range []uint16{dns.TypeA, dns.TypeAAAA, dns.TypeHTTPS} {
		asking.Go(func() { ask(name, t) })
	}
	asking.Wait()
	return time.Since(began)
}
