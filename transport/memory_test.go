package transport

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/base64"
	"fmt"
	"net"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/quic-go/quic-go"
	"github.com/quic-go/quic-go/http3"
	"github.com/quic-go/quic-go/quicvarint"
	"golang.org/x/net/http2"

	"github.com/rootward/rootward/share"
	"github.com/rootward/rootward/wire"
)

// verbose gives names under "big." a reply of 60 kB: at once, or later if they are under "late.big.".
type verbose struct{}

func (verbose) Handle(dst []byte, req *Request) ([]byte, Pending) {
	reply, name := replyTo(req.Query), nameIn(req.Query)
	if strings.HasSuffix(name, "big.") {
		reply = append(reply, make([]byte, 60000)...)
	}
	if name == "late.big." {
		return dst, func(context.Context) []byte { return reply }
	}
	return append(dst, reply...), nil
}

// hoard is one way to make a listener hold memory. Its open makes one connection, and may be cut off at any point.
type hoard struct {
	protocol wire.Protocol
	open     func(t *testing.T, l *Listener)
}

func anyCertificate(alpn string) *tls.Config {
	return &tls.Config{InsecureSkipVerify: true, NextProtos: []string{alpn}}
}

// sending writes over TLS, or without if alpn is empty, and never reads.
func sending(protocol wire.Protocol, alpn string, data []byte) hoard {
	return hoard{protocol, func(t *testing.T, l *Listener) {
		conn := dialFrom(t, greedy, l)
		_ = conn.(*net.TCPConn).SetReadBuffer(1)
		if alpn != "" {
			conn = tls.Client(conn, anyCertificate(alpn))
		}
		_, _ = conn.Write(data)
	}}
}

func http2Requests(settings []http2.Setting, write func(f *http2.Framer, out *bytes.Buffer, id uint32)) hoard {
	out := bytes.NewBufferString(http2.ClientPreface)
	f := http2.NewFramer(out, nil)
	_ = f.WriteSettings(settings...)
	for i := range uint32(MaxInFlight) {
		write(f, out, 2*i+1)
	}
	return sending(wire.DoH, "h2", out.Bytes())
}

func dialQUICFrom(t *testing.T, source string, l *Listener, config *tls.Config) (*quic.Conn, error) {
	needManyLoopbackAddresses(t)
	socket := must(net.ListenPacket("udp", source+":0"))
	t.Cleanup(func() { _ = socket.Close() })
	narrow := &quic.Config{InitialStreamReceiveWindow: 16, MaxStreamReceiveWindow: 16}
	return quic.Dial(t.Context(), socket, net.UDPAddrFromAddrPort(l.Addr()), config, narrow)
}

// streaming writes the same to every stream that it may open, and never reads.
func streaming(protocol wire.Protocol, alpn string, data []byte, whole bool) hoard {
	return hoard{protocol, func(t *testing.T, l *Listener) {
		conn, err := dialQUICFrom(t, greedy, l, anyCertificate(alpn))
		if err != nil {
			return
		}
		for range MaxInFlight {
			stream, err := conn.OpenStream()
			if err != nil {
				return
			}
			_, _ = stream.Write(data)
			if whole {
				_ = stream.Close()
			}
		}
	}}
}

// sipping reads one byte of each reply before it asks again, so that only one stream at a time is being served.
func sipping(protocol wire.Protocol, alpn string, request []byte) hoard {
	return hoard{protocol, func(t *testing.T, l *Listener) {
		conn, err := dialQUICFrom(t, greedy, l, anyCertificate(alpn))
		for streams := 0; err == nil && streams < 16; streams++ {
			var stream *quic.Stream
			stream, err = conn.OpenStream()
			if err == nil {
				_, _ = stream.Write(request)
				_ = stream.Close()
				_, err = stream.Read(make([]byte, 1))
			}
		}
	}}
}

// http3Get is a HEADERS frame: GET and https from QPACK's static table, then the authority and the path.
func http3Get(name string) []byte {
	path := DoHPath + "?dns=" + base64.RawURLEncoding.EncodeToString(query(name))
	block := slices.Concat([]byte("\x00\x00\xd1\xd7\x50\x01a\x51"), []byte{byte(len(path))}, []byte(path))
	return append(quicvarint.Append([]byte{1}, uint64(len(block))), block...)
}

// stalling is a client that stops in the middle of its handshake, until the test ends.
func stalling(t *testing.T, alpn string) (config *tls.Config, stalled <-chan struct{}) {
	reached := make(chan struct{})
	config = anyCertificate(alpn)
	config.VerifyConnection = func(tls.ConnectionState) error {
		close(reached)
		<-t.Context().Done()
		return t.Context().Err()
	}
	return config, reached
}

// stallQUIC returns nil if the handshake got half way, and otherwise how it was refused.
func stallQUIC(t *testing.T, source string, l *Listener) error {
	needManyLoopbackAddresses(t)
	config, stalled := stalling(t, alpnDoQ)
	socket, failed := must(net.ListenPacket("udp", source+":0")), make(chan error, 1)
	t.Cleanup(func() { _ = socket.Close() })
	go func() {
		_, err := quic.Dial(t.Context(), socket, net.UDPAddrFromAddrPort(l.Addr()), config, nil)
		failed <- err
	}()
	select {
	case <-stalled:
		return nil
	case err := <-failed:
		return err
	}
}

func hoards() map[string]hoard {
	const post = "\x83\x87\x04\x0a/dns-query"
	var shortHeaders strings.Builder
	for i := range 1500 {
		fmt.Fprintf(&shortHeaders, "%x:\r\n", i)
	}
	many := func(name string) []byte { return bytes.Repeat(frame(query(name)), MaxInFlight) }
	longHello := slices.Concat([]byte("\x16\x03\x01\x40\x00\x01\x00\xff\xff"), make([]byte, 16<<10-4),
		bytes.Repeat(append([]byte("\x16\x03\x01\x40\x00"), make([]byte, 16<<10)...), 2))
	return map[string]hoard{
		"TCP unread hits":         sending(wire.TCP, "", many("big")),
		"TCP unread late replies": sending(wire.TCP, "", many("late.big")),
		"DoT unread hits":         sending(wire.DoT, alpnDoT, many("big")),
		"DoT silence":             sending(wire.DoT, "", nil),
		"DoH long hello":          sending(wire.DoH, "", longHello),
		"HTTP1 half a header":     sending(wire.DoH, alpnHTTP1, []byte("GET / HTTP/1.1\r\n"+shortHeaders.String())),
		"HTTP1 no body": sending(wire.DoH, alpnHTTP1, []byte("POST /dns-query HTTP/1.1\r\nHost: a\r\nExpect: 100-continue\r\n"+
			"Content-Type: "+typeMessage+"\r\nContent-Length: 50\r\n"+shortHeaders.String()+"\r\n")),
		"HTTP2 half a body": http2Requests(nil, func(f *http2.Framer, _ *bytes.Buffer, id uint32) {
			_ = f.WriteHeaders(http2.HeadersFrameParam{StreamID: id, BlockFragment: []byte(post), EndHeaders: true})
			_ = f.WriteData(id, false, make([]byte, 400))
			_ = f.WritePing(false, [8]byte{})
		}),
		"HTTP2 closed windows": http2Requests([]http2.Setting{{ID: http2.SettingInitialWindowSize}},
			func(_ *http2.Framer, out *bytes.Buffer, id uint32) { out.Write(getFrame(id, "big")) }),
		"HTTP3 half a header":  streaming(wire.DoH, http3.NextProtoH3, []byte("\x01\x5f\x00"), false),
		"DoQ half a query":     streaming(wire.DoQ, alpnDoQ, []byte{0x10, 0}, false),
		"DoQ unread replies":   streaming(wire.DoQ, alpnDoQ, frame(withZeroID(query("big"))), true),
		"DoQ small replies":    sipping(wire.DoQ, alpnDoQ, frame(withZeroID(query("a")))),
		"HTTP3 small replies":  sipping(wire.DoH, http3.NextProtoH3, http3Get("a")),
		"DoQ half a handshake": {wire.DoQ, func(t *testing.T, l *Listener) { _ = stallQUIC(t, greedy, l) }},
	}
}

func TestWhoeverHoldsMostMemoryGivesWay(t *testing.T) {
	id := newIdentity()
	for name, hoard := range hoards() {
		t.Run(name, func(t *testing.T) {
			shares := share.New(share.Config{})
			shares.ClientBytes = shares.NewPool(share.ClientBytes, 256<<10)
			l := started(t)((&Server{Handler: verbose{}, TLS: id.config, Shares: shares}).Listen(hoard.protocol, anyPort()))
			for range 12 {
				hoard.open(t, l)
			}
			eventually(t, "memory is shed", func() bool { return shares.Shed()[share.ClientBytes] > 0 })
			to := Target{Protocol: hoard.protocol, Addr: l.Addr(), Trust: Trust{Roots: id.roots}}
			if err := exchange(t, clientAt(t, quiet), to, "a"); err != nil {
				t.Error(err)
			}
			l.Close()
			eventually(t, "all is given back", func() bool { return shares.ClientBytes.InUse()+l.places.InUse() == 0 })
		})
	}
}

func TestQUICConnectionsThatEndWithUnreadRepliesAreFreed(t *testing.T) {
	const connections = 20
	certificate := newIdentity().config.Certificates[0]
	var freed atomic.Int32
	config := &tls.Config{GetCertificate: func(hello *tls.ClientHelloInfo) (*tls.Certificate, error) {
		client := hello.Context().Value(quicClientKey{}).(*quicClient)
		runtime.AddCleanup(client.occupant, func(n int32) { freed.Add(n) }, 1)
		return &certificate, nil
	}}
	l := started(t)((&Server{Handler: verbose{}, TLS: config}).Listen(wire.DoQ, anyPort()))
	for range connections {
		conn := must(dialQUICFrom(t, greedy, l, anyCertificate(alpnDoQ)))
		stream := must(conn.OpenStream())
		must(stream.Write(frame(withZeroID(query("a")))))
		_ = stream.Close()
		must(stream.Read(make([]byte, 1)))
		_ = conn.CloseWithError(doqNoError, "")
	}
	eventually(t, "most are freed", func() bool { // the runtime keeps a few stopped timers
		runtime.GC()
		return freed.Load() > connections/2
	})
}
