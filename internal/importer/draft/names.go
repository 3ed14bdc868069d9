package draft

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/rootward/rootward/internal/policy/local"
	"github.com/rootward/rootward/internal/policy/names"
	"github.com/rootward/rootward/internal/policy/zone"
	"github.com/rootward/rootward/internal/policy/zonefile"
	"github.com/rootward/rootward/wire"
)

// Treatment is how the names of a domain are answered, when they have no record of their own.
type Treatment int

// The treatments.
const (
	// Resolved names are looked up as usual: an exception to a domain above.
	Resolved Treatment = iota
	// Private names do not exist, because the domain is the owner's.
	Private
	// Absent names do not exist. The domain may be the owner's or a blocked one; the formats do not say.
	Absent
	// Blocked names do not exist, because the domain is unwanted.
	Blocked
	Refused
	// Empty names exist, with no records.
	Empty
	// Redirected names all have the domain's Records.
	Redirected
)

// Domain is a name and all below it, or only those below if the name is a wildcard. The deepest domain decides.
type Domain struct {
	At        Setting
	Name      wire.Name
	Treatment Treatment
	Records   []Record
	// IsPrivate says of a redirected domain that it has no public records of other types either.
	IsPrivate bool
}

// Record is one record that Rootward can read.
type Record struct {
	At  Setting
	Set wire.RRset
	// data is the text that follows the owner.
	data string
}

// Names is what one view answers without asking anyone.
type Names struct {
	// Mode is block.mode, if the old resolver had such a setting.
	Mode string
	// Lists and AllowLists hold paths and URLs.
	Lists, AllowLists []string
	// Transparent is local.transparent.
	Transparent []string

	draft   *Draft
	records []Record
	domains map[wire.Name]*Domain
	order   []*Domain
	rules   []string
}

// NewNames returns an empty set of names, for a view.
func (d *Draft) NewNames() *Names { return &Names{draft: d, domains: map[wire.Name]*Domain{}} }

// Clone returns a copy without the lists.
func (n *Names) Clone() *Names {
	c := n.draft.NewNames()
	c.Mode = n.Mode
	c.Transparent = slices.Clone(n.Transparent)
	c.records = slices.Clone(n.records)
	c.rules = slices.Clone(n.rules)
	for _, domain := range n.order {
		c.SetDomain(*domain)
	}
	return c
}

// ParseName reads a domain name.
func ParseName(text string) (wire.Name, error) {
	if !utf8.ValidString(text) {
		return "", ErrCodePage
	}
	if text == "" || strings.ContainsAny(text, `,;:="'()$|^`) {
		return "", fmt.Errorf("%.80q is not a domain name", text)
	}
	return names.Parse(text)
}

// Text returns a name as people write it.
func Text(name wire.Name) string {
	if name == wire.Root {
		return "."
	}
	return strings.TrimSuffix(name.String(), ".")
}

// NewRecord checks a record. Its data is zone-file text, such as "300 A 192.0.2.1".
func NewRecord(at Setting, owner wire.Name, data string) (Record, error) {
	if !utf8.ValidString(data) {
		return Record{}, ErrCodePage
	}
	parsed, err := zonefile.One(Text(owner) + " " + data)
	return Record{At: at, Set: parsed.RRset, data: data}, err
}

// AddressRecord returns an A or AAAA record.
func AddressRecord(at Setting, owner wire.Name, ttl uint32, addr netip.Addr) Record {
	set := wire.AddressRRset(owner, ttl, addr)
	return Record{At: at, Set: set, data: fmt.Sprintf("%d %s %s", ttl, set.Type, addr.WithZone(""))}
}

// PointerRecord returns the PTR record that names an address.
func PointerRecord(at Setting, addr netip.Addr, ttl uint32, target wire.Name) Record {
	set := wire.NewRRset(reverseName(addr), wire.TypePTR, ttl, []byte(target))
	return Record{At: at, Set: set, data: fmt.Sprintf("%d PTR %s", ttl, target)}
}

// NullRecords returns the addresses that mean "nowhere".
func NullRecords(at Setting, owner wire.Name, ttl uint32) []Record {
	return []Record{
		AddressRecord(at, owner, ttl, netip.IPv4Unspecified()),
		AddressRecord(at, owner, ttl, netip.IPv6Unspecified()),
	}
}

func reverseName(addr netip.Addr) wire.Name { return local.ReverseName(addr) }

func (r Record) withOwner(owner wire.Name) Record {
	r.Set.Name = owner
	return r
}

// address returns the zero address for a record of another type.
func (r Record) address() netip.Addr {
	for addr := range r.Set.Addresses {
		return addr
	}
	return netip.Addr{}
}

// AddRecord adds a record that answers for its own name.
func (n *Names) AddRecord(r Record) { n.records = append(n.records, r) }

// Records returns those added so far.
func (n *Names) Records() []Record { return n.records }

// Domain returns the domain of exactly this name, or nil.
func (n *Names) Domain(name wire.Name) *Domain { return n.domains[name] }

// SetDomain adds a domain, or replaces that of its name.
func (n *Names) SetDomain(domain Domain) {
	if known := n.domains[domain.Name]; known != nil {
		*known = domain
		return
	}
	n.domains[domain.Name] = &domain
	n.order = append(n.order, &domain)
}

// Enclosing returns the deepest domain that holds a name, or nil.
func (n *Names) Enclosing(name wire.Name) *Domain {
	if own := n.domains[name]; own != nil {
		return own
	}
	return n.above(name)
}

// above is Enclosing without the name's own domain.
func (n *Names) above(name wire.Name) *Domain {
	for parent := name; parent != wire.Root; {
		parent = parent.Parent()
		if wildcard := n.domains[parent.Wildcard()]; wildcard != nil && wildcard.Name != name {
			return wildcard
		}
		if domain := n.domains[parent]; domain != nil {
			return domain
		}
	}
	return nil
}

// AddRule adds a rule in AdGuard's syntax, if Rootward can read it.
func (n *Names) AddRule(rule string) error {
	if err := CheckRule(rule); err != nil {
		return err
	}
	n.rules = append(n.rules, rule)
	return nil
}

// recordTexts leaves out, with a note, each record that cannot stand beside an earlier one.
func (n *Names) recordTexts(records []Record) (texts []string) {
	taken := zone.New(wire.Root)
	for _, r := range records {
		if err := taken.Add(r.Set); err != nil {
			n.draft.LeaveOut(r.At, err)
		} else {
			texts = append(texts, Text(r.Set.Name)+" "+r.data)
		}
	}
	return texts
}

// Host is one line of a hosts file.
type Host struct {
	Address netip.Addr
	Names   []wire.Name
}

// ParseHost reads a line of a hosts file. A comment or a blank line has no names.
func ParseHost(line string) (host Host, err error) {
	line, _, _ = strings.Cut(line, "#")
	words := strings.Fields(line)
	if len(words) == 0 {
		return host, nil
	}
	host.Address, err = netip.ParseAddr(words[0])
	if err != nil {
		return host, fmt.Errorf("%.80q is not an address", words[0])
	}
	if len(words) == 1 {
		return host, errors.New("no name follows the address")
	}
	for _, word := range words[1:] {
		name, err := ParseName(word)
		if err != nil {
			return Host{}, err
		}
		host.Names = append(host.Names, name)
	}
	return host, nil
}
