package transfer

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"testing"

	"github.com/miekg/dns"
)

// primaryThatSends answers one query with the bytes that reply makes, and hangs up.
func primaryThatSends(t *testing.T, key *Key, reply func(query *dns.Msg) []byte) primary {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { l.Close() })
	go func() {
		conn, err := l.Accept()
		if err != nil {
			return
		}
		defer conn.Close()
		if query, err := (&dns.Conn{Conn: conn}).ReadMsgHeader(nil); err == nil {
			_, _ = conn.Write(reply(unpacked(query)))
		}
	}()
	return primary{addr: l.Addr().(*net.TCPAddr).AddrPort(), apex: apex, key: key}
}

func framed(packed []byte) []byte {
	return append([]byte{byte(len(packed) >> 8), byte(len(packed))}, packed...)
}

// editedSOA is an unsigned reply with serial 7.
func editedSOA(edit func(*dns.Msg)) func(*dns.Msg) []byte {
	return func(query *dns.Msg) []byte {
		m := message(query, "7")
		edit(m)
		return framed(packOrNil(m))
	}
}

func TestOnlyAnAuthoritativeReplyToOurQueryGivesTheSerial(t *testing.T) {
	whole := editedSOA(func(*dns.Msg) {})
	for _, c := range []struct {
		rule  string
		reply func(*dns.Msg) []byte
		want  string
	}{
		{"without a key, it need not be signed", whole, "7 <nil>"},
		{"another ID", editedSOA(func(m *dns.Msg) { m.Id++ }), "not to our query"},
		{"no response", editedSOA(func(m *dns.Msg) { m.Response = false }), "not to our query"},
		{"a refusal", editedSOA(func(m *dns.Msg) { m.Rcode = dns.RcodeRefused }), "0 it answered REFUSED"},
		{"from a cache", editedSOA(func(m *dns.Msg) { m.Authoritative = false }), "not authoritative"},
		{"another zone", editedSOA(func(m *dns.Msg) { m.Answer[0].Header().Name = "example." }), "not authoritative"},
		{"half a frame", func(q *dns.Msg) []byte { return whole(q)[:20] }, "closed the connection"},
		{"half a header", func(q *dns.Msg) []byte { return framed(whole(q)[2:8]) }, "0 dns: short read"},
		{"half a record", func(q *dns.Msg) []byte { return framed(whole(q)[2:60]) }, "malformed"},
	} {
		current, err := primaryThatSends(t, nil, c.reply).currentSOA(t.Context())
		if got := fmt.Sprint(current.Serial, " ", err); !strings.Contains(got, c.want) {
			t.Errorf("%s: got %s, want %s", c.rule, got, c.want)
		}
	}
}

func TestWithAKeyTheSerialMustBeSigned(t *testing.T) {
	_, err := primaryThatSends(t, feedKey(), editedSOA(func(*dns.Msg) {})).currentSOA(t.Context())
	if !errors.Is(err, dns.ErrNoSig) {
		t.Errorf("got %v", err)
	}
}

func TestARefusalSaysWhatIsWrongWithTheKey(t *testing.T) {
	for code, want := range map[uint16]string{
		dns.RcodeBadKey: "BADKEY", dns.RcodeBadSig: "BADSIG", dns.RcodeBadTime: "BADTIME", 0: "it answered NOTAUTH",
	} {
		refuse := editedSOA(func(m *dns.Msg) {
			m.Rcode = dns.RcodeNotAuth
			m.SetTsig("feed-key.", dns.HmacSHA256, fudge, 1).IsTsig().Error = code
		})
		if _, err := primaryThatSends(t, feedKey(), refuse).currentSOA(t.Context()); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestAQueryThatCannotBeSentFails(t *testing.T) {
	p := primaryThatSends(t, nil, editedSOA(func(*dns.Msg) {}))
	ended, end := context.WithCancel(t.Context())
	end()
	if _, err := p.currentSOA(ended); !errors.Is(err, context.Canceled) {
		t.Errorf("after the end: got %v", err)
	}
	unpackable := new(dns.Msg).SetQuestion("no-final-dot", dns.TypeSOA)
	if err := p.exchange(t.Context(), unpackable, nil); !errors.Is(err, dns.ErrFqdn) {
		t.Errorf("with a bad name: got %v", err)
	}
}

// expiring is a context whose deadline passes when the test says so.
type expiring struct {
	context.Context
	passed chan struct{}
}

func (e expiring) Done() <-chan struct{} { return e.passed }

func (e expiring) Err() error {
	select {
	case <-e.passed:
		return context.DeadlineExceeded
	default:
		return nil
	}
}

func TestAPrimaryThatStallsIsGivenUpAtTheDeadline(t *testing.T) {
	ctx := expiring{context.Background(), make(chan struct{})}
	stall := func(*dns.Msg) []byte {
		close(ctx.passed)
		<-t.Context().Done()
		return nil
	}
	if _, err := primaryThatSends(t, nil, stall).transfer(ctx, nil); !strings.Contains(fmt.Sprint(err), "took more than") {
		t.Errorf("got %v", err)
	}
}
