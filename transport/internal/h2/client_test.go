package h2

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"
	"golang.org/x/net/http2"
	"golang.org/x/net/http2/hpack"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// site echoes a request's body, followed by as many bytes as its query says. It holds "/slow" until it is released.
type site struct {
	Server
	release chan struct{}
	handled atomic.Int32
	charged atomic.Int64
}

func newSite() *site {
	s := &site{release: make(chan struct{})}
	s.Server = Server{Handler: s.handle, MaxStreams: 4, MaxHeaderBytes: 1000, MaxBodyBytes: 100, IdleTimeout: time.Minute, Patience: 10 * time.Second}
	return s
}

func (s *site) handle(r *http.Request) (Response, Later) {
	s.handled.Add(1)
	size, _ := strconv.ParseUint(r.URL.RawQuery, 10, 21)
	response := Response{Status: http.StatusOK, Body: append(must(io.ReadAll(r.Body)), bytes.Repeat([]byte("x"), int(size))...)}
	if r.URL.Path != "/slow" {
		return response, nil
	}
	return Response{}, func(deliver func(Response)) {
		go func() {
			<-s.release
			deliver(response)
		}()
	}
}

// listen serves on a loopback socket.
func (s *site) listen(draining context.Context, t *testing.T) string {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	t.Cleanup(func() { listener.Close() })
	go func() {
		for socket, err := listener.Accept(); err == nil; socket, err = listener.Accept() {
			go s.serveAndClose(draining, socket)
		}
	}()
	return listener.Addr().String()
}

func (s *site) serveAndClose(draining context.Context, socket net.Conn) {
	defer socket.Close()
	s.Serve(draining, &plainSocket{Conn: socket, charged: &s.charged})
}

// plainSocket is a Socket without TLS, so that every read goes to the network.
type plainSocket struct {
	net.Conn
	beforeWaiting func()
	charged       *atomic.Int64
}

func (s *plainSocket) Charge(bytes int) { s.charged.Add(int64(bytes)) }

func (s *plainSocket) BeforeWaiting(f func()) { s.beforeWaiting = f }

func (s *plainSocket) Read(p []byte) (int, error) {
	s.beforeWaiting()
	return s.Conn.Read(p)
}

func (s *plainSocket) WriteRecords(pieces [][]byte) error {
	_, err := s.Write(bytes.Join(pieces, nil))
	return err
}

func (s *plainSocket) CloseWrite() error {
	if tcp, ok := s.Conn.(*net.TCPConn); ok {
		return tcp.CloseWrite()
	}
	return nil
}

// client sends frames as it is told to, right or wrong.
type client struct {
	*http2.Framer
	t       testing.TB
	socket  net.Conn
	out     bytes.Buffer
	encoder *hpack.Encoder
	block   bytes.Buffer
}

func newClient(t testing.TB, socket net.Conn, settings ...http2.Setting) *client {
	c := &client{t: t, socket: socket}
	c.Framer = http2.NewFramer(&c.out, socket)
	c.encoder = hpack.NewEncoder(&c.block)
	c.AllowIllegalWrites = true
	c.ReadMetaHeaders = hpack.NewDecoder(tableSize, nil)
	c.SetMaxReadFrameSize(frameSize)
	c.out.WriteString(http2.ClientPreface)
	_ = c.WriteSettings(settings...)
	return c
}

func (s *site) dial(draining context.Context, t *testing.T, settings ...http2.Setting) *client {
	socket := must(net.Dial("tcp", s.listen(draining, t)))
	_ = socket.SetDeadline(time.Now().Add(20 * time.Second)) // only ends a test that has already failed
	t.Cleanup(func() { socket.Close() })
	return newClient(t, socket, settings...)
}

// headers sends fields written as "name=value name=value".
func (c *client) headers(id uint32, end bool, fields string) {
	c.block.Reset()
	for field := range strings.FieldsSeq(fields) {
		name, value, _ := strings.Cut(field, "=")
		_ = c.encoder.WriteField(Field{Name: name, Value: value})
	}
	_ = c.WriteHeaders(http2.HeadersFrameParam{StreamID: id, BlockFragment: c.block.Bytes(), EndHeaders: true, EndStream: end})
}

func (c *client) get(id uint32, path string) {
	c.headers(id, true, ":method=GET :scheme=https :path="+path)
}

func (c *client) post(id uint32, more string) {
	c.headers(id, false, ":method=POST :scheme=https :path=/ "+more)
}

func (c *client) data(id uint32, end bool, size int) { _ = c.WriteData(id, end, make([]byte, size)) }

func (c *client) raw(kind http2.FrameType, flags http2.Flags, id uint32, payload string) {
	_ = c.WriteRawFrame(kind, flags, id, []byte(payload))
}

func (c *client) ping() { _ = c.WritePing(false, [8]byte{}) }

// next describes the next frame that is not housekeeping.
func (c *client) next() string {
	switch f, err := c.ReadFrame(); f := f.(type) {
	case nil:
		return err.Error()
	case *http2.MetaHeadersFrame:
		return fmt.Sprintf("%d:%s%s", f.StreamID, f.PseudoValue("status"), map[bool]string{true: "."}[f.StreamEnded()])
	case *http2.DataFrame:
		return fmt.Sprintf("%d:+%d%s", f.StreamID, f.Length, map[bool]string{true: "."}[f.StreamEnded()])
	case *http2.RSTStreamFrame:
		return fmt.Sprintf("%d:%s", f.StreamID, f.ErrCode)
	case *http2.GoAwayFrame:
		return fmt.Sprintf("goaway:%d:%s", f.LastStreamID, f.ErrCode)
	case *http2.PingFrame:
		return "pong"
	}
	return c.next()
}

// want sends what has been written, and reads as many frames as are listed. A dot ends a stream.
func (c *client) want(frames string) {
	c.t.Helper()
	_, _ = c.out.WriteTo(c.socket) // a failure shows in the frames
	for want := range strings.FieldsSeq(frames) {
		if got := c.next(); got != want {
			c.t.Fatalf("got %s in place of %s, in %s", got, want, frames)
		}
	}
}

// wantOnly is want, and then no other frame.
func (c *client) wantOnly(frames string) {
	c.t.Helper()
	c.ping()
	c.want(frames + " pong")
}
