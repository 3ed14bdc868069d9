package dnsmasq

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/rootward/rootward/internal/importer/draft"
	"github.com/rootward/rootward/wire"
)

const maxStringLen = 255

// records turns options and hosts files into local records.
type records struct {
	config *Config
	names  *draft.Names
	ttl    uint32
	named  map[netip.Addr]bool // addresses that have a PTR record

	expand      Option // expand-hosts, if given
	usualDomain wire.Name
	suffixes    []suffix
	mxTarget    string
}

func (c *Config) newRecords() *records {
	_, ttl := c.number("local-ttl")
	r := &records{config: c, names: c.draft.Names, ttl: uint32(ttl), named: map[netip.Addr]bool{}}
	r.expand, _ = c.last("expand-hosts")
	target, _ := c.last("mx-target")
	r.mxTarget = target.Value
	c.each("domain", r.domain)
	return r
}

func (r *records) addAll(hosts []HostLine) {
	c := r.config
	c.each("host-record", r.hostRecord)
	r.hostsFiles()
	for _, line := range hosts {
		c.draft.LeaveOut(line.At, r.addHostLine(line))
	}
	c.each("cname", r.alias)
	c.each("mx-host", r.mailExchanger)
	c.each("srv-host", r.service)
	c.each("txt-record", r.text)
	c.each("ptr-record", func(o Option) error { return r.add(o, "PTR %s", absolute(o.field(1))) })
	c.each("caa-record", func(o Option) error {
		value := strings.Join(o.fields[min(3, len(o.fields)):], ",")
		return r.add(o, "CAA %s %s %s", o.field(1), o.field(2), quoted(value))
	})
	c.each("naptr-record", func(o Option) error {
		texts := quoted(o.field(3)) + " " + quoted(o.field(4)) + " " + quoted(o.field(5))
		return r.add(o, "NAPTR %s %s %s %s", o.field(1), o.field(2), texts, absolute(o.field(6)))
	})
	c.each("dns-rr", r.arbitrary)
}

// noteOtherTypes tells of the first address for a name that a server may know too.
func (r *records) noteOtherTypes() {
	for _, record := range r.names.Records() {
		name := record.Set.Name
		domain := r.names.Enclosing(name)
		isForwarded := domain == nil || domain.Treatment == draft.Resolved
		isAddress := record.Set.Type == wire.TypeA || record.Set.Type == wire.TypeAAAA
		if isForwarded && isAddress && name.Labels() > 1 {
			r.config.draft.Note(record.At, "%s; %s is the first", draft.AddressesCountAsOne, draft.Text(name))
			return
		}
	}
}

// add adds a record for the name in the option's first field.
func (r *records) add(o Option, format string, args ...any) error {
	if !utf8.ValidString(o.Value) {
		return draft.ErrCodePage
	}
	owner, err := draft.ParseName(o.field(0))
	if err != nil {
		return err
	}
	record, err := draft.NewRecord(o.At, owner, fmt.Sprint(r.ttl, " ", fmt.Sprintf(format, args...)))
	if err == nil {
		r.names.AddRecord(record)
	}
	return err
}

// absolute writes a name as a zone file has it. One for DNS-SD may have spaces.
func absolute(name string) string {
	return strings.ReplaceAll(strings.TrimSuffix(name, "."), " ", `\032`) + "."
}

// quoted writes a string as a zone file has it.
func quoted(text string) string {
	out := []byte{'"'}
	for _, c := range []byte(text) {
		switch {
		case c == '"' || c == '\\':
			out = append(out, '\\', c)
		case c < ' ' || c > '~':
			out = fmt.Appendf(out, `\%03d`, c)
		default:
			out = append(out, c)
		}
	}
	return string(out) + `"`
}

// cutTTL takes a number from the end of some fields.
func (r *records) cutTTL(fields []string) (rest []string, ttl uint32) {
	if len(fields) > 0 {
		if n, err := parseNumber(fields[len(fields)-1], 31); err == nil {
			return fields[:len(fields)-1], uint32(n)
		}
	}
	return fields, r.ttl
}

// hostRecord reads NAME,...,ADDRESS,...[,TTL].
func (r *records) hostRecord(o Option) error {
	fields, ttl := r.cutTTL(o.fields)
	var names []wire.Name
	var addresses []netip.Addr
	for _, field := range fields {
		if addr, err := netip.ParseAddr(field); err == nil {
			addresses = append(addresses, addr)
		} else if field != "" {
			name, err := draft.ParseName(field)
			if err != nil {
				return err
			}
			names = append(names, name)
		}
	}
	if names == nil || addresses == nil {
		return errors.New("want a name and an address")
	}
	for _, name := range names {
		for _, addr := range addresses {
			r.addHost(o.At, name, addr, ttl)
		}
	}
	return nil
}

// alias reads ALIAS,...,TARGET[,TTL].
func (r *records) alias(o Option) error {
	fields, ttl := r.cutTTL(o.fields)
	if len(fields) < 2 {
		return errors.New("want an alias and its target")
	}
	target, err := draft.ParseName(fields[len(fields)-1])
	if err != nil {
		return err
	}
	for _, field := range fields[:len(fields)-1] {
		owner, err := draft.ParseName(field)
		if err != nil {
			return err
		}
		record, err := draft.NewRecord(o.At, owner, fmt.Sprintf("%d CNAME %s", ttl, target))
		if err != nil {
			return err
		}
		if owner.FirstLabel() == "*" {
			r.config.draft.Note(o.At, "Rootward takes this wildcard for every name below; dnsmasq may have ignored it")
		}
		r.names.AddRecord(record)
	}
	return nil
}

// mailExchanger reads NAME[[,HOST],PREFERENCE].
func (r *records) mailExchanger(o Option) error {
	host, preference := o.field(1), o.field(2)
	if _, err := parseNumber(host, 16); err == nil && preference == "" {
		host, preference = "", host
	}
	host = cmp.Or(host, r.mxTarget)
	if host == "" {
		return errors.New("name the mail host; dnsmasq took the machine's own name")
	}
	return r.add(o, "MX %s %s", cmp.Or(preference, "1"), absolute(host))
}

// service reads NAME[,TARGET[,PORT[,PRIORITY[,WEIGHT]]]].
func (r *records) service(o Option) error {
	if strings.Count(strings.TrimSuffix(o.field(0), "."), ".") == 1 && r.usualDomain != "" {
		o.fields = slices.Clone(o.fields)
		o.fields[0] = absolute(o.field(0)) + r.usualDomain.String()
	}
	priority, weight := cmp.Or(o.field(3), "0"), cmp.Or(o.field(4), "0")
	return r.add(o, "SRV %s %s %s %s", priority, weight, cmp.Or(o.field(2), "1"), absolute(o.field(1)))
}

func (r *records) text(o Option) error {
	var texts []string
	for _, field := range o.fields[min(1, len(o.fields)):] {
		for len(field) > maxStringLen {
			texts = append(texts, quoted(field[:maxStringLen]))
			field = field[maxStringLen:]
		}
		texts = append(texts, quoted(field))
	}
	return r.add(o, "TXT %s", cmp.Or(strings.Join(texts, " "), `""`))
}

// arbitrary reads NAME,TYPE,HEX.
func (r *records) arbitrary(o Option) error {
	data, err := hex.DecodeString(strings.NewReplacer(":", "", " ", "", "-", "").Replace(o.field(2)))
	if err != nil {
		return fmt.Errorf("%.60q is not bytes in hex", o.field(2))
	}
	return r.add(o, `TYPE%s \# %d %x`, o.field(1), len(data), data)
}
