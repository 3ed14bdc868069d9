package local

import (
	"io"
	"net/netip"
	"strings"

	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/internal/policy/names"
	"github.com/rootward/rootward/internal/policy/zonefile"
	"github.com/rootward/rootward/wire"
)

// eachLine gives read each line of a file. What it returns as the offending text, with a problem, ends the reading.
func eachLine(r io.Reader, name string, read func(line string) (text, problem string)) error {
	number := 0
	for line, err := range files.Lines(r, zonefile.MaxFileSize) {
		number++
		if err != nil {
			return err
		}
		if text, problem := read(string(line)); problem != "" {
			return files.ErrorAt(name, number, string(line), text, problem)
		}
	}
	return nil
}

// ReadHosts reads a hosts file. The first name given for an address is also its PTR.
func ReadHosts(r io.Reader, name string) (*Data, error) {
	d := newData()
	return d, eachLine(r, name, d.addHost)
}

func (d *Data) addHost(line string) (text, problem string) {
	line, _, _ = strings.Cut(line, "#")
	words := strings.Fields(line)
	if len(words) == 0 {
		return "", ""
	}
	addr, err := netip.ParseAddr(words[0])
	if err != nil {
		return words[0], "not an IP address"
	}
	addr = addr.WithZone("")
	if len(words) == 1 {
		return words[0], "no name follows the address"
	}
	for _, word := range words[1:] {
		name, err := names.Parse(word)
		if err != nil || name == wire.Root || strings.ContainsAny(word, ",;:/") {
			return word, "not a host name"
		}
		records := []wire.RRset{wire.AddressRRset(name, looseTTL, addr)}
		ptr := pointer(addr, looseTTL, name)
		isOneHost := !addr.IsUnspecified() && name.FirstLabel() != "*"
		if isOneHost && d.loose.Get(ptr.Name, wire.TypePTR) == nil {
			records = append(records, ptr)
		}
		for _, record := range records {
			if err := d.add(zonefile.Record{RRset: record}, d.loose); err != nil {
				return word, err.Error()
			}
		}
	}
	return "", ""
}
