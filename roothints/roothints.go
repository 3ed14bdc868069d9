// Package roothints holds the root name servers and the root trust anchors, as IANA publishes them.
package roothints

import (
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

// maxRecords bounds a hints file; the real one has 39.
const maxRecords = 1000

// Server is one root name server.
type Server struct {
	Name  wire.Name
	Addrs []netip.Addr
}

// Servers returns the thirteen root servers.
func Servers() []Server {
	server := func(letter, v4, v6 string) Server {
		return Server{
			Name:  wire.MustName(letter + ".root-servers.net."),
			Addrs: []netip.Addr{netip.MustParseAddr(v4), netip.MustParseAddr(v6)},
		}
	}
	return []Server{
		server("a", "198.41.0.4", "2001:503:ba3e::2:30"),
		server("b", "170.247.170.2", "2801:1b8:10::b"),
		server("c", "192.33.4.12", "2001:500:2::c"),
		server("d", "199.7.91.13", "2001:500:2d::d"),
		server("e", "192.203.230.10", "2001:500:a8::e"),
		server("f", "192.5.5.241", "2001:500:2f::f"),
		server("g", "192.112.36.4", "2001:500:12::d0d"),
		server("h", "198.97.190.53", "2001:500:1::53"),
		server("i", "192.36.148.17", "2001:7fe::53"),
		server("j", "192.58.128.30", "2001:503:c27::2:30"),
		server("k", "193.0.14.129", "2001:7fd::1"),
		server("l", "199.7.83.42", "2001:500:9f::42"),
		server("m", "202.12.27.33", "2001:dc3::35"),
	}
}

// Anchors returns the DS records of the root keys of 2017 and 2024, in zone-file syntax.
func Anchors() []string {
	return []string{
		". IN DS 20326 8 2 E06D44B80B8F1D39A95C0B0D7C65D08458E880409BBC683457104237C7F8EC8D",
		". IN DS 38696 8 2 683D2D0ACB8C9B712A1948B27F741219298D0A450D612C483AF444A4C0FB2B16",
	}
}

// Parse reads a hints file: the root's NS records and their addresses, in
// zone-file syntax. The file's name appears in errors.
func Parse(r io.Reader, file string) ([]Server, error) {
	sets, err := readSets(r, file)
	if err != nil {
		return nil, err
	}
	var servers []Server
	if ns := wire.Find(sets, wire.Root, wire.TypeNS); ns != nil {
		for rdata := range ns.Data.All {
			name, _, _ := wire.ReadName(rdata)
			if addrs := addressesOf(sets, name); addrs != nil {
				servers = append(servers, Server{Name: name, Addrs: addrs})
			}
		}
	}
	if servers == nil {
		const remedy = `it needs NS records for "." and A or AAAA records for their names`
		return nil, errors.New(file + ": no root server with an address; " + remedy)
	}
	return servers, nil
}

func readSets(r io.Reader, file string) (sets []wire.RRset, err error) {
	parser := dns.NewZoneParser(r, ".", file)
	parser.SetDefaultTTL(3600)
	for range maxRecords + 1 {
		rr, ok := parser.Next()
		if !ok {
			return sets, parser.Err()
		}
		set, err := wire.FromRR(rr)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", file, err)
		}
		sets = wire.Merge(sets, set.Name, set.Type, set.TTL, set.Data.First())
	}
	return nil, fmt.Errorf("%s: more than %d records", file, maxRecords)
}

func addressesOf(sets []wire.RRset, name wire.Name) (addrs []netip.Addr) {
	for i := range sets {
		if sets[i].Name == name {
			addrs = slices.AppendSeq(addrs, sets[i].Addresses)
		}
	}
	return addrs
}
