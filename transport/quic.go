package transport

import (
	"context"
	"crypto/rand"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/quic-go/quic-go"

	"github.com/rootward/rootward/wire"
)

// Windows fit one message to a stream; quic-go's own are megabytes, which each idle peer could claim.
const (
	serverStreamWindow = 16 << 10
	clientStreamWindow = wire.MaxMessageLen + 4<<10
	connectionWindow   = 256 << 10
	// serverConnectionWindow is small since a listener reads all that comes at once. Only what follows a gap waits.
	serverConnectionWindow = 32 << 10
)

// As measured, quic-go holds this much heap for a connection at rest,
// and this much in all for a stream with its goroutine and an unfinished query.
const (
	connectionCost = 32 << 10
	streamCost     = 12 << 10
)

// lingerFor lets the last replies leave before a draining listener closes a connection.
const lingerFor = 100 * time.Millisecond

// noStreams is the limit by which quic-go lets a peer open none: zero would mean its default.
const noStreams = -1

// firstPacketSize is the least that QUIC allows, and so crosses a tunnel of 1280 bytes, where quic-go's own
// size does not. A listener grows its packets by path MTU discovery. Queries never need to.
const firstPacketSize = 1200

func quicConfig(streamWindow uint64, idle time.Duration, streams, uniStreams int64) *quic.Config {
	return &quic.Config{
		InitialPacketSize:              firstPacketSize,
		HandshakeIdleTimeout:           dialTimeout,
		MaxIdleTimeout:                 idle,
		MaxIncomingStreams:             streams,
		MaxIncomingUniStreams:          uniStreams,
		InitialStreamReceiveWindow:     streamWindow,
		MaxStreamReceiveWindow:         streamWindow,
		InitialConnectionReceiveWindow: connectionWindow,
		MaxConnectionReceiveWindow:     connectionWindow,
	}
}

// quicServer is what DoQ and HTTP/3 have in common.
type quicServer struct {
	alpn       string
	uniStreams int64
	// The codes with which a connection is closed: in good order, and to make room.
	noError, overloaded quic.ApplicationErrorCode
	serve               func(conn *quic.Conn, unread *unreadReplies)
}

// serveQUIC takes over socket. A client must echo a Retry token, or bring one
// from before, so nothing is kept for, or amplified toward, a forged address.
func (l *Listener) serveQUIC(socket *net.UDPConn, q quicServer) error {
	gate := &quicGate{listener: l, abandoned: map[netip.Prefix]int{}}
	endpoint := &quic.Transport{
		ConnContext:         gate.admit,
		Conn:                socket,
		StatelessResetKey:   new(quic.StatelessResetKey),
		VerifySourceAddress: func(net.Addr) bool { return true },
	}
	rand.Read(endpoint.StatelessResetKey[:])
	l.closers = append(l.closers, endpoint.Close, socket.Close)
	config := quicConfig(serverStreamWindow, l.server.idleTimeout(), MaxInFlight, q.uniStreams)
	config.InitialConnectionReceiveWindow = serverConnectionWindow
	config.MaxConnectionReceiveWindow = serverConnectionWindow
	incoming, err := endpoint.Listen(l.server.tlsConfig(q.alpn), config)
	if err != nil {
		return err
	}
	l.running.Go(func() {
		defer func() { _ = incoming.Close() }()
		for {
			conn, err := incoming.Accept(l.draining)
			if err != nil {
				return
			}
			l.running.Go(func() { l.serveQUICConn(conn, q) })
		}
	})
	return nil
}

func (l *Listener) serveQUICConn(conn *quic.Conn, q quicServer) {
	hangUp := func() { _ = conn.CloseWithError(q.noError, "") }
	defer hangUp()
	defer context.AfterFunc(l.aborted, hangUp)()
	o := acceptQUIC(conn, func() { _ = conn.CloseWithError(q.overloaded, "") })
	o.charge(connectionCost)
	q.serve(conn, &unreadReplies{occupant: o})
}

// answerStreams gives each stream a goroutine, until the connection ends or the listener has drained.
func (l *Listener) answerStreams(
	conn *quic.Conn, unread *unreadReplies, noError quic.ApplicationErrorCode, answer func(*quic.Stream),
) {
	o := unread.occupant
	// Queries keep a connection open; QUIC's own pings do not.
	// The timer of package http3 would keep a closed connection in memory until it fires.
	idle := time.AfterFunc(l.server.idleTimeout(), func() { _ = conn.CloseWithError(noError, "") })
	defer idle.Stop()
	var owed sync.WaitGroup
	for {
		stream, err := conn.AcceptStream(l.draining)
		if err != nil || o.gone.Load() {
			break
		}
		idle.Reset(max(l.server.idleTimeout(), firstQueryTimeout))
		o.touch()
		o.charge(streamCost)
		owed.Go(func() {
			answer(stream)
			o.charge(-streamCost)
			unread.watch(stream)
		})
	}
	owed.Wait()
	select {
	case <-conn.Context().Done():
	case <-time.After(lingerFor):
	}
}

// dialQUIC uses a socket of its own, which it closes when the connection ends.
func (c *Client) dialQUIC(ctx context.Context, to Target, alpn string, uniStreams int64) (*quic.Conn, error) {
	socket, err := dialUDP(c.originFor(to), to.Addr)
	if err != nil {
		return nil, err
	}
	config := quicConfig(clientStreamWindow, poolIdle, noStreams, uniStreams)
	config.TokenStore = tokensOf{c.currentTickets().tokens, to.String()}
	tlsConfig := to.tlsConfig(c.currentTickets().sessions, alpn)
	conn, err := quic.Dial(ctx, connected{socket, socket}, socket.RemoteAddr(), tlsConfig, config)
	if err != nil {
		_ = socket.Close()
		return nil, err
	}
	context.AfterFunc(conn.Context(), func() { _ = socket.Close() })
	return conn, nil
}

// connected lets quic-go use a connected socket, on which a closed port fails at once instead of timing out.
type connected struct {
	net.PacketConn
	socket *net.UDPConn
}

func (c connected) WriteTo(b []byte, _ net.Addr) (int, error) { return c.socket.Write(b) }

// The system's buffers are ample for DNS.
// These keep quic-go from asking for megabytes, and from logging that it cannot.
func (connected) SetReadBuffer(int) error  { return nil }
func (connected) SetWriteBuffer(int) error { return nil }

// tokensOf keeps one target's QUIC tokens apart from those of other ports and protocols under the same name.
type tokensOf struct {
	store  quic.TokenStore
	prefix string
}

func (t tokensOf) Pop(key string) *quic.ClientToken        { return t.store.Pop(t.prefix + key) }
func (t tokensOf) Put(key string, token *quic.ClientToken) { t.store.Put(t.prefix+key, token) }
