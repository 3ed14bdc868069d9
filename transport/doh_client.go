package transport

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"mime"
	"net"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/quic-go/quic-go/http3"

	"github.com/rootward/rootward/wire"
)

const (
	alpnHTTP1 = "http/1.1"
	alpnHTTP2 = "h2"
)

// httpLink posts queries over one connection of HTTP/2 or 3. It follows no redirect and uses no proxy.
type httpLink struct {
	url    string
	conn   http.RoundTripper
	isOpen func() bool
	hangUp func()
	broken atomic.Bool
}

func (l *httpLink) alive() bool { return !l.broken.Load() && l.isOpen() }
func (l *httpLink) close()      { go l.hangUp() } // closing TLS can block

func (t Target) authority() string {
	return net.JoinHostPort(t.serverName(), strconv.Itoa(int(t.Addr.Port())))
}

func (t Target) url() string {
	return "https://" + strings.TrimSuffix(t.authority(), ":443") + cmp.Or(t.Path, DoHPath)
}

// dialHTTP tries HTTP/3 if asked to, or if the server cannot be reached over TCP.
func (c *Client) dialHTTP(ctx context.Context, to Target) (link, error) {
	if to.HTTP3 {
		return c.dialHTTP3(ctx, to)
	}
	l, err := c.dialHTTPOverTCP(ctx, to)
	if op, ok := errors.AsType[*net.OpError](err); ok && op.Op == "dial" && ctx.Err() == nil {
		if l, errQUIC := c.dialHTTP3(ctx, to); errQUIC == nil {
			return l, nil
		}
	}
	return l, err
}

// dialHTTPOverTCP speaks HTTP/2 if the server does, and otherwise HTTP/1.1.
func (c *Client) dialHTTPOverTCP(ctx context.Context, to Target) (link, error) {
	stream, err := c.dialTLS(ctx, to, alpnHTTP2, alpnHTTP1)
	if err != nil {
		return nil, err
	}
	if stream.ConnectionState().NegotiatedProtocol != alpnHTTP2 {
		return c.newHTTP1Link(to, stream), nil
	}
	return newHTTP2Link(ctx, to, stream)
}

func newHTTP2Link(ctx context.Context, to Target, stream net.Conn) (link, error) {
	web := &http.Transport{
		ForceAttemptHTTP2:      true,
		DisableCompression:     true,
		MaxResponseHeaderBytes: maxHeaderBytes,
		DialTLSContext:         func(context.Context, string, string) (net.Conn, error) { return stream, nil },
	}
	conn, err := web.NewClientConn(ctx, "https", to.authority())
	if err != nil {
		_ = stream.Close()
		return nil, err
	}
	return &httpLink{
		url:    to.url(),
		conn:   conn,
		isOpen: func() bool { return conn.Err() == nil },
		hangUp: func() { _ = conn.Close() },
	}, nil
}

func (c *Client) dialHTTP3(ctx context.Context, to Target) (link, error) {
	conn, err := c.dialQUIC(ctx, to, http3.NextProtoH3, h3UniStreams)
	if err != nil {
		return nil, err
	}
	web := &http3.Transport{DisableCompression: true, MaxResponseHeaderBytes: maxHeaderBytes}
	return &httpLink{
		url:    to.url(),
		conn:   web.NewClientConn(conn),
		isOpen: func() bool { return conn.Context().Err() == nil },
		hangUp: func() { _ = conn.CloseWithError(h3NoError, "") },
	}, nil
}

func (l *httpLink) exchange(ctx context.Context, query []byte) ([]byte, error) {
	return post(ctx, l.url, query, func(req *http.Request) (*http.Response, error) {
		resp, err := l.conn.RoundTrip(req)
		if err != nil && ctx.Err() == nil {
			l.broken.Store(true) // as after GOAWAY, when it is open but takes no more
		}
		return resp, err
	})
}

type roundTripFunc func(*http.Request) (*http.Response, error)

func post(ctx context.Context, url string, query []byte, roundTrip roundTripFunc) ([]byte, error) {
	sent := withZeroID(bytes.Clone(query))
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, url, bytes.NewReader(sent))
	if err != nil {
		return nil, err
	}
	req.Header = http.Header{"Content-Type": {typeMessage}, "Accept": {typeMessage}, "User-Agent": {""}}
	resp, err := roundTrip(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	reply, err := readResponse(resp)
	return matched(reply, sent, query, err)
}

func readResponse(resp *http.Response) ([]byte, error) {
	if resp.StatusCode/100 != 2 {
		return nil, fmt.Errorf("the server answered with HTTP status %d", resp.StatusCode)
	}
	if media, _, _ := mime.ParseMediaType(resp.Header.Get("Content-Type")); media != typeMessage {
		return nil, fmt.Errorf("the server answered with %.60q, not %s", media, typeMessage)
	}
	reply, err := io.ReadAll(io.LimitReader(resp.Body, wire.MaxMessageLen+1))
	if len(reply) > wire.MaxMessageLen {
		return nil, errTooLong
	}
	if age, bad := strconv.ParseUint(resp.Header.Get("Age"), 10, 32); bad == nil { // RFC 8484 §5.1
		wire.AgeMessage(reply, uint32(age))
	}
	return reply, err
}
