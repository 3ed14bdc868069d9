package dnssec

import (
	"bytes"
	"encoding/binary"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

// maxDigests bounds the digests computed to match one DS set with one DNSKEY set.
const maxDigests = 64

const (
	dnskeyFixedLen = 4 // flags, protocol and algorithm
	dnskeyProtocol = 3 // the only valid one (RFC 4034 §2.1.2)
	dsFixedLen     = 4 // key tag, algorithm and digest type
)

// dsRecord is the RDATA of a DS record. Only complete is safe on a short one.
type dsRecord []byte

func (d dsRecord) complete() bool    { return len(d) >= dsFixedLen }
func (d dsRecord) tag() uint16       { return binary.BigEndian.Uint16(d) }
func (d dsRecord) algorithm() uint8  { return d[2] }
func (d dsRecord) digestType() uint8 { return d[3] }
func (d dsRecord) knownDigest() bool { return digestHash(d.digestType()) != 0 }

// mayName reports whether it is worth computing a digest to see if d names such a key.
func (d dsRecord) mayName(tag uint16, algorithm uint8) bool {
	return d.complete() && d.tag() == tag && d.algorithm() == algorithm && d.knownDigest()
}

// dnskey is the RDATA of a DNSKEY record. Only signsZone is safe on a short one.
type dnskey []byte

func (k dnskey) flags() uint16    { return binary.BigEndian.Uint16(k) }
func (k dnskey) algorithm() uint8 { return k[3] }
func (k dnskey) public() []byte   { return k[dnskeyFixedLen:] }
func (k dnskey) revoked() bool    { return k.flags()&dns.REVOKE != 0 }
func (k dnskey) protocol() uint8  { return k[2] }

func (k dnskey) signsZone() bool {
	return len(k) > dnskeyFixedLen && k.flags()&dns.ZONE != 0 && k.protocol() == dnskeyProtocol
}

// tag is the checksum of RFC 4034 appendix B.
func (k dnskey) tag() uint16 {
	var total uint32
	for i, b := range k {
		total += uint32(b) << (8 * (1 - i&1))
	}
	return uint16(total + total>>16)
}

// ds returns the RDATA of the key's DS record.
func (k dnskey) ds(zone wire.Name, digestType uint8) []byte {
	rdata := append(binary.BigEndian.AppendUint16(nil, k.tag()), k.algorithm(), digestType)
	return append(rdata, sum(digestHash(digestType), []byte(zone), k)...)
}

// UsableDS returns the records of a zone's DS set that can be followed. If
// there are none the zone is insecure (RFC 4035 §5.2), and the error says why.
func (v Verifier) UsableDS(set *wire.RRset) (wire.Records, *wire.Error) {
	var strong, sha1 wire.Records
	code, what := wire.CodeUnsupportedAlgorithm, "algorithms"
	for rdata := range set.Data.All {
		ds := dsRecord(rdata)
		if !ds.complete() || !v.supports(ds.algorithm()) {
			continue
		}
		switch {
		case !ds.knownDigest():
			code, what = wire.CodeUnsupportedDigest, "digests"
		case ds.digestType() == dns.SHA1:
			sha1 = sha1.Add(ds)
		default:
			strong = strong.Add(ds)
		}
	}
	switch {
	case strong != nil: // RFC 4509 §3
		return strong, nil
	case sha1 != nil:
		return sha1, nil
	}
	return nil, wire.Errorf(code,
		"%s is treated as unsigned, because its DS records use only unsupported %s", zoneText(set.Name), what)
}

// VerifyKeys checks that a zone's DNSKEY set is signed by a key that one of ds, from UsableDS, names.
func (v Verifier) VerifyKeys(keys *wire.RRset, ds wire.Records) (Signature, *wire.Error) {
	named := keysNamedBy(keys, ds)
	var entry []dnskey
	for _, key := range named {
		if key.signsZone() && !key.revoked() {
			entry = append(entry, key)
		}
	}
	switch {
	case entry != nil:
		return v.verifyBy(keys, keys.Name, entry)
	case named != nil:
		return Signature{}, wire.Errorf(wire.CodeNoZoneKey,
			"the key that the DS record of %s names is revoked or is not a zone key", zoneText(keys.Name))
	}
	return Signature{}, wire.Errorf(wire.CodeKeyMissing,
		"no DNSKEY of %s matches its DS record or trust anchor; one of the two is out of date", zoneText(keys.Name))
}

func keysNamedBy(keys *wire.RRset, ds wire.Records) (named []dnskey) {
	digests := 0
	for rdata := range keys.Data.All {
		key := dnskey(rdata)
		if len(key) < dnskeyFixedLen {
			continue
		}
		tag := key.tag()
		for dsData := range ds.All {
			record := dsRecord(dsData)
			if !record.mayName(tag, key.algorithm()) {
				continue
			}
			digests++
			if digests > maxDigests {
				return named
			}
			if bytes.Equal(key.ds(keys.Name, record.digestType()), record) {
				named = append(named, key)
				break
			}
		}
	}
	return named
}
