package transfer

import (
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/wire"
)

const (
	maxRecords  = 10_000_000
	maxZoneSize = block.MaxListSize
)

var errTooLarge = fmt.Errorf("the zone has more than %d records or %d MiB", maxRecords, maxZoneSize>>20)

// soa is the numbers of an SOA record that a secondary goes by.
type soa struct{ Serial, Refresh, Retry, Expire uint32 }

// newerThan follows RFC 1982, by which serials wrap around.
func (s soa) newerThan(other soa) bool { return int32(s.Serial-other.Serial) > 0 }

func seconds(n uint32) time.Duration { return time.Duration(n) * time.Second }

// record is an owner without the zone's name, a type, a length, RDATA in canonical form, and last a TTL.
type record []byte

const (
	typeAndLengthLen = 4
	ttlLen           = 4
)

func newRecord(key wire.Name, set *wire.RRset) record {
	rdata := wire.AppendCanonical(nil, set.Type, set.Data.First())
	r := make([]byte, 0, len(key)+typeAndLengthLen+len(rdata)+ttlLen)
	r = binary.BigEndian.AppendUint16(append(r, key...), uint16(set.Type))
	r = binary.BigEndian.AppendUint16(r, uint16(len(rdata)))
	return binary.BigEndian.AppendUint32(append(r, rdata...), set.TTL)
}

// identity is what tells one record from another.
func (r record) identity() []byte { return r[:len(r)-ttlLen] }

func (r record) rrset() wire.RRset {
	key, rest, _ := wire.ReadName(r.identity())
	t, ttl := wire.Type(binary.BigEndian.Uint16(rest)), binary.BigEndian.Uint32(r[len(r)-ttlLen:])
	return wire.NewRRset(key, t, ttl, rest[typeAndLengthLen:])
}

// firstRecord returns the record that starts b, or nil if there is no whole one.
func firstRecord(b []byte) record {
	key, rest, ok := wire.ReadName(b)
	if !ok || len(rest) < typeAndLengthLen {
		return nil
	}
	end := len(key) + typeAndLengthLen + int(binary.BigEndian.Uint16(rest[2:])) + ttlLen
	if end > len(b) {
		return nil
	}
	return b[:end]
}

// zone is one version of a zone. Its records lie end to end, so that millions cost no pointer.
// They are kept beside the rules made of them, because an IXFR is a change to records.
type zone struct {
	soa     soa
	records []byte
	count   int
}

func (z *zone) add(r record) error {
	if z.count == maxRecords || len(z.records)+len(r) > maxZoneSize {
		return errTooLarge
	}
	z.records = append(z.records, r...)
	z.count++
	return nil
}

func (z *zone) all(yield func(record) bool) {
	rest := z.records
	for r := firstRecord(rest); r != nil && yield(r); r = firstRecord(rest) {
		rest = rest[len(r):]
	}
}

// countRecords checks records that were not added one by one.
func (z *zone) countRecords() error {
	size := 0
	for r := range z.all {
		if set := r.rrset(); !wire.WellFormed(set.Type, set.Data.First()) {
			break
		}
		size += len(r)
		z.count++
	}
	if size != len(z.records) || z.count > maxRecords {
		return errors.New("its records are malformed, or too many")
	}
	return nil
}

func (z *zone) rules() *block.Set {
	set := block.NewZone()
	place := func() string { return fmt.Sprint("serial ", z.soa.Serial) }
	for r := range z.all {
		rrset := r.rrset()
		set.AddPolicy(rrset.Name, &rrset, place)
	}
	return set
}
