package transport

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/rootward/rootward/internal/testing/bubble"
	"github.com/rootward/rootward/share"
	"github.com/rootward/rootward/wire"
)

// claimOf gives each letter a prefix of its own. "~" in front makes the claim speculative, and "?" unproven.
func claimOf(text string) share.Claim {
	return share.Claim{
		Client:      share.Client{Addr: netip.AddrFrom4([4]byte{10, 0, text[len(text)-1], 1}), Unproven: text[0] == '?'},
		Speculative: text[0] == '~',
	}
}

// poolRig has servers that behave as their names say: "stuck" ones never connect, and "silent" ones never reply.
type poolRig struct {
	pool
	t *testing.T

	notes  sync.Mutex
	events []string
}

type namedLink struct {
	name   string
	closed context.Context
	hangUp func()
}

func (l namedLink) alive() bool { return l.closed.Err() == nil }
func (l namedLink) close()      { l.hangUp() }

func (l namedLink) exchange(ctx context.Context, query []byte) ([]byte, error) {
	if !strings.HasPrefix(l.name, "silent") {
		return query, nil
	}
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-l.closed.Done():
		return nil, net.ErrClosed
	}
}

func withPool(t *testing.T, size int, test func(*poolRig)) {
	bubble.Test(t, func(t *testing.T) {
		r := &poolRig{t: t}
		r.places = share.New(share.Config{}).NewPool(share.ServerConnections, size)
		t.Cleanup(func() {
			synctest.Wait()
			r.closeAll()
			if r.places.InUse() != 0 {
				t.Errorf("%d places were never given back", r.places.InUse())
			}
		})
		test(r)
	})
}

func (r *poolRig) note(event string) {
	r.notes.Lock()
	defer r.notes.Unlock()
	r.events = append(r.events, event)
}

func (r *poolRig) dial(ctx context.Context, to Target) (link, error) {
	r.note("dial:" + to.Name)
	if strings.HasPrefix(to.Name, "stuck") {
		<-ctx.Done()
		return nil, ctx.Err()
	}
	closed, hangUp := context.WithCancel(context.Background())
	context.AfterFunc(closed, func() { r.note("close:" + to.Name) })
	return namedLink{name: to.Name, closed: closed, hangUp: hangUp}, nil
}

// ask begins a query for each "CLAIM>SERVER". It returns what happened during the last, in alphabetical order.
func (r *poolRig) ask(ctx context.Context, queries string) string {
	for _, text := range strings.Fields(queries) {
		r.events = nil
		claim, server, _ := strings.Cut(text, ">")
		q := pooledQuery{pool: &r.pool, dial: r.dial, to: Target{Protocol: wire.TCP, Name: server}, query: query("a")}
		go func() {
			if _, err := q.exchange(share.NewContext(ctx, claimOf(claim))); IsExhausted(err) {
				r.note("shed:" + text)
			}
		}()
		synctest.Wait()
	}
	slices.Sort(r.events)
	return strings.Join(r.events, " ")
}

func TestWhichConnectionToAServerGivesWay(t *testing.T) {
	for name, c := range map[string]struct {
		size          int
		queries, want string
	}{
		"an idle one, whoever used it":    {3, "a>silent1 a>silent2 b>x c>y", "close:x dial:y"},
		"that which is idle for longest":  {2, "a>x a>y a>x a>z", "close:y dial:z"},
		"also to speculation":             {2, "a>x a>y ~a>z", "close:x dial:z"},
		"the heaviest owner's oldest":     {3, "b>silent1 a>silent2 a>silent3 c>x", "close:silent2 dial:x shed:a>silent2"},
		"a dial in progress too":          {2, "a>stuck1 a>stuck2 b>x", "dial:x shed:a>stuck1"},
		"the newcomer, if it holds most":  {2, "a>stuck1 a>stuck2 a>x", "shed:a>x"},
		"a speculative one first":         {3, "~a>stuck1 b>stuck2 b>stuck3 c>x", "dial:x shed:~a>stuck1"},
		"unless a needed query uses it":   {3, "~a>stuck1 a>stuck1 b>stuck2 b>stuck3 c>x", "dial:x shed:b>stuck2"},
		"which speculation cannot undo":   {3, "a>stuck1 ~a>stuck1 b>stuck2 b>stuck3 c>x", "dial:x shed:b>stuck2"},
		"an unproven client's":            {2, "?a>stuck1 ?a>stuck2 c>x", "dial:x shed:?a>stuck1"},
		"unless a proven one uses it":     {3, "?a>stuck1 ?a>stuck2 ?a>stuck3 b>stuck1 c>x", "dial:x shed:?a>stuck2"},
		"others' queries are sent again":  {3, "a>stuck1 b>stuck1 a>stuck2 a>stuck3 c>stuck4", "dial:stuck1 dial:stuck4 shed:a>stuck1 shed:a>stuck2"},
		"also when they had been sent":    {3, "a>silent b>silent a>stuck2 a>stuck3 c>stuck4", "close:silent dial:silent dial:stuck4 shed:a>silent shed:a>stuck2"},
		"speculation in a crowd is first": {2, "a>stuck1 a>stuck2 ~b>x", "shed:~b>x"},
	} {
		t.Run(name, func(t *testing.T) {
			withPool(t, c.size, func(r *poolRig) {
				if got := r.ask(r.t.Context(), c.queries); got != c.want {
					r.t.Errorf("got %q, want %q", got, c.want)
				}
			})
		})
	}
}

func TestADialThatNobodyWaitsForStaysItsCausers(t *testing.T) {
	withPool(t, 8, func(r *poolRig) {
		ctx, cancel := context.WithCancel(r.t.Context())
		cancel()
		r.ask(ctx, "~a>stuck1")
		if got := r.ask(r.t.Context(), "~a>stuck2"); got != "shed:~a>stuck2" {
			r.t.Errorf("got %q", got)
		}
	})
}

func TestAnIdleConnectionBecomesItsNextUsers(t *testing.T) {
	withPool(t, 2, func(r *poolRig) {
		ctx, cancel := context.WithCancel(r.t.Context())
		cancel()
		r.ask(ctx, "a>silent1")
		if got := r.ask(r.t.Context(), "b>silent1 b>silent2 b>x"); got != "shed:b>x" {
			r.t.Errorf("got %q", got)
		}
	})
}

func TestThePoolIsBounded(t *testing.T) {
	bubble.Test(t, func(t *testing.T) {
		r := &poolRig{pool: pool{places: share.New(share.Config{OpenFiles: 4096}).ServerConnections}}
		defer r.closeAll()
		for i := range MaxPooled + 1 {
			if _, err := r.acquireShared(Target{Name: fmt.Sprint("stuck", i)}, share.Claim{}, r.dial); IsExhausted(err) != (i == MaxPooled) {
				t.Fatalf("connection %d: %v", i, err)
			}
		}
	})
}

func TestEachHTTP1ConnectionHoldsAPlace(t *testing.T) {
	w, c := newOldWeb(t, nil), newClient(t)
	c.Shares = share.New(share.Config{})
	wait := w.ask(t, c, 5)
	w.awaitHeld(t, 5)
	if n := c.Shares.ServerConnections.InUse(); n != 5 {
		t.Errorf("five connections hold %d places", n)
	}
	close(w.release)
	wait()
	c.CloseConnections()
	eventually(t, "the places are given back", func() bool { return c.Shares.ServerConnections.InUse() == 0 })
}
