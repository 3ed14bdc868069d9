package dnssec

import (
	"bytes"
	"encoding/base32"
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

// unpacked returns what miekg/dns makes of some RDATA, or nil.
func unpacked(t wire.Type, rdata []byte) dns.RR {
	header := dns.RR_Header{Name: ".", Rrtype: uint16(t), Class: dns.ClassINET, Rdlength: uint16(len(rdata))}
	rr, _, err := dns.UnpackRRWithHeader(header, rdata, 0)
	if err != nil || len(rdata) == 0 || len(rdata) > wire.MaxMessageLen {
		return nil
	}
	return rr
}

// Whatever is read as a signature is read as miekg/dns reads it.
func FuzzRRSIG(f *testing.F) {
	good := newSigner(1, zoneKey).signature(record("www", wire.TypeTXT))
	f.Add(good)
	f.Add(good[:rrsigFixedLen])
	f.Add(good[:rrsigFixedLen+3])
	f.Add(slices.Concat(good[:rrsigFixedLen], []byte("\x02UP\x00signature")))
	f.Add(slices.Concat(good[:rrsigFixedLen], []byte("\xC0\x00signature")))
	f.Fuzz(func(t *testing.T, rdata []byte) {
		sig, ok := parseRRSIG(rdata)
		if !ok || len(rdata) > wire.MaxMessageLen {
			return
		}
		want, ok := unpacked(wire.TypeRRSIG, rdata).(*dns.RRSIG)
		if !ok {
			t.Fatalf("accepted %+v", sig)
		}
		want.SignerName = wire.MustName(want.SignerName).String()
		got := dns.RRSIG{
			Hdr: want.Hdr, TypeCovered: uint16(sig.covered), Algorithm: sig.algorithm, Labels: sig.labels,
			OrigTtl: sig.ttl, Expiration: sig.expiration, Inception: sig.inception, KeyTag: sig.tag,
			SignerName: sig.signer.String(), Signature: base64.StdEncoding.EncodeToString(sig.signature),
		}
		if got != *want {
			t.Errorf("got %v, want %v", &got, want)
		}
	})
}

// An NSEC3 record that is accepted can be written out again as it came, owner and all.
func FuzzNSEC3(f *testing.F) {
	for _, set := range slices.Concat(nsec3Chain(f, childZone()).sets, optOutChain(f).sets[:1]) {
		f.Add(set.Name.FirstLabel(), set.Data.First())
		f.Add(set.Name.FirstLabel()[1:]+"\u017f", set.Data.First()) // its capital is S
		f.Add(set.Name.FirstLabel(), set.Data.First()[:20])
	}
	f.Fuzz(func(t *testing.T, label string, rdata []byte) {
		owner, legal := zone.Child(label)
		if !legal {
			return
		}
		r, ok := parseNSEC3(owner, rdata)
		if !ok {
			return
		}
		flags := byte(0)
		if r.optOut {
			flags = 1
		}
		again := binary.BigEndian.AppendUint16([]byte{1, flags}, r.iterations)
		again = slices.Concat(again, []byte{byte(len(r.salt))}, r.salt, []byte{byte(len(r.next))}, r.next[:], r.types)
		if name, _ := zone.Child(base32.HexEncoding.EncodeToString(r.owner[:])); name != owner || !bytes.Equal(again, rdata) {
			t.Errorf("written again, it is %s %x", name, again)
		}
	})
}

// A bitmap that miekg/dns reads is well formed, and has the same types.
func FuzzBitmap(f *testing.F) {
	f.Add([]byte("\x00\x06\x40\x01\x00\x00\x00\x03\x04\x01\x20"), uint16(1026))
	f.Add([]byte("\x00\x01\x40"), uint16(257))
	f.Add([]byte("\x00\x02\x40"), uint16(1))
	f.Fuzz(func(t *testing.T, data []byte, probe uint16) {
		types := bitmap(data)
		wellFormed, has := types.wellFormed(), types.has(wire.Type(probe))
		want, ok := unpacked(wire.TypeNSEC, slices.Concat([]byte(wire.Root), data)).(*dns.NSEC)
		if !ok {
			return
		}
		missing := slices.ContainsFunc(want.TypeBitMap, func(n uint16) bool { return !types.has(wire.Type(n)) })
		if !wellFormed || missing || has != slices.Contains(want.TypeBitMap, probe) {
			t.Errorf("well formed %t, has %d %t; want %v", wellFormed, probe, has, want.TypeBitMap)
		}
	})
}

// A key that is accepted is within the bounds on work, and is the numbers that its bytes end in.
func FuzzRSAKey(f *testing.F) {
	key := newMersenneKey(65537, 521).public()
	f.Add(key)
	f.Add(slices.Concat([]byte{0, 0}, key))
	f.Add(key[:3])
	f.Fuzz(func(t *testing.T, key []byte) {
		exponent, modulus, ok := parseRSA(key)
		if !ok {
			return
		}
		if exponent.BitLen() > 64 || modulus.BitLen() > 4096 || modulus.BitLen() <= 504 {
			t.Fatalf("an exponent of %d bits and a modulus of %d", exponent.BitLen(), modulus.BitLen())
		}
		rest, found := bytes.CutSuffix(key, modulus.Bytes())
		if !found || !bytes.HasSuffix(bytes.TrimRight(rest, "\x00"), exponent.Bytes()) {
			t.Errorf("exponent %x, modulus %x", exponent, modulus)
		}
	})
}

// Anchors that are accepted are DS records, and mean the same when written out and read again.
func FuzzAnchors(f *testing.F) {
	f.Add(". DS 1 15 2 abcd\nExample. 60 IN DS 2 8 1 ( ab\ncd )")
	f.Add(newSigner(1, entryKey).keys().RRs()[0].String())
	f.Add(`a\.b DS \# 5 00010f02ab`)
	f.Add(`. DNSKEY \# 0`)
	f.Fuzz(func(t *testing.T, text string) {
		anchors, err := ParseAnchors([]string{text})
		if (err == nil) != (len(anchors) > 0) {
			t.Fatalf("%d zones, %v", len(anchors), err)
		}
		for name, records := range anchors {
			var lines []string
			for rdata := range records.All {
				ds := dsRecord(rdata)
				rr := dns.DS{KeyTag: ds.tag(), Algorithm: ds.algorithm(), DigestType: ds.digestType(), Digest: hex.EncodeToString(ds[dsFixedLen:])}
				rr.Hdr = dns.RR_Header{Name: ".", Rrtype: dns.TypeDS, Class: dns.ClassINET}
				lines = append(lines, rr.String())
			}
			if again, err := ParseAnchors(lines); err != nil || !bytes.Equal(again[wire.Root], records) {
				t.Errorf("%s: %s became %x, %v", name, strings.Join(lines, "; "), again, err)
			}
		}
	})
}

// Only the zone's own digests pass.
func FuzzZoneDigest(f *testing.F) {
	short, long := zoneDigests(f)
	records := sets(f, digestedZone()...)
	for _, seed := range [][]byte{short, long, short[:zonemdFixedLen], short[:3]} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, rdata []byte) {
		err := CheckZoneDigest(new(wire.NewRRset(zone, wire.TypeZONEMD, 60, rdata)), digestedSerial, records)
		if genuine := bytes.Equal(rdata, short) || bytes.Equal(rdata, long); genuine != (err == nil) {
			t.Errorf("genuine %t, %v", genuine, err)
		}
	})
}
