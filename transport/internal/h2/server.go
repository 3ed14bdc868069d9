// Package h2 serves HTTP/2 (RFC 9113) where requests and responses are small and whole. A request
// is answered on the goroutine that read it, which net/http's server, with its handovers, cannot do.
// Frames and header compression are those of golang.org/x/net/http2.
package h2

import (
	"context"
	"net"
	"net/http"
	"time"

	"golang.org/x/net/http2/hpack"
)

// Field is a header. Its name is in lower case.
type Field = hpack.HeaderField

// Response is sent with a Date and a Content-Length besides its Header.
type Response struct {
	Status int
	Header []Field
	Body   []byte
}

// Handler must not block. If the response takes time, it returns later, which is then called exactly once.
type Handler func(*http.Request) (now Response, later Later)

// Later must not block either. It calls deliver exactly once, from any goroutine. deliver does not block.
type Later func(deliver func(Response))

// Socket is a TLS connection. Each Read returns one record, though more may have arrived.
type Socket interface {
	net.Conn
	CloseWrite() error
	// BeforeWaiting has f called from within each Read that finds nothing left, and goes to the network.
	BeforeWaiting(f func())
	// WriteRecords gives each piece a record of its own, and sends them together.
	WriteRecords(pieces [][]byte) error
	// Charge is told, from any goroutine, by how much the memory of unfinished requests and unsent responses
	// has changed. It must not block, and may close the socket.
	Charge(bytes int)
}

// Server holds what connections share. Every field must be set.
type Server struct {
	Handler Handler
	// MaxStreams bounds a connection's open streams, and also its calls of later, which outlast a stream that is reset.
	MaxStreams int
	// MaxHeaderBytes bounds a request's headers, decoded.
	MaxHeaderBytes uint32
	// Headers names, in lower case, those that the handler reads. Others are checked and then dropped.
	Headers []string
	// MaxBodyBytes is where a request's body is cut off. The handler then gets what has come.
	MaxBodyBytes int
	// IdleTimeout ends a connection that brings no whole request, or keeps responses waiting all that time.
	IdleTimeout time.Duration
	// Patience is how long a client may take over its preface, to accept a write, or to hang up.
	// The streams of a connection that is ending have twice that.
	Patience time.Duration
}

// Serve returns when the connection has ended, and leaves it to be closed.
// When draining ends, it finishes the streams that are open and takes no more.
func (s *Server) Serve(draining context.Context, socket Socket) {
	c := newConn(s, socket)
	defer context.AfterFunc(draining, c.leave)()
	c.serve()
}
