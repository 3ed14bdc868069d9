package connectivity_test

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/host/connectivity"
	"github.com/rootward/rootward/internal/host/linkwatch"
	"github.com/rootward/rootward/internal/host/sysdns"
	"github.com/rootward/rootward/internal/server"
	"github.com/rootward/rootward/internal/testing/bubble"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// address is that of www in each of the laptop's zones.
const address = "192.0.2.1"

// laptop is a supervised resolver on a network that has handed out one resolver, the router.
// Change opts, and then call start.
type laptop struct {
	*connectivity.Supervisor
	t       *testing.T
	net     *testnet.Net
	router  *testnet.Server
	opts    connectivity.Options
	changes chan linkwatch.Change

	clockError atomic.Int64 // a time.Duration
	drops      atomic.Int32 // how often the connections were dropped
}

func onLaptop(t *testing.T, test func(*laptop)) {
	t.Helper()
	bubble.Test(t, func(t *testing.T) { test(newLaptop(t)) })
}

func newLaptop(t *testing.T) *laptop {
	l := &laptop{t: t, net: testnet.New(), changes: make(chan linkwatch.Change)}
	l.net.Zone("secure.example", "www A "+address, testnet.Signed())
	l.net.Zone("insecure.example", "* A "+address)
	l.router = l.net.NewForwarder()
	l.opts = connectivity.Options{
		Settings: resolver.Config{
			RootHints:    l.net.Hints(),
			TrustAnchors: []string{l.net.Root.Anchor()},
			Exchanger:    l.net,
			Now:          l.now,
			Cache:        cache.New(cache.Config{Size: cache.MinSize, Now: l.now}),
			NoProbing:    true,
		},
		System:          sysdns.System{Root: t.TempDir()},
		Watch:           l.watch,
		IsOurs:          func(transport.Target) bool { return false },
		DropConnections: func() { l.drops.Add(1) },
		Log:             slog.New(slog.DiscardHandler),
		Fallback:        []string{connectivity.SystemFallback},
		LocalNames:      true,
		Portal:          "checks",
	}
	l.join(l.router, "")
	return l
}

func (l *laptop) now() time.Time { return l.net.Now().Add(time.Duration(l.clockError.Load())) }

func (l *laptop) watch(ctx context.Context, report func(linkwatch.Change)) {
	for {
		select {
		case change := <-l.changes:
			report(change)
		case <-ctx.Done():
			return
		}
	}
}

func (l *laptop) must(err error) {
	l.t.Helper()
	if err != nil {
		l.t.Fatal(err)
	}
}

// join has the network hand out a resolver and search domains.
func (l *laptop) join(router *testnet.Server, search string) {
	l.writeResolvConf(fmt.Sprintf("nameserver %s\nsearch %s\n", router.Addr, search))
}

func (l *laptop) writeResolvConf(text string) {
	etc := filepath.Join(l.opts.System.Root, "etc")
	l.must(os.MkdirAll(etc, 0o755))
	l.must(os.WriteFile(filepath.Join(etc, "resolv.conf"), []byte(text), 0o600))
}

// start makes a resolver and its supervisor. Called again, it is a reload.
func (l *laptop) start() *laptop {
	r, err := resolver.New(l.opts.Settings)
	l.must(err)
	l.t.Cleanup(r.Close)
	l.opts.Resolver = r
	next := connectivity.New(l.opts)
	if l.Supervisor != nil {
		next.Inherit(l.Supervisor)
	}
	l.Supervisor = next
	return l
}

// run supervises in the background until the test ends.
func (l *laptop) run() {
	var running sync.WaitGroup
	running.Go(func() { l.Run(l.t.Context()) })
	l.t.Cleanup(running.Wait)
	synctest.Wait()
}

// tamperWithPort53 gives every authoritative server the faults.
func (l *laptop) tamperWithPort53(faults ...testnet.Fault) {
	for _, s := range l.net.Servers() {
		if s.Addr.Less(l.router.Addr) {
			s.Script(faults...)
		}
	}
}

// capture has a portal answer every query.
func (l *laptop) capture() {
	l.tamperWithPort53(testnet.Portal)
	l.router.Script(testnet.Portal)
}

func (l *laptop) release() {
	l.tamperWithPort53()
	l.router.Script()
}

// check has the network checked, and wants it to be found in a state.
func (l *laptop) check(want connectivity.State) connectivity.Status {
	l.t.Helper()
	l.Check(l.t.Context())
	return l.wantState(want)
}

func (l *laptop) wantState(want connectivity.State) connectivity.Status {
	l.t.Helper()
	status := l.Status()
	if status.State != want {
		l.t.Fatalf("the state is %q, want %q: %s", status.State, want, status.Detail)
	}
	return status
}

func (l *laptop) want(text, part string) {
	l.t.Helper()
	if !strings.Contains(text, part) {
		l.t.Errorf("%q is not in %q", part, text)
	}
}

func (l *laptop) wantException(name string, want server.Exception) {
	l.t.Helper()
	if got := l.Exception(wire.MustName(name)); got != want {
		l.t.Errorf("the exception for %s is %d, want %d", name, got, want)
	}
}

func question(name string) wire.Question {
	return wire.Question{Name: wire.MustName(name), Type: wire.TypeA}
}

// lookUp returns the code, the addresses and the verdict that the resolver gives for a name.
func (l *laptop) lookUp(name string) string {
	return describe(l.opts.Resolver.Lookup(l.t.Context(), resolver.Query{Question: question(name)}))
}

func describe(a resolver.Answer) string {
	text := a.Rcode.String()
	for _, set := range a.Records {
		for addr := range set.Addresses {
			text += " " + addr.String()
		}
	}
	return text + " " + a.Security.String()
}

// dropsPackedReplies reports whether a reply that was packed before change is gone after it.
func (l *laptop) dropsPackedReplies(change func()) bool {
	replies := l.opts.Settings.Cache.Replies
	key := []byte("key")
	replies.Put(key, []byte("reply"), 3600, replies.Ticket(l.now()))
	change()
	_, _, kept := replies.Get(nil, key, replies.Ticket(l.now()))
	return !kept
}
