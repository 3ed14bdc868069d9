package resolver

import (
	"context"
	"encoding/binary"
	"io"
	"net"

	"github.com/rootward/rootward/wire"
)

// NetResolver returns a *net.Resolver that asks r, in memory. Package net still
// applies the system's hosts file and search domains.
// Its errors name the system's server, which is not asked, and lack the cause.
func (r *Resolver) NetResolver() *net.Resolver {
	return &net.Resolver{PreferGo: true, Dial: func(ctx context.Context, _, _ string) (net.Conn, error) {
		theirs, ours := net.Pipe() // not a PacketConn, so messages have a length and are never truncated
		go serveOneQuery(ctx, r, ours)
		return theirs, nil
	}}
}

func serveOneQuery(ctx context.Context, r *Resolver, conn net.Conn) {
	defer conn.Close()
	var length uint16
	if binary.Read(conn, binary.BigEndian, &length) != nil {
		return
	}
	query := make([]byte, length)
	if _, err := io.ReadFull(conn, query); err != nil {
		return
	}
	m, err := wire.Parse(query)
	if err != nil || m.Question.Name == "" {
		return
	}
	a := answerQuestion(ctx, r, m.Question)
	reply := wire.Message{ID: m.ID, Flags: wire.QR | wire.RD | wire.RA, Rcode: a.Rcode, Question: m.Question}
	for _, set := range a.Records {
		set.Sigs = nil
		reply.Answer = append(reply.Answer, set)
	}
	if raw := reply.Append(nil); len(raw) <= wire.MaxMessageLen {
		length := binary.BigEndian.AppendUint16(nil, uint16(len(raw)))
		_, _ = conn.Write(append(length, raw...)) // the caller may have gone
	}
}
