package h2

import (
	"bytes"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/http2"
)

const (
	// requestCost is an http.Request with its URL, an empty Header and its stream.
	requestCost = 1024
	// fieldCost is what a header takes besides its value.
	fieldCost = 32
	// goroutineCost is the stack of one that waits to deliver.
	goroutineCost = 4 << 10
)

// stream is a request and its response, until that has been sent or either side resets it.
type stream struct {
	id       uint32
	request  *http.Request // nil once the handler has had it
	body     []byte
	size     int  // of the request and its body, in memory
	received bool // the client has ended its side

	window   int64
	bodiless bool // the request is HEAD
	unsent   []byte
	held     int // the whole body's length, while it waits for a window
}

func (c *conn) takeHeaders(f *http2.MetaHeadersFrame) error {
	switch s := c.streams[f.StreamID]; {
	case s != nil:
		return c.takeTrailers(s, f)
	case !isClientStream(f.StreamID), f.StreamID <= c.lastID && len(f.PseudoFields()) > 0:
		return errProtocol
	case f.StreamID <= c.lastID, c.leaving: // trailers that crossed a reset, or a request that crossed GOAWAY
		return nil
	case len(c.streams) >= c.server.MaxStreams, c.send.backlog > maxBacklog:
		return streamError(http2.ErrCodeRefusedStream)
	}
	return c.open(f)
}

func (c *conn) open(f *http2.MetaHeadersFrame) error {
	s := &stream{
		id:       f.StreamID,
		window:   c.send.streamWindow,
		received: f.StreamEnded(),
		bodiless: f.PseudoValue("method") == http.MethodHead,
	}
	c.lastID = s.id
	c.streams[s.id] = s
	if f.Truncated || sizeOf(f.Fields) > c.server.MaxHeaderBytes {
		c.respond(s, Response{Status: http.StatusRequestHeaderFieldsTooLarge})
		return nil
	}
	s.request = c.readRequest(f)
	if s.request == nil {
		return streamError(http2.ErrCodeProtocol)
	}
	c.resize(s, sizeInMemory(s.request))
	if !s.received && strings.EqualFold(s.request.Header.Get("Expect"), "100-continue") {
		c.sendContinue(s)
	}
	return c.dispatch(s)
}

func sizeOf(fields []Field) (size uint32) {
	for _, field := range fields {
		size += field.Size()
	}
	return size
}

func sizeInMemory(r *http.Request) int {
	size := requestCost + len(r.Method) + 2*len(r.RequestURI) // the URL may have an unescaped copy
	for _, values := range r.Header {
		for _, value := range values {
			size += fieldCost + len(value)
		}
	}
	return size
}

func (c *conn) resize(s *stream, size int) {
	c.unfinished += size - s.size
	s.size = size
}

// readRequest returns nil if the request is malformed (RFC 9113 §8.2.2, §8.3.1).
func (c *conn) readRequest(f *http2.MetaHeadersFrame) *http.Request {
	target, err := url.ParseRequestURI(f.PseudoValue("path"))
	if err != nil || f.PseudoValue("method") == "" || f.PseudoValue("scheme") == "" || f.PseudoValue("protocol") != "" {
		return nil
	}
	r := &http.Request{
		Method:     f.PseudoValue("method"),
		URL:        target,
		RequestURI: f.PseudoValue("path"),
		ProtoMajor: 2,
		Header:     http.Header{},
		Body:       http.NoBody,
		RemoteAddr: c.peer,
	}
	for _, field := range f.RegularFields() {
		switch field.Name {
		case "connection", "proxy-connection", "keep-alive", "transfer-encoding", "upgrade":
			return nil
		case "te":
			if field.Value != "trailers" {
				return nil
			}
		}
		if c.isRead(field.Name) {
			r.Header.Add(field.Name, field.Value)
		}
	}
	return r
}

func (c *conn) isRead(header string) bool {
	return header == "content-length" || header == "expect" || slices.Contains(c.server.Headers, header)
}

func (c *conn) takeTrailers(s *stream, f *http2.MetaHeadersFrame) error {
	switch {
	case s.received:
		return streamError(http2.ErrCodeStreamClosed)
	case !f.StreamEnded() || len(f.PseudoFields()) > 0:
		return streamError(http2.ErrCodeProtocol)
	}
	s.received = true
	return c.dispatch(s)
}

func (c *conn) takeData(f *http2.DataFrame) error {
	c.replenishWindow(int(f.Length))
	s := c.streams[f.StreamID]
	switch {
	case c.neverOpened(f.StreamID):
		return errProtocol
	case s == nil && c.mayHaveCrossed(f.StreamID):
		return nil
	case s == nil, s.received:
		return streamError(http2.ErrCodeStreamClosed)
	case s.request != nil:
		kept := min(len(f.Data()), c.server.MaxBodyBytes-len(s.body))
		withoutBody := s.size - cap(s.body)
		s.body = append(s.body, f.Data()[:kept]...)
		c.resize(s, withoutBody+cap(s.body))
	}
	s.received = f.StreamEnded()
	return c.dispatch(s)
}

// replenishWindow keeps the connection's receive window open, since MaxBodyBytes bounds what is kept.
// A stream's first window is ample.
func (c *conn) replenishWindow(consumed int) {
	c.consumed += consumed
	if c.consumed >= initialWindow/4 {
		_ = c.framer.WriteWindowUpdate(wholeConnection, uint32(c.consumed))
		c.consumed = 0
	}
}

// mayHaveCrossed reports whether the client may have sent on a stream before it saw our reset or GOAWAY.
func (c *conn) mayHaveCrossed(id uint32) bool { return id <= c.highestReset || id > c.lastID }

// dispatch hands a request to the handler once its body is whole, or cut off.
func (c *conn) dispatch(s *stream) error {
	r := s.request
	cutOff := len(s.body) == c.server.MaxBodyBytes
	ready := s.received || cutOff
	if r == nil || !ready {
		return nil
	}
	for _, declared := range r.Header["Content-Length"] {
		n, err := strconv.ParseUint(declared, 10, 63)
		agrees := cutOff || n == uint64(len(s.body))
		if err != nil || !agrees {
			return streamError(http2.ErrCodeProtocol)
		}
	}
	if s.body != nil {
		r.Body = io.NopCloser(bytes.NewReader(s.body))
	}
	s.request = nil
	s.body = nil
	c.resize(s, 0)
	if c.send.backlog == 0 {
		c.idle.Reset(c.server.IdleTimeout)
	}
	response, later := c.server.Handler(r)
	if later != nil {
		c.respondLater(s, later)
	} else {
		c.respond(s, response)
	}
	return nil
}

// respondLater stops reading while every slot is taken,
// so resetting streams buys a client no more work (CVE-2023-44487).
func (c *conn) respondLater(s *stream, later Later) {
	select {
	case c.slots <- struct{}{}:
	default:
		c.whileWaiting(func() { c.slots <- struct{}{} })
	}
	c.owed.Add(1)
	later(func(response Response) {
		c.socket.Charge(goroutineCost + len(response.Body))
		go c.deliver(s, response)
	})
}

// deliver has a goroutine of its own, since the client may be slow to read.
func (c *conn) deliver(s *stream, response Response) {
	defer c.owed.Done()
	defer c.socket.Charge(-goroutineCost - len(response.Body))
	c.mu.Lock()
	defer c.mu.Unlock()
	<-c.slots
	if c.streams[s.id] == s {
		c.respond(s, response)
		c.flush()
	}
}

func (c *conn) reset(id uint32, code http2.ErrCode) {
	_ = c.framer.WriteRSTStream(id, code)
	c.highestReset = max(c.highestReset, id)
	c.forget(id)
}

func (c *conn) forget(id uint32) {
	s := c.streams[id]
	if s == nil {
		return
	}
	if s.held > 0 {
		c.send.backlog -= s.held
		c.send.wasted += len(s.unsent)
		c.send.waiting = slices.DeleteFunc(c.send.waiting, func(other *stream) bool { return other == s })
	}
	c.resize(s, 0)
	delete(c.streams, id)
	c.endIfDone()
}
