package upgrade

import (
	"fmt"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver/internal/iterate"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/walktest"
	"github.com/rootward/rootward/wire"
)

const tlsaQuestion = "_853._tcp.ns1.a.example TLSA"

// signalOf returns a signal of ns1 that lasts 1,000 s.
func signalOf(w cache.Weights) wire.RRset {
	weights := fmt.Sprintf("\x03dot%c\x03doq%c", w.DoT, w.DoQ)
	rdata := service(wire.Root, params{keyALPN: "\x03dot\x03doq", keyWeights: weights})
	return wire.NewRRset("\x04_dns"+ns1, wire.TypeSVCB, 1000, rdata)
}

// published is a signal as a line of a zone.
const published = "_dns.ns1 1000 SVCB 1 . alpn=dot"

// overhear returns a contact whose reply came with a signal.
func (s *scene) overhear(signal wire.RRset) *iterate.Finished {
	f := s.contact()
	f.Contacts[0].Response.Signals = []wire.RRset{signal}
	return f
}

func TestAnUnvalidatedSignalOnlyRaisesWhatIsKnown(t *testing.T) {
	half := cache.Weights{DoT: 25, DoQ: 25}
	for name, c := range map[string]struct {
		mode    cache.Mode
		left    time.Duration
		offer   cache.Weights
		adopted bool
	}{
		"more":                       {cache.Opportunistic, time.Hour, cache.Weights{DoT: 26, DoQ: 25}, true},
		"less DoT":                   {cache.Opportunistic, time.Hour, cache.Weights{DoT: 24, DoQ: 70}, false},
		"less DoQ":                   {cache.Opportunistic, time.Hour, cache.Weights{DoT: 70, DoQ: 24}, false},
		"more than a validated one":  {cache.Validated, time.Hour, cache.Weights{DoT: 50, DoQ: 50}, false},
		"less than an expired one":   {cache.Validated, 0, cache.Weights{DoT: 1}, true},
		"nothing, after one expired": {cache.Opportunistic, 0, cache.Weights{}, false},
	} {
		walktest.Case(t, name, func(t *testing.T, w *walktest.World) {
			s, now := newScene(t, w, ""), w.Store.Cache.Servers.Now()
			s.search.cfg.NoProbing = true
			want := cache.AuthServer{Mode: c.mode, Weights: half, Expires: now + c.left, AskAfter: now + time.Minute}
			w.Store.Cache.Servers.SetAuthServer(ns1, want)
			s.hear(s.overhear(signalOf(c.offer)))
			if c.adopted {
				want = cache.AuthServer{Mode: cache.Opportunistic, Weights: c.offer, Expires: now + 1000*time.Second, AskAfter: want.AskAfter}
			}
			if s.known() != want {
				t.Errorf("got %+v, want %+v", s.known(), want)
			}
		})
	}
}

func TestAnUnvalidatedSignalDoesNotReplaceOneThatIsValidatedMeanwhile(t *testing.T) {
	for _, modes := range [][]cache.Mode{{cache.Validated, cache.Opportunistic}, {cache.Opportunistic, cache.Validated}} {
		walktest.Play(t, func(t *testing.T, w *walktest.World) {
			yielding := func() time.Time {
				runtime.Gosched()
				return time.Now()
			}
			w.Store.Cache = cache.New(cache.Config{Size: cache.MinSize, Now: yielding})
			s := newScene(t, w, "")
			var both sync.WaitGroup
			for _, mode := range modes {
				both.Go(func() { s.search.learn(ns1, new(signalOf(cache.Weights{DoT: 100})), mode) })
			}
			both.Wait()
			s.wantMode(cache.Validated)
		})
	}
}

func TestAForwarderSignalsForNobody(t *testing.T) {
	walktest.Play(t, func(t *testing.T, w *walktest.World) {
		s := newScene(t, w, "")
		f := s.overhear(signalOf(cache.Weights{DoT: 100}))
		f.Contacts[0].Zone.Role = reply.Forwarder
		s.hear(f)
		s.wantMode(cache.Legacy)
	})
}

func TestASignedSignalThatAClientMeetsIsValidatedEvenWithoutProbing(t *testing.T) {
	for name, c := range map[string]struct {
		sigs wire.Records
		kind iterate.Kind
		want cache.Mode
	}{
		"such a one":           {wire.Records(nil).Add([]byte("sig")), iterate.ForClient, cache.Validated},
		"one that is unsigned": {nil, iterate.ForClient, cache.Opportunistic},
		"one met by no client": {wire.Records(nil).Add([]byte("sig")), iterate.Refresh, cache.Opportunistic},
	} {
		walktest.Case(t, name, func(t *testing.T, w *walktest.World) {
			s := newScene(t, w, published, testnet.Signed())
			s.search.cfg.NoProbing = true
			signal := signalOf(cache.Weights{DoT: 100, DoQ: 100})
			signal.Sigs = c.sigs
			f := s.overhear(signal)
			f.Job.Kind = c.kind
			s.hear(f)
			s.wantMode(c.want)
		})
	}
}

func TestWhatComesOfAskingForASignal(t *testing.T) {
	signed := []testnet.Option{testnet.Signed()}
	unsign := testnet.When(testnet.OfType(dns.TypeSVCB), testnet.Strip(dns.TypeRRSIG))
	for name, c := range map[string]struct {
		records    string
		options    []testnet.Option
		faults     []testnet.Fault
		mode       cache.Mode
		pause      time.Duration
		keys, tlsa int
	}{
		"a secure one":    {published, signed, nil, cache.Validated, 900 * time.Second, 1, 1},
		"an insecure one": {published, nil, nil, cache.Opportunistic, 900 * time.Second, 0, 0},
		"a bogus one":     {published, signed, []testnet.Fault{unsign}, cache.Legacy, signalRetry, 1, 0},
		"none":            {"", signed, nil, cache.Legacy, noSignalPause, 0, 0},
		"no reply":        {"", nil, []testnet.Fault{testnet.Rcode(dns.RcodeRefused)}, cache.Legacy, signalRetry, 0, 0},
	} {
		walktest.Case(t, name, func(t *testing.T, w *walktest.World) {
			s := newScene(t, w, c.records, c.options...)
			s.zone.Script(c.faults...)
			s.askForSignal(ns1)
			walktest.Want(t, "queries for keys", w.Asked("a.example DNSKEY"), c.keys)
			walktest.Want(t, "queries for TLSA", w.Asked(tlsaQuestion), c.tlsa)
			s.wantMode(c.mode)
			if got := s.known().AskAfter - w.Store.Cache.Servers.Now(); got != c.pause {
				t.Errorf("it is left alone for %v, want %v", got, c.pause)
			}
			time.Sleep(1000 * time.Second)
			s.wantMode(cache.Legacy)
		})
	}
}

func TestASignalIsAskedForAgainOnlyAfterThePause(t *testing.T) {
	walktest.Play(t, func(t *testing.T, w *walktest.World) {
		s := newScene(t, w, "")
		for _, want := range []int{1, 1, 2} {
			s.askForSignal(ns1)
			walktest.Want(t, "queries", w.Asked(signalQuestion), want)
			time.Sleep(noSignalPause / 2)
		}
	})
}

func TestASignalThatFindsNoPlaceStaysDue(t *testing.T) {
	walktest.Play(t, func(t *testing.T, w *walktest.World) {
		s := newScene(t, w, "")
		w.Crowd()
		s.askForSignal(ns1)
		if !s.search.signalIsDue(ns1) {
			t.Error("it was put off")
		}
	})
}

func TestAServerWithNoNameOrTooLongANameIsNotAsked(t *testing.T) {
	for _, server := range []wire.Name{"", wire.MustName(strings.Repeat("a.", 126))} {
		walktest.Play(t, func(t *testing.T, w *walktest.World) {
			newScene(t, w, "").askForSignal(server)
			walktest.Want(t, "queries", w.Sent(), 0)
			if known := w.Store.Cache.Servers.AuthServer(server); known != (cache.AuthServer{}) {
				t.Errorf("remembered %+v", known)
			}
		})
	}
}

func TestNothingIsValidatedForASecureSignalOnceValidationIsOff(t *testing.T) {
	walktest.Play(t, func(t *testing.T, w *walktest.World) {
		s := newScene(t, w, published, testnet.Signed())
		w.Ask(signalQuestion)
		w.Store.NoValidation = true
		w.Store.NoAggressiveNSEC = true
		judged := &w.Store.Counters.Verdicts[wire.Secure]
		judged.Store(0)
		s.askForSignal(ns1)
		walktest.Want(t, "queries for TLSA", w.Asked(tlsaQuestion), 1)
		walktest.Want(t, "verdicts", judged.Load(), 0)
	})
}
