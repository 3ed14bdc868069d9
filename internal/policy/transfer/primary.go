package transfer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

const (
	dialTimeout     = 10 * time.Second
	messageTimeout  = 30 * time.Second
	transferTimeout = 30 * time.Minute
)

// primary is one server of a zone. It is asked over TCP.
type primary struct {
	addr netip.AddrPort
	apex wire.Name
	key  *Key // may be nil
}

// currentSOA asks which version the server has.
func (p primary) currentSOA(ctx context.Context) (current soa, err error) {
	query := new(dns.Msg).SetQuestion(p.apex.String(), dns.TypeSOA)
	query.RecursionDesired = false
	err = p.exchange(ctx, query, func(m *dns.Msg) (bool, error) {
		for _, rr := range m.Answer {
			if found, ok := soaOf(rr, p.apex); ok && m.Authoritative {
				current = found
				return true, nil
			}
		}
		return false, errors.New("it is not authoritative for the zone")
	})
	return current, err
}

// transfer fetches the changes since old by IXFR, or if that is nil the whole zone by AXFR.
func (p primary) transfer(ctx context.Context, old *zone) (*zone, error) {
	query := new(dns.Msg).SetAxfr(p.apex.String())
	if old != nil {
		query = new(dns.Msg).SetIxfr(p.apex.String(), old.soa.Serial, ".", ".")
	}
	r := receiver{apex: p.apex, old: old}
	if err := p.exchange(ctx, query, r.take); err != nil {
		return nil, err
	}
	return new(r.next), nil // a copy, which does not keep the old version alive
}

// exchange sends a query, and hands each message of the reply to take until that has had enough.
// What take was given is authentic only if there is no error.
func (p primary) exchange(ctx context.Context, query *dns.Msg, take func(*dns.Msg) (bool, error)) error {
	ctx, cancel := context.WithTimeout(ctx, transferTimeout)
	defer cancel()
	conn, err := (&net.Dialer{Timeout: dialTimeout}).DialContext(ctx, "tcp", p.addr.String())
	if err != nil {
		return err
	}
	context.AfterFunc(ctx, func() { _ = conn.Close() })
	s := stream{conn: &dns.Conn{Conn: conn}, id: query.Id, signatures: signatures{key: p.key}}
	if err := s.send(query); err != nil {
		return err
	}
	err = s.receiveAll(take)
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return fmt.Errorf("the transfer took more than %v", transferTimeout)
	}
	return err
}

// stream is one query and the messages of its reply.
type stream struct {
	conn       *dns.Conn
	id         uint16
	signatures signatures
}

func (s *stream) send(query *dns.Msg) (err error) {
	var packed []byte
	if key := s.signatures.key; key != nil {
		packed, s.signatures.priorMAC, err = key.sign(query, "")
	} else {
		packed, err = query.Pack()
	}
	if err != nil {
		return err
	}
	_, err = s.conn.Write(packed)
	return err
}

func (s *stream) receiveAll(take func(*dns.Msg) (bool, error)) error {
	for done := false; !done; {
		m, err := s.receive()
		if err == nil {
			done, err = take(m)
		}
		if err != nil {
			return err
		}
	}
	if s.signatures.unsigned != nil {
		return errors.New("the last message of its reply is not signed")
	}
	return nil
}

func (s *stream) receive() (*dns.Msg, error) {
	_ = s.conn.SetReadDeadline(time.Now().Add(messageTimeout)) // if it is closed, the read says so
	packed, err := s.conn.ReadMsgHeader(nil)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, errors.New("it closed the connection before the end of its reply")
	}
	if err != nil {
		return nil, err
	}
	m := new(dns.Msg)
	if err := m.Unpack(packed); err != nil {
		return nil, fmt.Errorf("its reply is malformed: %w", err)
	}
	switch {
	case m.Id != s.id || !m.Response:
		return nil, errors.New("its reply is not to our query")
	case m.Rcode != dns.RcodeSuccess:
		return nil, refusal(m)
	case s.signatures.key == nil:
		return m, nil
	}
	if err := s.signatures.check(packed, m); err != nil {
		return nil, fmt.Errorf("its reply fails the TSIG check: %w", err)
	}
	return m, nil
}

func refusal(m *dns.Msg) error {
	reasons := map[uint16]string{
		dns.RcodeBadKey:  "it knows no TSIG key of our key's name and algorithm (BADKEY)",
		dns.RcodeBadSig:  "it has another secret for our TSIG key (BADSIG)",
		dns.RcodeBadTime: "its clock and ours differ by more than 5 minutes (BADTIME)",
	}
	if signature := m.IsTsig(); signature != nil && reasons[signature.Error] != "" {
		return errors.New(reasons[signature.Error])
	}
	return fmt.Errorf("it answered %s", wire.Rcode(m.Rcode))
}
