package transport

import (
	"crypto/tls"
	"net"
	"sync"

	"github.com/rootward/rootward/wire"
)

// gatherer lies under TLS, and can join several records into one write.
type gatherer struct {
	net.Conn

	mu        sync.Mutex // TLS also writes from within Read and Close, and records must keep their order
	gathering bool
	gathered  []byte // the records of one flush of a session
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
	_, err := g.Conn.Write(g.gathered)
	g.gathered = g.gathered[:0]
	g.gathering = false
	return err
}

// writeRecords gives each framed reply a TLS record of its own, and sends them in one system call.
// getdns reads one reply and then waits on the socket, so it would miss the rest of a shared record.
func (g *gatherer) writeRecords(conn *tls.Conn, frames []byte) error {
	g.gather()
	for reply := range wire.Records(frames).All {
		size := prefixLen + len(reply)
		if _, err := conn.Write(frames[:size]); err != nil {
			_ = g.release() // the connection is lost already
			return err
		}
		frames = frames[size:]
	}
	return g.release()
}
