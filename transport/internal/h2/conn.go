package h2

import (
	"bufio"
	"errors"
	"io"
	"net"
	"sync"
	"time"

	"golang.org/x/net/http2"
	"golang.org/x/net/http2/hpack"
)

// The protocol's defaults, which we keep.
const (
	frameSize     = 16 << 10
	tableSize     = 4096
	initialWindow = 1<<16 - 1
)

// wholeConnection is the stream ID of frames that concern no one stream.
const wholeConnection = 0

// frameTypeOffset is where a frame's header has its type, after three bytes of length.
const frameTypeOffset = 3

const (
	// flushAt bounds the frames gathered for one write.
	flushAt = 16 << 10
	// maxDecoded is where headers cost a client its connection, and not just the one request.
	maxDecoded = 64 << 10
)

// conn is one client's connection. Its reader holds mu except while it waits, and
// writes before it waits for the network, so nothing piles up for a client that sends and never reads.
type conn struct {
	server *Server
	socket Socket
	peer   string
	in     *bufio.Reader
	slots  chan struct{}  // one for each call of later
	owed   sync.WaitGroup // the calls of later

	mu     sync.Mutex
	framer *http2.Framer // its writes go to out, and cannot fail
	out    outbox
	ended  bool // nothing more is written

	idle         *time.Timer
	leaving      bool   // GOAWAY has been sent
	lastID       uint32 // the highest stream that we have taken up
	highestReset uint32 // the highest stream that we have reset
	streams      map[uint32]*stream

	consumed int // of the connection's receive window, and not given back yet
	send     sendState

	unfinished int // bytes, of the requests that the handler has not had
	charged    int // what the socket has been told of
}

func newConn(s *Server, socket Socket) *conn {
	c := &conn{
		server:  s,
		socket:  socket,
		peer:    socket.RemoteAddr().String(),
		slots:   make(chan struct{}, s.MaxStreams),
		streams: map[uint32]*stream{},
		send:    sendState{window: initialWindow, streamWindow: initialWindow},
	}
	c.send.encoder = hpack.NewEncoder(&c.send.block)
	c.in = bufio.NewReader(recordReader{c})
	socket.BeforeWaiting(c.lockAndFlush)
	c.framer = http2.NewFramer(&c.out, c.in)
	c.framer.SetMaxReadFrameSize(frameSize)
	c.framer.ReadMetaHeaders = hpack.NewDecoder(tableSize, nil)
	c.framer.MaxHeaderListSize = maxDecoded
	_ = c.framer.WriteSettings(
		http2.Setting{ID: http2.SettingMaxConcurrentStreams, Val: uint32(s.MaxStreams)},
		http2.Setting{ID: http2.SettingMaxHeaderListSize, Val: s.MaxHeaderBytes})
	return c
}

// recordReader gives the responses to each TLS record a record of their own.
type recordReader struct{ conn *conn }

func (r recordReader) Read(p []byte) (int, error) {
	c := r.conn
	c.out.endRecord()
	c.charge()
	c.mu.Unlock()
	n, err := c.socket.Read(p)
	c.mu.Lock()
	if c.ended {
		return 0, net.ErrClosed
	}
	return n, err
}

// charge is called before each wait, so what a request holds only while it is answered costs nothing to count.
func (c *conn) charge() {
	held := c.unfinished + c.send.backlog + cap(c.out.frames)
	c.socket.Charge(held - c.charged)
	c.charged = held
}

// whileWaiting lets other goroutines use the connection while the reader waits.
func (c *conn) whileWaiting(wait func()) {
	c.flush()
	c.mu.Unlock()
	defer c.mu.Lock()
	wait()
}

func (c *conn) serve() {
	defer c.owed.Wait()
	c.mu.Lock()
	defer c.mu.Unlock()
	c.idle = time.AfterFunc(min(c.server.Patience, c.server.IdleTimeout), c.leave)
	defer c.idle.Stop()
	err := c.readPreface()
	for err == nil && !c.ended {
		err = c.readFrame()
		c.flushIfFull()
	}
	if fault, ok := errors.AsType[http2.ConnectionError](err); ok {
		_ = c.framer.WriteGoAway(c.lastID, http2.ErrCode(fault), nil)
		c.end()
	} else if errors.Is(err, io.EOF) {
		c.whileWaiting(c.owed.Wait) // the client may have closed only its own side
	}
	c.ended = true
	c.dropStreams()
	// Unread input would reset the connection, and lose our last frames.
	c.whileWaiting(func() { _, _ = io.Copy(io.Discard, c.socket) })
}

// dropStreams lets their memory go at once, though a call of later may keep the connection for seconds more.
func (c *conn) dropStreams() {
	for id := range c.streams {
		c.forget(id)
	}
}

// readPreface checks for the client's fixed greeting, which a SETTINGS frame must follow (RFC 9113 §3.4).
func (c *conn) readPreface() error {
	const prefaceLen = len(http2.ClientPreface)
	start, err := c.in.Peek(prefaceLen + frameTypeOffset + 1)
	if err != nil {
		return err
	}
	firstFrame := http2.FrameType(start[prefaceLen+frameTypeOffset])
	if string(start[:prefaceLen]) != http2.ClientPreface || firstFrame != http2.FrameSettings {
		return errProtocol
	}
	c.idle.Reset(c.server.IdleTimeout)
	_, err = c.in.Discard(prefaceLen)
	return err
}

func (c *conn) flushIfFull() {
	if c.out.len() >= flushAt {
		c.flush()
	}
}

func (c *conn) lockAndFlush() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.flush()
}

func (c *conn) flush() {
	defer c.out.reset()
	c.charge()
	if c.out.len() == 0 || c.ended {
		return
	}
	_ = c.socket.SetWriteDeadline(time.Now().Add(c.server.Patience))
	if err := c.socket.WriteRecords(c.out.records()); err != nil {
		c.ended = true
		c.stopReadingIn(0)
		return
	}
	// TLS answers a key update from within Read.
	_ = c.socket.SetWriteDeadline(time.Now().Add(c.server.IdleTimeout + c.server.Patience))
}

func (c *conn) stopReadingIn(wait time.Duration) { _ = c.socket.SetReadDeadline(time.Now().Add(wait)) }

// leave tells the client to take new requests elsewhere (RFC 9113 §6.8).
func (c *conn) leave() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.leaving || c.ended {
		return
	}
	c.leaving = true
	c.stopReadingIn(2 * c.server.Patience)
	_ = c.framer.WriteGoAway(c.lastID, http2.ErrCodeNo, nil)
	c.flush()
	c.endIfDone()
}

func (c *conn) endIfDone() {
	if c.leaving && len(c.streams) == 0 {
		c.end()
	}
}

// end closes our side, and gives the client time to read the rest and close its own.
func (c *conn) end() {
	c.flush()
	if c.ended {
		return
	}
	c.ended = true
	c.stopReadingIn(c.server.Patience)
	_ = c.socket.CloseWrite()
}
