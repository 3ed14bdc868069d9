package local

import (
	"errors"
	"io"
	"net/netip"
	"strings"

	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/internal/policy/names"
	"github.com/rootward/rootward/internal/policy/zonefile"
	"github.com/rootward/rootward/wire"
)

// eachLine gives read each line of a file, and its number. An error from read ends the reading.
func eachLine(r io.Reader, read func(number int, line string) error) error {
	number := 0
	for line, err := range files.Lines(r, zonefile.MaxFileSize) {
		number++
		if err == nil {
			err = read(number, string(line))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// ReadHosts reads a hosts file. The first name given for an address is also its PTR.
// As in the C library, an odd line is skipped, and an odd name does not take the others of its line along.
func ReadHosts(r io.Reader, name string) (*Data, error) {
	d := newData()
	return d, eachLine(r, func(number int, line string) error {
		d.addHostLine(line, func(text, problem string) {
			d.warnings.add(files.ErrorAt(name, number, line, text, "skipped: "+problem))
		})
		return nil
	})
}

func (d *Data) addHostLine(line string, skip func(text, problem string)) {
	line, _, _ = strings.Cut(line, "#")
	words := strings.Fields(line)
	if len(words) == 0 {
		return
	}
	addr, err := netip.ParseAddr(words[0])
	if err != nil {
		skip(words[0], "not an IP address")
		return
	}
	if len(words) == 1 {
		skip(words[0], "no name follows the address")
	}
	for _, word := range words[1:] {
		if err := d.addHost(addr.WithZone(""), word); err != nil {
			skip(word, err.Error())
		}
		if strings.Contains(word, ";") || strings.HasPrefix(word, "//") { // the rest is meant as a comment
			return
		}
	}
}

func (d *Data) addHost(addr netip.Addr, word string) error {
	name, err := names.Parse(word)
	if err != nil || name == wire.Root || strings.ContainsAny(word, ",;:/") {
		return errors.New("not a host name")
	}
	err = d.add(zonefile.Record{RRset: wire.AddressRRset(name, looseTTL, addr)}, d.loose)
	ptr := pointer(addr, looseTTL, name)
	isOneHost := !addr.IsUnspecified() && name.FirstLabel() != "*"
	if err == nil && isOneHost && d.loose.Get(ptr.Name, wire.TypePTR) == nil {
		return d.add(zonefile.Record{RRset: ptr}, d.loose)
	}
	return err
}
