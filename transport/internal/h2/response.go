package h2

import (
	"bytes"
	"math"
	"net/http"
	"strconv"
	"time"

	"golang.org/x/net/http2"
	"golang.org/x/net/http2/hpack"
)

const (
	maxWindow = math.MaxInt32
	// maxBacklog is the bytes of responses waiting for the client's windows past which no more are made or kept.
	maxBacklog = 1 << 20
	// maxWasted bounds the bytes of responses that a client has us make, and then cancels.
	maxWasted = 4 << 20

	errFlowControl = http2.ConnectionError(http2.ErrCodeFlowControl)
)

// sendState is what a connection needs for sending responses.
type sendState struct {
	window       int64     // of the connection
	streamWindow int64     // that each stream starts with
	waiting      []*stream // for a window, the oldest first
	backlog      int       // bytes, up to about maxBacklog
	wasted       int       // bytes, up to about maxWasted

	encoder *hpack.Encoder // writes to block
	block   bytes.Buffer
	second  int64
	date    string // of that second
}

func (c *conn) respond(s *stream, r Response) {
	if c.send.backlog > maxBacklog {
		c.reset(s.id, http2.ErrCodeEnhanceYourCalm)
		return
	}
	if !s.bodiless {
		s.unsent = r.Body
	}
	c.sendHeaders(s, r)
	c.sendBody(s)
	if len(s.unsent) > 0 {
		s.held = len(r.Body)
		c.send.backlog += s.held
		c.send.waiting = append(c.send.waiting, s)
	}
}

func (s *sendState) dateNow() string {
	if now := time.Now(); now.Unix() != s.second {
		s.second = now.Unix()
		s.date = now.UTC().Format(http.TimeFormat)
	}
	return s.date
}

// encode compresses headers, which take far less than a frame. The result lasts until the next call.
func (s *sendState) encode(lists ...[]Field) []byte {
	s.block.Reset()
	for _, fields := range lists {
		for _, field := range fields {
			_ = s.encoder.WriteField(field)
		}
	}
	return s.block.Bytes()
}

// sendHeaders ends the stream if there is no body to follow.
func (c *conn) sendHeaders(s *stream, r Response) {
	always := []Field{
		{Name: ":status", Value: strconv.Itoa(r.Status)},
		{Name: "date", Value: c.send.dateNow()},
		{Name: "content-length", Value: strconv.Itoa(len(r.Body))},
	}
	_ = c.framer.WriteHeaders(http2.HeadersFrameParam{
		StreamID:      s.id,
		BlockFragment: c.send.encode(always, r.Header),
		EndHeaders:    true,
		EndStream:     len(s.unsent) == 0,
	})
}

// sendContinue tells a client that waits for leave to send its body.
func (c *conn) sendContinue(s *stream) {
	block := c.send.encode([]Field{{Name: ":status", Value: "100"}})
	_ = c.framer.WriteHeaders(http2.HeadersFrameParam{StreamID: s.id, BlockFragment: block, EndHeaders: true})
}

// sendBody sends as much as the windows allow, and closes the stream if that is all.
func (c *conn) sendBody(s *stream) {
	for len(s.unsent) > 0 {
		n := int(min(int64(len(s.unsent)), frameSize, s.window, c.send.window))
		if n <= 0 {
			return
		}
		_ = c.framer.WriteData(s.id, n == len(s.unsent), s.unsent[:n])
		s.unsent = s.unsent[n:]
		s.window -= int64(n)
		c.send.window -= int64(n)
		c.flushIfFull()
	}
	if s.received {
		c.forget(s.id)
	} else {
		c.flush()                      // some clients drop a response that arrives together with a reset
		c.reset(s.id, http2.ErrCodeNo) // the rest of the request is not wanted (RFC 9113 §8.1)
	}
}

func (c *conn) takeWindowUpdate(f *http2.WindowUpdateFrame) error {
	switch s := c.streams[f.StreamID]; {
	case f.StreamID == wholeConnection:
		c.send.window += int64(f.Increment)
		if c.send.window > maxWindow {
			return errFlowControl
		}
		c.resume()
	case c.neverOpened(f.StreamID):
		return errProtocol
	case s != nil:
		s.window += int64(f.Increment)
		if s.window > maxWindow {
			return streamError(http2.ErrCodeFlowControl)
		}
		if len(s.unsent) > 0 {
			c.sendBody(s)
		}
	}
	return nil
}

// resume goes on with the responses that were waiting for a window.
func (c *conn) resume() {
	for i := 0; i < len(c.send.waiting) && c.send.window > 0; {
		s := c.send.waiting[i]
		c.sendBody(s)
		if len(s.unsent) > 0 { // otherwise it has left the list
			i++
		}
	}
}
