package transport

import (
	"context"
	"net"
	"net/http"

	"github.com/rootward/rootward/share"
)

// maxHTTP1Connections bounds the connections of one http1Link. Further queries wait their turn.
const maxHTTP1Connections = 32

// http1Link posts queries to a server that speaks only HTTP/1.1. That carries one
// query at a time, so the link is several connections, opened as they are needed.
type http1Link struct {
	url    string
	places *share.Pool // for each connection but the first, which has the link's own
	web    *http.Transport
	dial   func(context.Context) (net.Conn, error)
	first  chan net.Conn // holds the connection that showed the server's version, until it is used
	dead   context.Context
	die    context.CancelFunc
}

func (c *Client) newHTTP1Link(to Target, first net.Conn) *http1Link {
	l := &http1Link{url: to.url(), places: c.pool.places, first: make(chan net.Conn, 1)}
	l.first <- first
	l.dial = func(ctx context.Context) (net.Conn, error) { return c.dialTLS(ctx, to, alpnHTTP1) }
	l.dead, l.die = context.WithCancel(context.Background())
	l.web = &http.Transport{
		DialTLSContext:         l.connect,
		MaxConnsPerHost:        maxHTTP1Connections,
		MaxIdleConnsPerHost:    maxHTTP1Connections,
		IdleConnTimeout:        poolIdle,
		DisableCompression:     true,
		MaxResponseHeaderBytes: maxHeaderBytes,
	}
	context.AfterFunc(l.dead, l.hangUp) // on a goroutine of its own: closing TLS can block
	return l
}

func (l *http1Link) alive() bool { return l.dead.Err() == nil }
func (l *http1Link) close()      { l.die() }

// hangUp leaves the busy connections to their queries, whose end closes them.
func (l *http1Link) hangUp() {
	l.web.CloseIdleConnections()
	select {
	case unused := <-l.first:
		_ = unused.Close()
	default:
	}
}

func (l *http1Link) connect(request context.Context, _, _ string) (net.Conn, error) {
	select {
	case conn := <-l.first:
		return conn, nil
	default:
	}
	place, admitted := l.places.Take(share.FromContext(request), l.close)
	if !admitted {
		return nil, errPoolFull
	}
	ctx, cancel := context.WithTimeout(l.dead, dialTimeout)
	defer cancel()
	conn, err := l.dial(ctx)
	if err != nil {
		place.Release()
		return nil, err
	}
	return placedConn{conn, place}, nil
}

// placedConn gives its place back when it is closed.
type placedConn struct {
	net.Conn
	place *share.Hold
}

func (c placedConn) Close() error {
	c.place.Release()
	return c.Conn.Close()
}

func (l *http1Link) exchange(ctx context.Context, query []byte) ([]byte, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(l.dead, cancel)()
	reply, err := post(ctx, l.url, query, l.roundTrip)
	if err != nil && !l.alive() {
		return nil, net.ErrClosed
	}
	return reply, err
}

func (l *http1Link) roundTrip(req *http.Request) (*http.Response, error) {
	// This is not sent. It lets net/http repeat a POST whose connection the server had just closed.
	req.Header["Idempotency-Key"] = nil
	return l.web.RoundTrip(req)
}
