package dnssec

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"github.com/rootward/rootward/wire"
)

const (
	rrsigFixedLen = 18

	// inceptionSlack forgives a slow clock when a zone signs on the fly.
	inceptionSlack = 60
)

type rrsig struct {
	covered               wire.Type
	algorithm, labels     uint8
	ttl                   uint32
	expiration, inception uint32
	tag                   uint16
	signer                wire.Name
	fixed, signature      []byte
}

func parseRRSIG(rdata []byte) (sig rrsig, ok bool) {
	if len(rdata) <= rrsigFixedLen {
		return sig, false
	}
	be := binary.BigEndian
	sig = rrsig{
		covered:    wire.Type(be.Uint16(rdata)),
		algorithm:  rdata[2],
		labels:     rdata[3],
		ttl:        be.Uint32(rdata[4:]),
		expiration: be.Uint32(rdata[8:]),
		inception:  be.Uint32(rdata[12:]),
		tag:        be.Uint16(rdata[16:]),
		fixed:      rdata[:rrsigFixedLen],
	}
	sig.signer, sig.signature, ok = wire.ReadName(rdata[rrsigFixedLen:])
	return sig, ok
}

// Signers returns the distinct zones that claim to have signed set and that
// could have: ancestors of its owner, and for DS only strict ones.
func Signers(set *wire.RRset) []wire.Name {
	var signers []wire.Name
	for rdata := range set.Sigs.All {
		if sig, ok := parseRRSIG(rdata); ok && maySign(sig.signer, set) && !slices.Contains(signers, sig.signer) {
			signers = append(signers, sig.signer)
		}
	}
	return signers
}

// FromWildcard reports whether a signature on set says that it was expanded from a wildcard. It checks nothing.
func FromWildcard(set *wire.RRset) bool {
	for rdata := range set.Sigs.All {
		if sig, ok := parseRRSIG(rdata); ok && sig.source(set.Name) != set.Name {
			return true
		}
	}
	return false
}

func maySign(zone wire.Name, set *wire.RRset) bool {
	switch set.Type {
	case wire.TypeDS:
		return set.Name.Below(zone)
	case wire.TypeSOA:
		return set.Name == zone
	}
	return set.Name.Within(zone)
}

// secondsUntil compares by serial arithmetic (RFC 4034 §3.1.5).
func secondsUntil(stamp uint32, now time.Time) int64 { return int64(int32(stamp - uint32(now.Unix()))) }

// InForce reports whether every signature on set is still unexpired. It checks nothing else.
func InForce(set *wire.RRset, now time.Time) bool {
	for rdata := range set.Sigs.All {
		if sig, ok := parseRRSIG(rdata); ok && secondsUntil(sig.expiration, now) < 0 {
			return false
		}
	}
	return true
}

func (sig *rrsig) checkTime(set *wire.RRset, now time.Time) *wire.Error {
	if left := secondsUntil(sig.expiration, now); left < 0 {
		return wire.Errorf(wire.CodeSignatureExpired, "the signature on %s %s expired %s ago; %s",
			set.Name, set.Type, roughly(-left), sig.remedy())
	}
	if wait := secondsUntil(sig.inception, now); wait > inceptionSlack {
		return wire.Errorf(wire.CodeSignatureNotYetValid, "the signature on %s %s is not valid for another %s; %s",
			set.Name, set.Type, roughly(wait), sig.remedy())
	}
	return nil
}

// remedy does not blame the root's operators, who are far less often wrong than a clock is.
func (sig *rrsig) remedy() string {
	if sig.signer == wire.Root {
		return "this machine's clock is probably wrong"
	}
	return "the operator of " + sig.signer.String() + " must re-sign it"
}

// Validity returns the times that the first signature on set claims, without checking it.
func Validity(set *wire.RRset) (from, until time.Time) {
	sig, _ := parseRRSIG(set.Sigs.First())
	return time.Unix(int64(sig.inception), 0), time.Unix(int64(sig.expiration), 0)
}

func zoneText(zone wire.Name) string {
	if zone == wire.Root {
		return "the root zone"
	}
	return zone.String()
}

func roughly(seconds int64) string {
	units := [...]struct {
		name string
		size int64
	}{{"days", 86400}, {"hours", 3600}, {"minutes", 60}}
	for _, unit := range units {
		if seconds >= 2*unit.size {
			return fmt.Sprintf("%d %s", seconds/unit.size, unit.name)
		}
	}
	return fmt.Sprintf("%d s", seconds)
}

// source returns the owner name that was signed, which is a wildcard if set was expanded from one.
func (sig *rrsig) source(owner wire.Name) wire.Name {
	if int(sig.labels) < owner.Labels() {
		return owner.Suffix(int(sig.labels)).Wildcard()
	}
	return owner
}

// signedData rebuilds what the signer signed (RFC 4034 §3.1.8.1).
func (sig *rrsig) signedData(set *wire.RRset) []byte {
	data := make([]byte, 0, 2*len(set.Data)+len(set.Name)+len(sig.signer)+rrsigFixedLen+10)
	data = append(append(data, sig.fixed...), sig.signer...)
	return appendRecords(data, sig.source(set.Name), set.Type, sig.ttl, set.Data)
}

// appendRecords appends records in canonical form and order, without duplicates (RFC 4034 §6).
func appendRecords(dst []byte, owner wire.Name, t wire.Type, ttl uint32, records wire.Records) []byte {
	for _, rdata := range canonicalOrder(t, records) {
		dst = appendRecord(dst, owner, t, ttl, rdata)
	}
	return dst
}

func canonicalOrder(t wire.Type, records wire.Records) [][]byte {
	var sorted [][]byte
	for rdata := range records.All {
		sorted = append(sorted, wire.AppendCanonical(nil, t, rdata))
	}
	slices.SortFunc(sorted, bytes.Compare)
	return slices.CompactFunc(sorted, bytes.Equal)
}

func appendRecord(dst []byte, owner wire.Name, t wire.Type, ttl uint32, rdata []byte) []byte {
	dst = append(append(dst, owner...), byte(t>>8), byte(t), 0, byte(wire.ClassIN))
	return wire.Records(binary.BigEndian.AppendUint32(dst, ttl)).Add(rdata)
}
