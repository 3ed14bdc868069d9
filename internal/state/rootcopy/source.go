package rootcopy

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/wire"
)

// The real zone has some 25,000 records in 2 MiB.
const (
	maxRecords      = 250_000
	maxSize         = 32 << 20
	maxSetSize      = 256
	connectTimeout  = 3 * time.Second
	transferTimeout = 2 * time.Minute
)

// collector gathers records within the limits, before anything about them is verified.
type collector struct {
	records []wire.RRset
	size    int
	perName map[wire.Name]int
}

func (c *collector) add(rr dns.RR) error {
	record, err := wire.FromRR(rr)
	if err != nil {
		return err
	}
	if c.perName == nil {
		c.perName = map[wire.Name]int{}
	}
	c.records = append(c.records, record)
	c.size += len(record.Name) + len(record.Data)
	c.perName[record.Name]++
	if len(c.records) > maxRecords || c.size > maxSize || c.perName[record.Name] > maxSetSize {
		const format = "the zone has more than %d records, %d for one name, or %d MiB"
		return fmt.Errorf(format, maxRecords, maxSetSize, maxSize>>20)
	}
	return nil
}

// ReadFile reads a root zone file, without verifying it.
func ReadFile(path string) ([]wire.RRset, error) {
	text, err := files.ReadText(path, maxSize)
	if err != nil {
		return nil, err
	}
	var c collector
	parser := dns.NewZoneParser(bytes.NewReader(text), ".", path)
	for rr, ok := parser.Next(); ok; rr, ok = parser.Next() {
		if err := c.add(rr); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	return c.records, parser.Err()
}

// transfer fetches the zone by AXFR. It asks for the SOA first, and returns no records if the server's is old's.
// old may be nil.
func (c *Copy) transfer(ctx context.Context, server netip.AddrPort, old *version) ([]wire.RRset, error) {
	ctx, cancel := context.WithTimeout(ctx, transferTimeout)
	defer cancel()
	stream, err := c.connect(ctx, server)
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, func() { _ = stream.Close() })
	conn := &dns.Conn{Conn: stream}
	if old != nil {
		if serial, err := askSerial(conn); err != nil || serial == old.serial {
			return nil, err
		}
	}
	if err := conn.WriteMsg(new(dns.Msg).SetAxfr(".")); err != nil {
		return nil, err
	}
	var got collector
	for {
		m, err := conn.ReadMsg()
		if err != nil {
			return nil, err
		}
		if m.Rcode != dns.RcodeSuccess || len(m.Answer) == 0 {
			return nil, errors.New("it refused the transfer")
		}
		for _, rr := range m.Answer {
			if _, isSOA := rr.(*dns.SOA); isSOA && got.records != nil { // a transfer begins and ends with that
				return got.records, nil
			}
			if err := got.add(rr); err != nil {
				return nil, err
			}
		}
	}
}

func askSerial(conn *dns.Conn) (uint32, error) {
	query := new(dns.Msg).SetQuestion(".", dns.TypeSOA)
	query.RecursionDesired = false
	if err := conn.WriteMsg(query); err != nil {
		return 0, err
	}
	m, err := conn.ReadMsg()
	if err != nil {
		return 0, err
	}
	for _, rr := range m.Answer {
		if soa, ok := rr.(*dns.SOA); ok {
			return soa.Serial, nil
		}
	}
	return 0, errors.New("it gave no SOA record")
}

func (c *Copy) connect(ctx context.Context, server netip.AddrPort) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	return c.Dial(ctx, server)
}
