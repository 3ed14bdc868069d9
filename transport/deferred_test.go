package transport

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/rootward/rootward/wire"
)

// deferrer answers the name "now" before its Deferred returns, and leaves all others to the test.
type deferrer struct {
	t    *testing.T
	owed chan debt
}

// debt is a reply that a listener waits for.
type debt struct {
	ctx     context.Context
	reply   []byte
	deliver func([]byte)
}

func (d *deferrer) Handle(dst []byte, _ *Request) ([]byte, Pending) {
	d.t.Error("Handle was called in place of HandleDeferring")
	return dst, nil
}

func (d *deferrer) HandleDeferring(dst []byte, req *Request) ([]byte, Deferred) {
	reply := replyTo(req.Query)
	return dst, func(ctx context.Context, deliver func([]byte)) {
		if nameIn(reply) == "now." {
			deliver(reply)
			return
		}
		d.owed <- debt{ctx, reply, deliver}
	}
}

// deferring is a listener of a deferrer, and its client.
type deferring struct {
	deferrer
	listener *Listener
	client   *Client
	to       Target
}

func eachDeferring(t *testing.T, test func(*testing.T, *deferring)) {
	for _, protocol := range []wire.Protocol{wire.UDP, wire.TCP} {
		t.Run(protocol.String(), func(t *testing.T) {
			d := newDeferring(t)
			d.listener = started(t)((&Server{Handler: d}).ListenDo53(anyPort()))
			d.to = Target{Protocol: protocol, Addr: d.listener.Addr()}
			test(t, d)
		})
	}
	eachEncrypted(t, func(t *testing.T, _ identity, serve serveFunc) {
		d := newDeferring(t)
		d.listener, d.to = serve(&Server{Handler: d}, anyPort())
		test(t, d)
	})
}

func newDeferring(t *testing.T) *deferring {
	return &deferring{deferrer: deferrer{t, make(chan debt, MaxInFlight)}, client: newClient(t)}
}

// ask sends a query, and returns once the handler owes its reply. giveUp ends the exchange.
func (d *deferring) ask(name string) (owed debt, result <-chan error, giveUp func()) {
	ctx, cancel := context.WithTimeout(d.t.Context(), patience)
	d.t.Cleanup(cancel)
	done := make(chan error, 1)
	go func() {
		_, err := d.client.Exchange(ctx, d.to, query(name))
		done <- err
	}()
	select {
	case owed = <-d.owed:
	case err := <-done:
		d.t.Fatalf("the handler was not asked about %s: %v", name, err)
	}
	return owed, done, cancel
}

func (d *deferring) wantAnswerAtOnce() {
	d.t.Helper()
	if err := exchange(d.t, d.client, d.to, "now"); err != nil {
		d.t.Errorf("a reply delivered at once: %v", err)
	}
}

// inBackground returns a channel that is closed once f has returned.
func inBackground(f func()) <-chan struct{} {
	done := make(chan struct{})
	go func() {
		defer close(done)
		f()
	}()
	return done
}

func wantDone(t *testing.T, what string, done <-chan struct{}) {
	t.Helper()
	select {
	case <-done:
	case <-time.After(patience):
		t.Errorf("%s never happened", what)
	}
}

func TestRepliesDeliveredAtOnceUseUpNothing(t *testing.T) {
	eachDeferring(t, func(_ *testing.T, d *deferring) {
		for range MaxInFlight + 1 {
			d.wantAnswerAtOnce()
		}
	})
}

func TestDeferredRepliesComeInAnyOrderAndHoldUpNoOther(t *testing.T) {
	eachDeferring(t, func(t *testing.T, d *deferring) {
		first, firstResult, _ := d.ask("first")
		second, secondResult, _ := d.ask("second")
		d.wantAnswerAtOnce()
		second.deliver(second.reply)
		err := <-secondResult
		first.deliver(first.reply)
		if err := errors.Join(err, <-firstResult); err != nil {
			t.Error(err)
		}
	})
}

func TestAnEmptyDeferredReplyIsNoAnswerAndIsOwedNoLonger(t *testing.T) {
	eachDeferring(t, func(t *testing.T, d *deferring) {
		owed, result, giveUp := d.ask("nothing")
		owed.deliver(nil)
		d.wantAnswerAtOnce()
		giveUp()
		if err := <-result; err == nil {
			t.Error("the client had an answer")
		}
		d.client.CloseConnections()
		wantDone(t, "the shutdown", inBackground(func() { d.listener.Shutdown(t.Context()) }))
	})
}

func TestShutdownWaitsForADeferredReply(t *testing.T) {
	eachDeferring(t, func(t *testing.T, d *deferring) {
		owed, result, _ := d.ask("late")
		shutDown := inBackground(func() { d.listener.Shutdown(t.Context()) })
		wantDone(t, "the draining", d.listener.draining.Done())
		if owed.ctx.Err() != nil {
			t.Error("the reply was given up")
		}
		owed.deliver(owed.reply)
		if err := <-result; err != nil {
			t.Error(err)
		}
		d.client.CloseConnections()
		wantDone(t, "the shutdown", shutDown)
	})
}

func TestCloseEndsTheContextOfADeferredReply(t *testing.T) {
	eachDeferring(t, func(t *testing.T, d *deferring) {
		owed, _, _ := d.ask("late")
		closed := inBackground(d.listener.Close)
		wantDone(t, "the end of the context", owed.ctx.Done())
		owed.deliver(owed.reply)
		wantDone(t, "the closing", closed)
	})
}
