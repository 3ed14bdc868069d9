package observe

import (
	"errors"
	"io"
	"net"
	"strings"
	"time"

	dnstap "github.com/dnstap/golang-dnstap"
	"google.golang.org/protobuf/proto"

	"github.com/rootward/rootward/wire"
)

// Dnstap returns a log of clients' queries and our replies, sent to unix://PATH or tcp://ADDRESS.
func (r *Recorder) Dnstap(url, identity, version string) (*Log, error) {
	network, address, _ := strings.Cut(url, "://")
	supported := network == "unix" || network == "tcp"
	if !supported || address == "" {
		return nil, errors.New("want unix:///path/to/socket or tcp://address:port")
	}
	return r.newLog("dnstap stream", func() (output, error) {
		conn, err := net.DialTimeout(network, address, writeTimeout)
		if err != nil {
			return nil, err
		}
		w, err := dnstap.NewWriter(deadlineConn{conn}, &dnstap.WriterOptions{Bidirectional: true})
		if err != nil {
			_ = conn.Close()
			return nil, err
		}
		return &tap{w: w, conn: conn, identity: []byte(identity), version: []byte(version)}, nil
	}), nil
}

// deadlineConn gives up on a collector that stalls, in the handshake or later.
type deadlineConn struct{ net.Conn }

func (c deadlineConn) Write(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(writeTimeout))
	return c.Conn.Write(p)
}

type tap struct {
	w                 dnstap.Writer
	conn              io.Closer
	identity, version []byte
}

func (t *tap) flush() error {
	if w, ok := t.w.(interface{ Flush() error }); ok {
		return w.Flush()
	}
	return nil
}

func (t *tap) Close() error { return errors.Join(t.w.Close(), t.conn.Close()) }

func (t *tap) write(x *Exchange) error {
	query := x.message(dnstap.Message_CLIENT_QUERY)
	query.QueryMessage = x.Query

	repliedAt := x.Event.Time.Add(x.Event.Waited)
	reply := x.message(dnstap.Message_CLIENT_RESPONSE)
	reply.ResponseMessage = x.Reply
	reply.ResponseTimeSec = new(uint64(repliedAt.Unix()))
	reply.ResponseTimeNsec = new(uint32(repliedAt.Nanosecond()))

	if err := t.writeFrame(query); err != nil {
		return err
	}
	return t.writeFrame(reply)
}

func (t *tap) writeFrame(m *dnstap.Message) error {
	frame, err := proto.Marshal(&dnstap.Dnstap{
		Type:     dnstap.Dnstap_MESSAGE.Enum(),
		Identity: t.identity,
		Version:  t.version,
		Message:  m,
	})
	if err != nil {
		return err
	}
	_, err = t.w.WriteFrame(frame)
	return err
}

// responseAddress is nil if it is not known, or if a proxy spoke for a client of the other family:
// a message has one family for both addresses.
func (x *Exchange) responseAddress() []byte {
	addr := x.Local.Addr()
	if addr.IsUnspecified() || addr.Is4() != x.Event.Client.Is4() {
		return nil
	}
	return addr.AsSlice()
}

func (x *Exchange) message(kind dnstap.Message_Type) *dnstap.Message {
	const doq = 7 // in dnstap.proto, but not yet in the library
	family := dnstap.SocketFamily_INET6
	if x.Event.Client.Is4() {
		family = dnstap.SocketFamily_INET
	}
	protocols := [wire.Protocols]dnstap.SocketProtocol{
		wire.UDP: dnstap.SocketProtocol_UDP,
		wire.TCP: dnstap.SocketProtocol_TCP,
		wire.DoT: dnstap.SocketProtocol_DOT,
		wire.DoH: dnstap.SocketProtocol_DOH,
		wire.DoQ: doq,
	}
	protocol := protocols[x.Event.Protocol]
	return &dnstap.Message{
		Type:            &kind,
		SocketFamily:    &family,
		SocketProtocol:  &protocol,
		QueryAddress:    x.Event.Client.AsSlice(),
		QueryPort:       new(uint32(x.Port)),
		ResponseAddress: x.responseAddress(),
		ResponsePort:    new(uint32(x.Local.Port())),
		QueryTimeSec:    new(uint64(x.Event.Time.Unix())),
		QueryTimeNsec:   new(uint32(x.Event.Time.Nanosecond())),
	}
}
