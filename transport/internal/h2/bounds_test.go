package h2

import (
	"bytes"
	"context"
	"io"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/net/http2"

	"github.com/rootward/rootward/internal/testing/bubble"
)

func TestStreamsAndUnsentResponsesAreBounded(t *testing.T) {
	c := newSite().dial(t.Context(), t, streamWindow(0))
	for _, id := range []uint32{1, 3, 5, 7, 9} {
		c.post(id, "")
	}
	c.wantOnly("9:REFUSED_STREAM")
	for _, id := range []uint32{1, 3, 5, 7} {
		_ = c.WriteRSTStream(id, http2.ErrCodeCancel)
	}
	c.get(11, "/?1100000")
	c.get(13, "/")
	_ = c.WriteRSTStream(11, http2.ErrCodeCancel)
	c.get(15, "/")
	c.wantOnly("11:200 13:REFUSED_STREAM 15:200.")
}

func TestResponsesCountWholeHoweverTheyCameToWait(t *testing.T) {
	c := newSite().dial(t.Context(), t, streamWindow(1))
	for _, id := range []uint32{1, 3, 5} {
		c.headers(id, false, ":method=POST :scheme=https :path=/?600000")
	}
	for _, id := range []uint32{1, 3, 5} {
		c.data(id, true, 0)
	}
	c.wantOnly("1:200 1:+1 3:200 3:+1 5:ENHANCE_YOUR_CALM")
}

func TestCancellingResponsesEndsTheConnectionInTheEnd(t *testing.T) {
	c := newSite().dial(t.Context(), t, streamWindow(0))
	for id := uint32(1); id < 100; id += 2 {
		c.get(id, "/?1000000")
		_ = c.WriteRSTStream(id, http2.ErrCodeCancel)
	}
	c.want("1:200 3:200 5:200 7:200 9:200 goaway:9:ENHANCE_YOUR_CALM EOF")
}

// onAFakeClock gives a test a client whose writes go on in the background, and a channel that is closed when the server is done.
func onAFakeClock(t *testing.T, test func(s *site, c *client, send func(), done <-chan struct{})) {
	bubble.Test(t, func(t *testing.T) {
		s, done := newSite(), make(chan struct{})
		ours, theirs := net.Pipe()
		defer func() { ours.Close(); <-done }()
		go func() {
			defer close(done)
			s.serveAndClose(t.Context(), theirs)
		}()
		c := newClient(t, ours)
		test(s, c, func() {
			written := bytes.Clone(c.out.Bytes())
			c.out.Reset()
			go func() { _, _ = ours.Write(written) }()
			synctest.Wait()
		}, done)
	})
}

func discard(socket net.Conn) { _, _ = io.Copy(io.Discard, socket) }

func TestResettingStreamsBuysNoMoreWork(t *testing.T) {
	onAFakeClock(t, func(s *site, c *client, send func(), _ <-chan struct{}) {
		go discard(c.socket)
		for id := uint32(1); id < 2000; id += 2 {
			c.get(id, "/slow")
			_ = c.WriteRSTStream(id, http2.ErrCodeCancel)
		}
		send()
		held := int(s.handled.Load())
		close(s.release)
		synctest.Wait()
		if held != s.MaxStreams+1 || s.handled.Load() != 1000 {
			t.Errorf("%d requests were taken at once, and %d in all", held, s.handled.Load())
		}
	})
}

func TestAConnectionWithoutRequestsEnds(t *testing.T) {
	id := uint32(1)
	for name, idle := range map[string]struct {
		first, again func(*client)
		lasts        time.Duration
	}{
		"half a preface":  {func(c *client) { c.out.Truncate(5) }, func(*client) {}, 20 * time.Second},
		"pings":           {func(c *client) { c.get(1, "/") }, (*client).ping, 70 * time.Second},
		"a slow body":     {func(c *client) { c.post(1, "") }, func(c *client) { c.data(1, false, 1) }, 80 * time.Second},
		"a closed window": {func(c *client) { c.get(1, "/?99999") }, func(c *client) { id += 2; c.get(id, "/") }, 80 * time.Second},
		"slow headers": {
			first: func(c *client) { c.raw(http2.FrameHeaders, 0, 1, "") },
			again: func(c *client) { c.raw(http2.FrameContinuation, 0, 1, "") },
			lasts: 70 * time.Second,
		},
	} {
		onAFakeClock(t, func(_ *site, c *client, send func(), done <-chan struct{}) {
			go discard(c.socket)
			began := time.Now()
			for idle.first(c); time.Since(began) < time.Hour; idle.again(c) {
				send()
				select {
				case <-time.After(7 * time.Second):
					continue
				case <-done:
				}
				break
			}
			if lasted := time.Since(began); lasted != idle.lasts {
				t.Errorf("with %s it lasted %s", name, lasted)
			}
		})
	}
}

func TestAClientThatDoesNotReadIsNotReadFrom(t *testing.T) {
	onAFakeClock(t, func(s *site, c *client, send func(), done <-chan struct{}) {
		began := time.Now()
		c.get(1, "/")
		send()
		<-done
		if time.Since(began) != s.Patience || s.handled.Load() != 0 {
			t.Errorf("it lasted %s and had %d answers", time.Since(began), s.handled.Load())
		}
	})
}

// recording is a connection whose client has said all that it will.
type recording struct {
	net.Conn
	in  io.Reader
	out bytes.Buffer
}

func (r *recording) Read(p []byte) (int, error)  { return r.in.Read(p) }
func (r *recording) Write(p []byte) (int, error) { return r.out.Write(p) }

// FuzzFrames holds that whatever comes in, only sound frames go out, and no stream goes on past its end.
func FuzzFrames(f *testing.F) {
	for _, scripts := range []map[string]script{oddRequests(), brokenRules()} {
		for _, s := range scripts {
			c := newClient(f, nil)
			s.send(c)
			f.Add(c.out.Bytes())
		}
	}
	f.Fuzz(func(t *testing.T, sent []byte) {
		s, socket := newSite(), &recording{in: bytes.NewReader(sent)}
		socket.Conn, _ = net.Pipe()
		defer socket.Close()
		close(s.release)
		s.Serve(context.Background(), &plainSocket{Conn: socket, charged: &s.charged})
		replies, ended := newClient(t, &recording{in: &socket.out}), map[uint32]bool{}
		for socket.out.Len() > 0 {
			frame := must(replies.ReadFrame())
			if part, ok := frame.(interface{ StreamEnded() bool }); ok {
				if ended[frame.Header().StreamID] {
					t.Fatalf("%v came after its stream's end", frame)
				}
				ended[frame.Header().StreamID] = part.StreamEnded()
			}
		}
	})
}

func TestWhatAConnectionHoldsIsCharged(t *testing.T) {
	onAFakeClock(t, func(s *site, c *client, send func(), _ <-chan struct{}) {
		go discard(c.socket)
		send()
		wantMore := func(what string, least, most int64) {
			before := s.charged.Load()
			send()
			if more := s.charged.Load() - before; more < least || more > most {
				t.Errorf("%s cost %d bytes", what, more)
			}
		}
		c.headers(1, false, ":method=POST :scheme=https :path=/"+strings.Repeat(" unread=header", 15))
		wantMore("a request", requestCost, requestCost+10)
		c.data(1, false, 64)
		wantMore("its body", 64, 64)
		_ = c.WriteRSTStream(1, http2.ErrCodeCancel)
		wantMore("its reset", -requestCost-74, -requestCost-64)
		c.headers(3, false, ":method=POST :scheme=https :path=/ content-length=1")
		wantMore("a header that is read", requestCost+fieldCost, requestCost+fieldCost+10)
		c.data(3, true, 1)
		wantMore("its answer", -2*requestCost, -requestCost/2)
		c.get(5, "/?1000000")
		wantMore("a response that waits", 1000000, 1100000)
	})
}
