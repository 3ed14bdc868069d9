package transport

import (
	"crypto/tls"
	"net"
	"sync"
)

// gatherer lies under TLS, and can join several records into one write.
type gatherer struct {
	net.Conn
	occupant *occupant

	mu        sync.Mutex // TLS also writes from within Read and Close, and records must keep their order
	gathering bool
	gathered  []byte // the records of one flush of a session
	size      gauge  // of gathered
}

// newGatherer is for a connection that is about to begin TLS.
func newGatherer(conn *limitedConn) *gatherer {
	conn.occupant.beginHandshake()
	return &gatherer{Conn: conn, occupant: conn.occupant}
}

func (g *gatherer) Write(b []byte) (int, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if !g.gathering {
		return g.Conn.Write(b)
	}
	g.gathered = append(g.gathered, b...)
	return len(b), nil
}

func (g *gatherer) gather() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.gathering = true
}

func (g *gatherer) release() error {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.size.set(g.occupant, cap(g.gathered))
	_, err := g.Conn.Write(g.gathered)
	g.gathered = g.gathered[:0]
	g.gathering = false
	return err
}

// gatheringListener puts a gatherer over each connection of a limitedListener.
type gatheringListener struct{ net.Listener }

func (l gatheringListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return newGatherer(conn.(*limitedConn)), nil
}

// recordConn is TLS over a gatherer over a limitedConn. It is an h2.Socket.
type recordConn struct{ *tls.Conn }

func (c recordConn) gatherer() *gatherer { return c.NetConn().(*gatherer) }

// BeforeWaiting has f called whenever a read goes to the network.
func (c recordConn) BeforeWaiting(f func()) { c.gatherer().Conn.(*limitedConn).beforeRead = f }

// Charge counts memory against the client.
func (c recordConn) Charge(bytes int) { c.gatherer().occupant.charge(bytes) }

// WriteRecords gives each piece a TLS record of its own, and sends them in one system call. Some clients
// read one reply and then wait on the socket, so they would miss the rest of a shared record: getdns and dnsperf do.
func (c recordConn) WriteRecords(pieces [][]byte) error {
	g := c.gatherer()
	g.gather()
	for _, piece := range pieces {
		if _, err := c.Write(piece); err != nil {
			_ = g.release() // the connection is lost already
			return err
		}
	}
	return g.release()
}
