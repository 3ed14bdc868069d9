package transport

import (
	"context"
	"errors"
	"net"
	"runtime"
	"testing"
	"time"
)

// byHand is a server whose replies the test sends itself.
func byHand(t *testing.T) (*net.UDPConn, Target) {
	server := must(net.ListenUDP("udp", net.UDPAddrFromAddrPort(anyPort())))
	t.Cleanup(func() { server.Close() })
	return server, Target{Addr: addrPortOf(server.LocalAddr())}
}

func answerOne(server *net.UDPConn) {
	buf := make([]byte, 512)
	if n, from, err := server.ReadFromUDP(buf); err == nil {
		_, _ = server.WriteToUDP(replyTo(buf[:n]), from)
	}
}

func TestTryReturnsAReplyThatIsInTime(t *testing.T) {
	server, to := byHand(t)
	go answerOne(server)
	reply, rest, err := newClient(t).Try(to, query("soon.example"), time.Now().Add(time.Minute))
	if rest != nil {
		if runtime.GOOS == "linux" {
			t.Error("Try did not wait")
		}
		reply, err = rest(t.Context())
	}
	if err != nil || nameIn(reply) != "soon.example." {
		t.Fatal(reply, err)
	}
}

func TestALateReplyIsLeftToTheRest(t *testing.T) {
	for name, patience := range map[string]time.Duration{"sent by Try": 20 * time.Millisecond, "sent by the Rest": -time.Second} {
		t.Run(name, func(t *testing.T) {
			server, to := byHand(t)
			_, rest, err := newClient(t).Try(to, query("late.example"), time.Now().Add(patience))
			if rest == nil {
				t.Fatal("no Rest:", err)
			}
			go answerOne(server)
			if reply, err := rest(t.Context()); err != nil || nameIn(reply) != "late.example." {
				t.Fatal(reply, err)
			}
		})
	}
}

func TestTheRestEndsWithItsContext(t *testing.T) {
	_, to := byHand(t)
	_, rest, _ := newClient(t).Try(to, query("never.example"), time.Now())
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := rest(ctx); !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
}
