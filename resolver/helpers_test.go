package resolver_test

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/rootward/rootward/internal/testing/bubble"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	address = "192.0.2.1"
	site    = "www A " + address + "\n"
	day     = 24 * time.Hour
)

// world is a hierarchy and a resolver of it, on a clock that moves only when everything waits.
type world struct {
	*testnet.Net
	t   testing.TB
	cfg resolver.Config // may be changed until the first question
	res *resolver.Resolver
}

func scenario(t *testing.T, play func(w *world)) {
	t.Helper()
	bubble.Test(t, func(t *testing.T) {
		n := testnet.New()
		w := &world{Net: n, t: t, cfg: resolver.Config{RootHints: n.Hints(), TrustAnchors: []string{n.Root.Anchor()}, Exchanger: n, NoProbing: true}}
		defer w.restart()
		play(w)
	})
}

// each plays one scenario for each named case.
func each[T any](t *testing.T, cases map[string]T, play func(w *world, c T)) {
	t.Helper()
	for name, c := range cases {
		t.Run(name, func(t *testing.T) { scenario(t, func(w *world) { play(w, c) }) })
	}
}

func denialKinds() map[string]testnet.Option {
	return map[string]testnet.Option{"NSEC": testnet.Signed(), "NSEC3": testnet.NSEC3(2, testnet.AllNames)}
}

func (w *world) resolver() *resolver.Resolver {
	w.t.Helper()
	if w.res == nil {
		var err error
		w.res, err = resolver.New(w.cfg)
		if err != nil {
			w.t.Fatal(err)
		}
	}
	return w.res
}

// restart gives the next question a cold cache.
func (w *world) restart() {
	if w.res != nil {
		w.res.Close()
		w.res = nil
	}
}

// query reads "name" or "name TYPE".
func query(text string) resolver.Query {
	name, typeText, _ := strings.Cut(text, " ")
	t, err := wire.ParseType(typeText)
	if err != nil {
		t = wire.TypeA
	}
	return resolver.Query{Question: wire.Question{Name: wire.MustName(name), Type: t}}
}

type outcome struct {
	resolver.Answer
	t    testing.TB
	q    resolver.Query
	took time.Duration
}

func (w *world) ask(text string) outcome { return w.lookup(query(text)) }

func (w *world) lookup(q resolver.Query) outcome {
	began := time.Now()
	return outcome{w.resolver().Lookup(w.t.Context(), q), w.t, q, time.Since(began)}
}

// sent returns how many queries f causes.
func (w *world) sent(f func()) int {
	synctest.Wait()
	before := len(w.Queries())
	f()
	synctest.Wait()
	return len(w.Queries()) - before
}

func (w *world) check(ok bool, format string, args ...any) {
	w.t.Helper()
	if !ok {
		w.t.Errorf(format, args...)
	}
}

func (o outcome) text() string {
	var lines []string
	for _, set := range o.Records {
		for _, rr := range set.RRs() {
			lines = append(lines, strings.Join(strings.Fields(rr.String()), " "))
		}
	}
	return strings.Join(lines, "\n")
}

func (o outcome) want(ok bool, what string) outcome {
	o.t.Helper()
	if !ok {
		o.t.Errorf("%s: want %s; got %s, %s, error %+v, after %v\n%s", o.q.Question, what, o.Rcode, o.Security, o.Err, o.took, o.text())
	}
	return o
}

func (o outcome) has(text string) outcome {
	o.t.Helper()
	return o.want(o.Rcode == wire.NoError && strings.Contains(o.text(), text), text)
}

func (o outcome) noData() outcome {
	o.t.Helper()
	return o.want(o.Rcode == wire.NoError && len(o.Records) == 0, "no data")
}

func (o outcome) nxdomain() outcome {
	o.t.Helper()
	return o.want(o.Rcode == wire.NXDomain, "NXDOMAIN")
}

func (o outcome) secure() outcome {
	o.t.Helper()
	return o.want(o.Security == wire.Secure && o.Authentic, "secure")
}

func (o outcome) insecure() outcome {
	o.t.Helper()
	return o.want(o.Security == wire.Insecure && !o.Authentic, "insecure")
}

func (o outcome) says(code wire.ErrorCode, text string) outcome {
	o.t.Helper()
	return o.want(o.Err != nil && o.Err.Code == code && strings.Contains(o.Err.Text, text), "an extended error about "+text)
}

func (o outcome) fails(code wire.ErrorCode, text string) outcome {
	o.t.Helper()
	return o.want(o.Rcode == wire.ServFail && len(o.Records) == 0, "SERVFAIL").says(code, text)
}

func (o outcome) bogus() outcome {
	o.t.Helper()
	return o.want(o.Rcode == wire.ServFail && o.Security == wire.Bogus, "bogus")
}

func (o outcome) within(limit time.Duration) outcome {
	o.t.Helper()
	return o.want(o.took <= limit, "a reply within "+limit.String())
}
