package dnssec

import (
	"bytes"
	"cmp"
	"crypto"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/rootward/rootward/wire"
)

const (
	zonemdSerialLen = 4
	zonemdFixedLen  = 6 // serial, scheme and hash algorithm
	zonemdSimple    = 1 // the only scheme
)

// CheckZoneDigest compares a whole zone with its ZONEMD set (RFC 8976 §4),
// whose signature the caller has verified. Each of records is a set of one.
func CheckZoneDigest(zonemd *wire.RRset, serial uint32, records []wire.RRset) error {
	err := errors.New("the zone has no ZONEMD record of a supported kind for its serial")
	for rdata := range zonemd.Data.All {
		if len(rdata) < zonemdFixedLen || binary.BigEndian.Uint32(rdata) != serial || rdata[4] != zonemdSimple {
			continue
		}
		hash, known := map[byte]crypto.Hash{1: crypto.SHA384, 2: crypto.SHA512}[rdata[5]]
		if !known {
			continue
		}
		if hasRival(zonemd.Data, rdata) {
			err = errors.New("the zone has more than one ZONEMD record with the same scheme and hash algorithm")
			continue
		}
		if bytes.Equal(zoneDigest(hash, zonemd.Name, records), rdata[zonemdFixedLen:]) {
			return nil
		}
		err = errors.New("the zone does not match its ZONEMD digest")
	}
	return err
}

// hasRival reports whether another of digests has the scheme and hash algorithm of this one.
// Neither of them counts then (RFC 8976 §4, step 4).
func hasRival(digests wire.Records, digest []byte) bool {
	kind := digest[zonemdSerialLen:zonemdFixedLen]
	for other := range digests.All {
		sameKind := len(other) >= zonemdFixedLen && bytes.Equal(other[zonemdSerialLen:zonemdFixedLen], kind)
		if sameKind && !bytes.Equal(other, digest) {
			return true
		}
	}
	return false
}

// zoneDigest is the SIMPLE scheme of RFC 8976 §3.3.
func zoneDigest(hash crypto.Hash, apex wire.Name, records []wire.RRset) []byte {
	var included []wire.RRset
	for _, r := range records {
		rdata, covered := r.Data.First(), r.Type
		if sig, ok := parseRRSIG(rdata); ok && r.Type == wire.TypeRRSIG {
			covered = sig.covered
		}
		ownDigest := r.Name == apex && covered == wire.TypeZONEMD
		if r.Name.Within(apex) && !ownDigest {
			included = append(included, wire.NewRRset(r.Name, r.Type, r.TTL, wire.AppendCanonical(nil, r.Type, rdata)))
		}
	}
	slices.SortStableFunc(included, compareRecords)
	included = slices.CompactFunc(included, func(a, b wire.RRset) bool { return compareRecords(a, b) == 0 })
	h := hash.New()
	for _, r := range included {
		h.Write(appendRecord(nil, r.Name, r.Type, r.TTL, r.Data.First()))
	}
	return h.Sum(nil)
}

// compareRecords orders sets of one record canonically.
func compareRecords(a, b wire.RRset) int {
	return cmp.Or(a.Name.Compare(b.Name), cmp.Compare(a.Type, b.Type), bytes.Compare(a.Data.First(), b.Data.First()))
}
