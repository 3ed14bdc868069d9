package local

import (
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"io"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/internal/policy/zone"
	"github.com/rootward/rootward/internal/policy/zonefile"
	"github.com/rootward/rootward/wire"
)

// The defaults of tinydns-data.
const (
	tinyNSTTL   = 259200
	tinyTTL     = 86400
	tinySOATTL  = 2560
	tinyRefresh = 16384
	tinyRetry   = 2048
	tinyExpire  = 1048576
	tinyTXTPart = 127

	taiEpoch = 1<<62 + 10
	// maxRecordsPerName keeps the merging of a name's records, which each query does, short.
	maxRecordsPerName = 1000
)

// ReadTinydns reads a data file. Serial is that of SOA records which give none.
func ReadTinydns(r io.Reader, name string, serial uint32, now func() time.Time) (*Tinydns, error) {
	t := &Tinydns{
		records:   map[wire.Name][]tinyRecord{},
		locations: map[netip.Prefix]string{},
		weights:   weights{},
		now:       now,
	}
	return t, eachLine(r, func(number int, written string) error {
		line := strings.TrimSpace(written)
		if line == "" || line[0] == '#' || line[0] == '-' {
			return nil
		}
		separator := ":" // a name holds neither, so the first to come is the line's own
		if i := strings.IndexAny(line[1:], ":,"); i >= 0 {
			separator = line[1+i : 2+i]
		}
		l := tinyLine{data: t, serial: serial, fields: strings.Split(line[1:], separator)}
		l.read(line[:1])
		if l.problem != "" {
			return files.ErrorAt(name, number, written, l.offending, l.problem)
		}
		return nil
	})
}

// tinyLine reads the fields of one line, and keeps the first fault.
type tinyLine struct {
	data               *Tinydns
	serial             uint32
	fields             []string
	offending, problem string
}

func (l *tinyLine) fault(text, problem string) {
	if l.problem == "" {
		l.offending = text
		l.problem = problem
	}
}

func (l *tinyLine) field(i int) string {
	if i < len(l.fields) {
		return l.fields[i]
	}
	return ""
}

// read takes the fields by their places in the formats of tinydns-data, counted from the owner at 0.
func (l *tinyLine) read(kind string) {
	if kind == "%" {
		l.data.locations[l.prefix(1)] = unescape(l.field(0))
		return
	}
	owner := l.name(l.field(0))
	switch kind {
	case ".":
		primary := l.nameServer(owner)
		l.impliedSOA(owner, primary)
	case "&":
		l.nameServer(owner)
	case "+", "3":
		addr := l.host(owner)
		l.weigh(owner, addr)
	case "=", "6":
		addr := l.host(owner)
		l.add(pointer(addr, 0, owner), 2, tinyTTL)
		l.weigh(owner, addr)
	case "@":
		target := l.serverName(2, "mx", 4)
		l.add(wire.NewRRset(owner, wire.TypeMX, 0, append(l.shorts(3), target...)), 4, tinyTTL)
	case "S":
		target := l.serverName(2, "srv", 6)
		l.add(wire.NewRRset(owner, wire.TypeSRV, 0, append(l.shorts(4, 5, 3), target...)), 6, tinyTTL)
	case "'":
		l.add(wire.NewRRset(owner, wire.TypeTXT, 0, characterStrings(unescape(l.field(1)))), 2, tinyTTL)
	case "^":
		l.add(wire.NewRRset(owner, wire.TypePTR, 0, []byte(l.name(l.field(1)))), 2, tinyTTL)
	case "C":
		l.add(wire.NewRRset(owner, wire.TypeCNAME, 0, []byte(l.name(l.field(1)))), 2, tinyTTL)
	case "Z":
		numbers := [5]uint32{
			l.number(3, l.serial, 32),
			l.number(4, tinyRefresh, 32),
			l.number(5, tinyRetry, 32),
			l.number(6, tinyExpire, 32),
			l.number(7, tinySOATTL, 32),
		}
		l.add(zone.SOA(owner, 0, l.name(l.field(1)), l.name(l.field(2)), numbers), 8, tinySOATTL)
	case ":":
		l.generic(owner)
	default:
		// This replaces any fault in the owner, which means nothing on such a line.
		l.offending = kind
		l.problem = "not a kind of line that is understood"
	}
}

// add takes the TTL, the timestamp and the location from three fields in a row.
func (l *tinyLine) add(set wire.RRset, first int, defaultTTL uint32) {
	set.TTL = l.number(first, defaultTTL, 31)
	r := tinyRecord{RRset: set, stamp: l.stamp(first + 1), location: unescape(l.field(first + 2))}
	if len(l.data.records[set.Name]) >= maxRecordsPerName || len(set.Data) > wire.MaxMessageLen {
		l.fault(l.field(0), "a name may have 1,000 records of 64 KiB at most")
	}
	if l.problem != "" {
		return
	}
	l.data.records[set.Name] = append(l.data.records[set.Name], r)
	l.data.Count++
	for above := range set.Name.Parent().Ancestors {
		if _, known := l.data.records[above]; !known {
			l.data.records[above] = nil
		}
	}
}

func (l *tinyLine) nameServer(owner wire.Name) (target wire.Name) {
	target = l.serverName(2, "ns", 3)
	l.add(wire.NewRRset(owner, wire.TypeNS, 0, []byte(target)), 3, tinyNSTTL)
	return target
}

// impliedSOA adds the SOA of a "." line. It has a TTL of its own, unless the line's is 0.
func (l *tinyLine) impliedSOA(owner, primary wire.Name) {
	if l.problem != "" {
		return
	}
	const ttlField = 3
	ttl := tinySOATTL
	if l.number(ttlField, tinyNSTTL, 31) == 0 {
		ttl = 0
	}
	l.fields = append(l.fields, make([]string, ttlField)...) // the line may end before that field
	l.fields[ttlField] = strconv.Itoa(ttl)
	numbers := [5]uint32{l.serial, tinyRefresh, tinyRetry, tinyExpire, tinySOATTL}
	l.add(zone.SOA(owner, 0, primary, l.name("hostmaster."+l.field(0)), numbers), ttlField, 0)
}

// serverName expands a short name to x.kind.owner, and adds its address if field 1 has one.
func (l *tinyLine) serverName(i int, kind string, ttlField int) wire.Name {
	text := l.field(i)
	if !strings.Contains(text, ".") {
		text += "." + kind + "." + l.field(0)
	}
	name, defaultTTL := l.name(text), uint32(tinyTTL)
	if kind == "ns" {
		defaultTTL = tinyNSTTL
	}
	if l.field(1) != "" {
		l.add(wire.AddressRRset(name, 0, l.address(1)), ttlField, defaultTTL)
	}
	return name
}

func (l *tinyLine) host(owner wire.Name) netip.Addr {
	addr := l.address(1)
	l.add(wire.AddressRRset(owner, 0, addr), 2, tinyTTL)
	return addr
}

// weigh notes the weight of a host's address, if the line gives one.
func (l *tinyLine) weigh(owner wire.Name, addr netip.Addr) {
	weight := l.field(5)
	if weight == "" {
		return
	}
	set := wire.AddressRRset(owner, 0, addr)
	if err := l.data.weights.set(&set, weight); err != nil {
		l.fault(weight, err.Error())
	}
}

func (l *tinyLine) generic(owner wire.Name) {
	set := wire.NewRRset(owner, wire.Type(l.number(1, 0, 16)), 0, []byte(unescape(l.field(2))))
	if !zonefile.IsDataType(set.Type) {
		l.fault(l.field(1), "not a type of data")
	}
	if !wire.WellFormed(set.Type, set.Data.First()) {
		l.fault(l.field(2), "not the data of a "+set.Type.String()+" record")
	}
	l.add(set, 3, tinyTTL)
}

func (l *tinyLine) name(text string) wire.Name {
	ascii, err := wire.ToASCII(strings.TrimSpace(text))
	name, labels := wire.Root, strings.Split(ascii, ".")
	for i := len(labels) - 1; i >= 0; i-- {
		if labels[i] != "" {
			child, ok := name.Child(unescape(labels[i]))
			name = cmp.Or(child, name)
			if !ok || strings.ContainsAny(labels[i], " \t") {
				l.fault(text, "not a domain name")
			}
		}
	}
	if err != nil {
		l.fault(text, "not a valid international name")
	}
	return name
}

func (l *tinyLine) number(i int, fallback uint32, bits int) uint32 {
	text := strings.TrimSpace(l.field(i))
	if text == "" {
		return fallback
	}
	n, err := strconv.ParseUint(text, 10, bits)
	if err != nil {
		l.fault(text, "not a whole number of "+strconv.Itoa(bits)+" bits")
	}
	return uint32(n)
}

func (l *tinyLine) shorts(fields ...int) (rdata []byte) {
	for _, i := range fields {
		rdata = binary.BigEndian.AppendUint16(rdata, uint16(l.number(i, 0, 16)))
	}
	return rdata
}

// address also takes IPv6 as 32 hex digits, which is how lines with colons have to write it.
func (l *tinyLine) address(i int) netip.Addr {
	text := strings.TrimSpace(l.field(i))
	if raw, err := hex.DecodeString(text); err == nil && len(raw) == 16 {
		return netip.AddrFrom16([16]byte(raw))
	}
	addr, err := netip.ParseAddr(text)
	if err != nil {
		l.fault(text, "not an IP address (for IPv6, separate the fields with commas)")
		return netip.IPv4Unspecified()
	}
	return addr
}

// prefix reads the first numbers of an IPv4 address, or any prefix with a slash.
func (l *tinyLine) prefix(i int) netip.Prefix {
	text := strings.TrimSpace(l.field(i))
	if addr, err := netip.ParseAddr(text); err == nil {
		return netip.PrefixFrom(addr, addr.BitLen())
	}
	parts := strings.FieldsFunc(text, func(c rune) bool { return c == '.' })
	if !strings.Contains(text, "/") && len(parts) < 4 {
		text = strings.Join(append(parts, "0", "0", "0", "0")[:4], ".") + "/" + strconv.Itoa(8*len(parts))
	}
	prefix, err := netip.ParsePrefix(text)
	if err != nil {
		l.fault(l.field(i), "not an address prefix")
	}
	return prefix.Masked()
}

func (l *tinyLine) stamp(i int) int64 {
	text := strings.TrimSpace(l.field(i))
	if strings.Trim(text, "0") == "" {
		return 0
	}
	n, err := strconv.ParseInt(text, 16, 64)
	if err != nil || len(text) != 16 {
		l.fault(text, "not a TAI64 timestamp")
	}
	return n - taiEpoch
}

// unescape turns \ and up to three octal digits into a byte, and \ and anything else into that.
func unescape(text string) string {
	var out []byte
	for i := 0; i < len(text); i++ {
		c := text[i]
		if c == '\\' && i+1 < len(text) {
			i++
			c = text[i]
			if isOctal(c) {
				c -= '0'
				for digits := 1; digits < 3 && i+1 < len(text) && isOctal(text[i+1]); digits++ {
					i++
					c = c<<3 + text[i] - '0'
				}
			}
		}
		out = append(out, c)
	}
	return string(out)
}

func isOctal(c byte) bool { return c >= '0' && c <= '7' }

// characterStrings splits text into the strings of a TXT record, of which there is at least one.
func characterStrings(text string) (rdata []byte) {
	for first := true; first || text != ""; first = false {
		n := min(len(text), tinyTXTPart)
		rdata = append(rdata, byte(n))
		rdata = append(rdata, text[:n]...)
		text = text[n:]
	}
	return rdata
}
