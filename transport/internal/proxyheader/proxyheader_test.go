package proxyheader

import (
	"bytes"
	"errors"
	"io"
	"net/netip"
	"strings"
	"testing"
	"testing/iotest"
)

const (
	start = "\r\n\r\n\x00\r\nQUIT\n"
	ports = "\x0f\xa0\x00\x35"
	ipv4  = "\x0a\x01\x02\x03\x7f\x00\x00\x01" + ports
)

var proxy = netip.MustParseAddrPort("192.0.2.1:99")

func ipv6(source string) string {
	return string(netip.MustParseAddr(source).AsSlice()) + string(netip.IPv6Loopback().AsSlice()) + ports
}

func TestHeadersThatNameAClient(t *testing.T) {
	for _, c := range []struct{ name, header, want string }{
		{"TCP", "\x21\x11\x00\x0c" + ipv4, "10.1.2.3:4000"},
		{"UDP with a TLV", "\x21\x12\x00\x11" + ipv4 + "\xe0\x00\x02hi", "10.1.2.3:4000"},
		{"the longest", "\x21\x12\x07\xf0" + ipv4 + strings.Repeat("\x00", MaxLen-28), "10.1.2.3:4000"},
		{"IPv6", "\x21\x22\x00\x24" + ipv6("2001:db8::7"), "[2001:db8::7]:4000"},
		{"mapped", "\x21\x21\x00\x24" + ipv6("::ffff:10.1.2.3"), "10.1.2.3:4000"},
		{"LOCAL", "\x20\x00\x00\x00", proxy.String()},
		{"LOCAL with addresses", "\x20\x11\x00\x0c" + ipv4, proxy.String()},
	} {
		data := []byte(start + c.header + "query")
		if client, rest, err := Cut(data, proxy); err != nil || client.String() != c.want || string(rest) != "query" {
			t.Errorf("%s: Cut gave %v, %q, %v", c.name, client, rest, err)
		}
		if allocs := testing.AllocsPerRun(5, func() { _, _, _ = Cut(data, proxy) }); allocs > 0 {
			t.Errorf("%s: %v allocations", c.name, allocs)
		}
		stream := bytes.NewReader(data)
		client, err := Read(iotest.OneByteReader(stream), proxy)
		if rest, _ := io.ReadAll(stream); err != nil || client.String() != c.want || string(rest) != "query" {
			t.Errorf("%s: Read gave %v, %v, and left %q", c.name, client, err, rest)
		}
	}
}

func TestHeadersThatAreRefused(t *testing.T) {
	for header, want := range map[string]error{
		"":    errMissing,
		start: errMissing,
		"PROXY TCP4 10.1.2.3 127.0.0.1 4000 53\r\n": errMissing,
		start + "\x21\x11\x07\xf1" + ipv4:           errTooLong,
		start + "\x21\x11\x00\x0d" + ipv4:           errCut,
		start + "\x21\x21\x00\x0c" + ipv4:           errCut,
		start + "\x21\x11\x00\x0b" + ipv4:           errCut,
		start + "\x11\x11\x00\x0c" + ipv4:           errCommand,
		start + "\x22\x11\x00\x0c" + ipv4:           errCommand,
		start + "\x21\x00\x00\x00":                  errFamily,
		start + "\x21\x31\x00\x0c" + ipv4:           errFamily,
	} {
		if _, _, err := Cut([]byte(header), proxy); !errors.Is(err, want) {
			t.Errorf("%q: got %v, want %v", header, err, want)
		}
		if client, err := Read(strings.NewReader(header), proxy); err == nil {
			t.Errorf("%q: Read gave %v", header, client)
		}
	}
}

func TestAHeaderThatBreaksOffNamesNobody(t *testing.T) {
	for _, header := range []string{start + "\x20\x00\x00\x00", start + "\x21\x11\x00\x0c" + ipv4} {
		for size := range len(header) {
			if client, err := Read(strings.NewReader(header[:size]), proxy); err == nil {
				t.Errorf("%q: Read gave %v", header[:size], client)
			}
			if client, _, err := Cut([]byte(header[:size]), proxy); err == nil {
				t.Errorf("%q: Cut gave %v", header[:size], client)
			}
		}
	}
}

func FuzzCutAndReadAgree(f *testing.F) {
	f.Add([]byte(start + "\x21\x11\x00\x0c" + ipv4 + "query"))
	f.Add([]byte(start + "\x21\x21\x00\x24" + ipv4))
	f.Fuzz(func(t *testing.T, data []byte) {
		cut, _, cutErr := Cut(data, proxy)
		read, readErr := Read(bytes.NewReader(data), proxy)
		if cut != read || (cutErr == nil) != (readErr == nil) {
			t.Errorf("Cut gave %v, %v; Read gave %v, %v", cut, cutErr, read, readErr)
		}
	})
}
