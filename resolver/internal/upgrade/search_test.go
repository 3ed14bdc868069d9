package upgrade

import (
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver/internal/iterate"
	"github.com/rootward/rootward/resolver/internal/policy"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/resolver/internal/walktest"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

const signalQuestion = "_dns.ns1.a.example SVCB"

// scene is a search, and the zone a.example, whose server ns1 speaks DoT and DoQ.
type scene struct {
	*walktest.World
	t      *testing.T
	search *Search
	zone   *testnet.Zone
	server upstream.Server
}

func newScene(t *testing.T, w *walktest.World, records string, options ...testnet.Option) *scene {
	s := &scene{World: w, t: t, zone: w.Zone("a.example", records, options...)}
	s.server = upstream.ServerAt(ns1, s.zone.Servers[0].Encrypt(nil, wire.DoT, wire.DoQ).Addr)
	s.search = New(Config{Walker: w.Walker, Upstream: w.Upstream})
	return s
}

// contact returns the end of a client's lookup that ns1 has answered over UDP. Its job is not over.
func (s *scene) contact() *iterate.Finished {
	q := walktest.Query("a.example SOA")
	job := s.Walker.NewJob(iterate.ForClient, q)
	if begun := job.Begin(); !begun {
		s.t.Fatal("the walker is closed")
	}
	c := iterate.Contact{Zone: &upstream.Zone{Name: q.Name}, Question: q.Question, Response: &upstream.Response{Server: s.server}}
	return &iterate.Finished{Job: job, Contacts: []iterate.Contact{c}}
}

func (s *scene) askForSignal(server wire.Name) {
	s.search.askForSignal(s.Walker.NewJob(iterate.ForClient, walktest.Query("a.example")), server)
}

// hear tells the search of a lookup, and ends its job.
func (s *scene) hear(f *iterate.Finished) {
	s.search.HearFinished(f)
	f.Job.Release()
	synctest.Wait()
}

func (s *scene) probes() int {
	return s.Sent(testnet.OfType(dns.TypeSOA), func(q testnet.Query) bool { return q.Protocol.Encrypted() })
}

func (s *scene) known() cache.AuthServer { return s.Store.Cache.Servers.AuthServer(ns1) }

func (s *scene) wantMode(want cache.Mode) {
	s.t.Helper()
	if got := s.search.ModeOf(nil, ns1, s.server.Target.Addr.Addr()); got != want {
		s.t.Errorf("the mode is %v, want %v", got, want)
	}
}

func TestAServerIsLookedIntoOnlyOnceItsClientNeedsNoMore(t *testing.T) {
	walktest.Play(t, func(t *testing.T, w *walktest.World) {
		s := newScene(t, w, "")
		f := s.contact()
		s.search.HearFinished(f)
		walktest.Want(t, "queries meanwhile", w.Sent(), 0)
		s.wantMode(cache.Legacy)
		f.Job.Release()
		walktest.Want(t, "probes", s.probes(), 2)
		walktest.Want(t, "queries for a signal", w.Asked(signalQuestion), 1)
		s.wantMode(cache.Opportunistic)
	})
}

func TestWhatIsLookedInto(t *testing.T) {
	const day = 24 * time.Hour
	hasSignalled := func(s *scene, _ *iterate.Finished, _ *iterate.Contact) {
		s.Store.Cache.Servers.SetAuthServer(ns1, cache.AuthServer{Expires: s.Store.Cache.Servers.Now() + day})
	}
	probed := func(protocol wire.Protocol) func(*scene, *iterate.Finished, *iterate.Contact) {
		return func(s *scene, _ *iterate.Finished, _ *iterate.Contact) {
			addr := netip.AddrPortFrom(s.server.Target.Addr.Addr(), transport.PortTLS)
			s.Store.Cache.Servers.NoteProbe(cache.Endpoint{Addr: addr, Protocol: protocol}, false, day)
		}
	}
	for name, c := range map[string]struct {
		change          func(*scene, *iterate.Finished, *iterate.Contact)
		probes, signals int
	}{
		"a forwarder":                     {func(_ *scene, _ *iterate.Finished, c *iterate.Contact) { c.Zone.Role = reply.Forwarder }, 0, 0},
		"a stub with its own transports":  {func(_ *scene, _ *iterate.Finished, c *iterate.Contact) { c.Zone.Transports = new(cache.AuthServer) }, 0, 0},
		"a server given with a protocol":  {func(_ *scene, _ *iterate.Finished, c *iterate.Contact) { c.Response.Server.Target.Protocol = wire.TCP }, 0, 0},
		"a server met in the background":  {func(_ *scene, f *iterate.Finished, _ *iterate.Contact) { f.Job.Kind = iterate.Refresh }, 0, 0},
		"nothing, if probing is off":      {func(s *scene, _ *iterate.Finished, _ *iterate.Contact) { s.search.cfg.NoProbing = true }, 0, 0},
		"a server without a name":         {func(_ *scene, _ *iterate.Finished, c *iterate.Contact) { c.Response.Server.Name = "" }, 2, 0},
		"a server reached encrypted":      {func(_ *scene, _ *iterate.Finished, c *iterate.Contact) { c.Response.Protocol = wire.DoT }, 0, 1},
		"a server that has signalled":     {hasSignalled, 0, 1},
		"a server probed lately":          {probed(wire.DoT), 0, 1},
		"a server probed lately over DoQ": {probed(wire.DoQ), 1, 1},
	} {
		walktest.Case(t, name, func(t *testing.T, w *walktest.World) {
			s := newScene(t, w, "")
			f := s.contact()
			c.change(s, f, &f.Contacts[0])
			s.hear(f)
			walktest.Want(t, "probes", s.probes(), c.probes)
			walktest.Want(t, "queries for a signal", w.Sent(testnet.OfType(dns.TypeSVCB), testnet.To(w.Root.Servers[0])), c.signals)
		})
	}
}

func TestServersThatAreKnownCrowdOutNoNewOne(t *testing.T) {
	walktest.Play(t, func(t *testing.T, w *walktest.World) {
		s := newScene(t, w, "")
		s.hear(s.contact())
		f := s.contact()
		for range 100 {
			s.search.HearFinished(f)
		}
		f.Contacts[0].Response = &upstream.Response{Server: upstream.ServerAt("", w.NewServer().Encrypt(nil, wire.DoT).Addr)}
		s.hear(f)
		walktest.Want(t, "probes", s.probes(), 3)
	})
}

func TestARoutesWordOnAServersModeComesFirst(t *testing.T) {
	here, there := netip.MustParseAddr("198.18.9.1"), netip.MustParseAddr("198.18.9.2")
	encrypted := func(name wire.Name, addr netip.Addr) []upstream.Server {
		s := upstream.ServerAt(name, addr)
		s.Target.Protocol = wire.DoT
		return []upstream.Server{s}
	}
	plain := []upstream.Server{upstream.ServerAt(ns1, here)}
	weighted := upstream.Zone{Transports: &cache.AuthServer{Mode: cache.Opportunistic}}
	walktest.Play(t, func(t *testing.T, w *walktest.World) {
		s := newScene(t, w, "")
		w.Store.Cache.Servers.SetAuthServer(ns1, cache.AuthServer{Mode: cache.Validated, Expires: w.Store.Cache.Servers.Now() + time.Hour})
		for rule, c := range map[string]struct {
			route policy.Route
			want  cache.Mode
		}{
			"an encrypted address":    {policy.Route{Fixed: encrypted(ns1, here)}, cache.Strict},
			"an encrypted host":       {policy.Route{Hosts: encrypted(ns1, netip.Addr{})}, cache.Strict},
			"a stub's own transports": {policy.Route{Zone: weighted, Fixed: plain}, cache.Opportunistic},
			"a stub that has none":    {policy.Route{Fixed: plain}, cache.Validated},
			"another address":         {policy.Route{Fixed: encrypted(ns1, there)}, cache.Validated},
			"another name":            {policy.Route{Fixed: encrypted("", here)}, cache.Validated},
		} {
			if got := s.search.ModeOf(policy.Routes{wire.Root: &c.route}, ns1, here); got != c.want {
				t.Errorf("%s: got %v, want %v", rule, got, c.want)
			}
		}
	})
}
