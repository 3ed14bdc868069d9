package zonefile

// Types that miekg/dns does not know or misreads, but old zones still have.

import (
	"encoding/hex"
	"errors"
	"net/netip"
	"strconv"
	"strings"

	"github.com/rootward/rootward/wire"
)

const (
	typeWKS  = 11
	typeNSAP = 22
)

// numberedIfObsolete respells a type that the library has no name for.
func numberedIfObsolete(word string) string {
	switch strings.ToUpper(word) {
	case "WKS":
		return "TYPE11"
	case "NSAP":
		return "TYPE22"
	case "A6":
		return "TYPE38"
	}
	return word
}

// readWKS reads an address, a protocol and services (RFC 1035 §3.4.2).
func readWKS(words []string) ([]byte, error) {
	addr, err := netip.ParseAddr(words[0])
	if err != nil || !addr.Is4() || len(words) < 2 {
		return nil, errors.New("a WKS record has an IPv4 address, a protocol and services")
	}
	protocol, ok := numberOrName(words[1], 8, map[string]uint64{"tcp": 6, "udp": 17})
	if !ok {
		return nil, &fault{words[1], "not tcp, udp or a protocol's number"}
	}
	services := map[string]uint64{
		"echo": 7, "discard": 9, "daytime": 13, "ftp-data": 20, "ftp": 21, "ssh": 22, "telnet": 23, "smtp": 25,
		"time": 37, "whois": 43, "domain": 53, "tftp": 69, "gopher": 70, "finger": 79, "http": 80, "www": 80,
		"pop3": 110, "sunrpc": 111, "auth": 113, "nntp": 119, "ntp": 123, "imap": 143, "snmp": 161, "https": 443,
		"systat": 11, "netstat": 15, "qotd": 17, "chargen": 19, "login": 513, "shell": 514, "uucp": 540,
	}
	var bitmap []byte
	for _, word := range words[2:] {
		port, ok := numberOrName(word, 16, services)
		if !ok {
			return nil, &fault{word, "not a service that is known here; write its port"}
		}
		bitmap = withBit(bitmap, port)
	}
	return append(append(addr.AsSlice(), byte(protocol)), bitmap...), nil
}

func withBit(bitmap []byte, n uint64) []byte {
	for uint64(len(bitmap)) <= n/8 {
		bitmap = append(bitmap, 0)
	}
	bitmap[n/8] |= 0x80 >> (n % 8)
	return bitmap
}

func numberOrName(word string, bits int, known map[string]uint64) (uint64, bool) {
	if number, err := strconv.ParseUint(word, 10, bits); err == nil {
		return number, true
	}
	number, ok := known[strings.ToLower(word)]
	return number, ok
}

// readNSAP reads hex digits after "0x", with dots anywhere (RFC 1706 §5).
func readNSAP(words []string) ([]byte, error) {
	const maxLen = 255
	digits, ok := strings.CutPrefix(strings.ToLower(words[0]), "0x")
	rdata, err := hex.DecodeString(strings.ReplaceAll(digits, ".", ""))
	if !ok || err != nil || len(words) > 1 || len(rdata) > maxLen {
		return nil, errors.New("an NSAP record has 0x and then hex digits")
	}
	return rdata, nil
}

// readNXT reads a name and types (RFC 2535 §5.2).
func (p *parser) readNXT(words []string) ([]byte, error) {
	const maxType = 127
	next, err := p.name(words[0])
	if err != nil {
		return nil, &fault{words[0], "bad NXT name"}
	}
	var bitmap []byte
	for _, word := range words[1:] {
		t, err := wire.ParseType(word)
		if err != nil || t == 0 || t > maxType {
			return nil, &fault{word, "not a type that NXT can list"}
		}
		bitmap = withBit(bitmap, uint64(t))
	}
	return append([]byte(next), bitmap...), nil
}

// readStrings reads data that is laid out as a TXT record's is.
func (p *parser) readStrings(words []string, least, most int) ([]byte, error) {
	if len(words) < least || len(words) > most {
		return nil, errors.New("the record has the wrong number of fields")
	}
	return p.readWithLibrary(wire.TypeTXT, words)
}
