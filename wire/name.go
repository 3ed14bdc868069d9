package wire

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/miekg/dns"
)

// Name is a domain name in uncompressed wire form, in lower case, so that two
// names are equal when they are ==. The zero Name is no name at all.
type Name string

// Root is the name ".".
const Root Name = "\x00"

const (
	// MaxNameLen is the longest name, in bytes (RFC 1035 §3.1).
	MaxNameLen  = 255
	maxLabelLen = 63
	maxLabels   = 127

	pointerTag = 0xC0 // the top bits of a compression pointer's first byte

	letters = 26
	caseBit = 0x20 // set in a lower-case ASCII letter
)

var errBadName = errors.New("malformed name")

// ParseName reads a name in zone-file syntax. The final dot is optional.
func ParseName(text string) (Name, error) {
	if text == "" {
		return "", errors.New("the name is empty")
	}
	var buf [MaxNameLen + 1]byte
	n, err := dns.PackDomainName(dns.Fqdn(text), buf[:], 0, nil, false)
	if err != nil || n > MaxNameLen {
		const rule = "a label must have 1 to 63 bytes, and the whole at most 255"
		return "", fmt.Errorf("%.80q is not a domain name: "+rule, text)
	}
	lower(buf[:n])
	return Name(buf[:n]), nil
}

// MustName is ParseName for constants. It panics on a bad name.
func MustName(text string) Name {
	name, err := ParseName(text)
	if err != nil {
		panic(err)
	}
	return name
}

// ReadName reads the uncompressed name that starts b and returns what follows it.
func ReadName(b []byte) (name Name, rest []byte, ok bool) {
	n := nameLen(b)
	if n == 0 {
		return "", nil, false
	}
	var buf [MaxNameLen]byte
	lower(buf[:copy(buf[:], b[:n])])
	return Name(buf[:n]), b[n:], true
}

// nameLen returns the length of the uncompressed name that starts b, or 0.
func nameLen(b []byte) int {
	for i := 0; i < len(b) && i < MaxNameLen; i += int(b[i]) + 1 {
		if b[i] == 0 {
			return i + 1
		}
		if b[i] > maxLabelLen {
			break
		}
	}
	return 0
}

// lower folds ASCII letters. Length bytes are below 'A', so whole names are safe.
func lower(b []byte) {
	for i, c := range b {
		if c-'A' < letters {
			b[i] = c | caseBit
		}
	}
}

// String returns the name in zone-file syntax, with its final dot.
func (n Name) String() string {
	text, _, err := dns.UnpackDomainName([]byte(n), 0)
	if err != nil {
		return ""
	}
	return text
}

// MarshalText implements encoding.TextMarshaler.
func (n Name) MarshalText() ([]byte, error) { return []byte(n.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (n *Name) UnmarshalText(text []byte) (err error) {
	*n = ""
	if len(text) > 0 {
		*n, err = ParseName(string(text))
	}
	return err
}

// Parent returns n without its first label. The root is its own parent.
func (n Name) Parent() Name {
	if len(n) <= 1 {
		return Root
	}
	return n[1+int(n[0]):]
}

// FirstLabel returns the bytes of the leftmost label.
func (n Name) FirstLabel() string {
	if len(n) <= 1 {
		return ""
	}
	return string(n[1 : 1+int(n[0])])
}

// Child returns label.n, or false if that is not a legal name.
func (n Name) Child(label string) (Name, bool) {
	if label == "" || len(label) > maxLabelLen || 1+len(label)+len(n) > MaxNameLen {
		return "", false
	}
	b := append(append(make([]byte, 0, 1+len(label)+len(n)), byte(len(label))), label...)
	lower(b)
	return Name(append(b, n...)), true
}

// Wildcard returns *.n. Callers use it on an ancestor of a legal name, where it always fits.
func (n Name) Wildcard() Name { return "\x01*" + n }

// Labels counts the labels; the root has none.
func (n Name) Labels() int {
	count := 0
	for ; len(n) > 1; n = n.Parent() {
		count++
	}
	return count
}

// Suffix returns the ancestor of n that has the given number of labels, or n if it has no more.
func (n Name) Suffix(labels int) Name {
	for extra := n.Labels() - labels; extra > 0; extra-- {
		n = n.Parent()
	}
	return n
}

// Within reports whether n is zone or lies below it.
func (n Name) Within(zone Name) bool {
	for len(n) > len(zone) && len(n) > 1 {
		n = n.Parent()
	}
	return n == zone
}

// Below reports whether n lies strictly below zone.
func (n Name) Below(zone Name) bool { return n != zone && n.Within(zone) }

// Ancestors yields n, its parent, and so on up to the root.
func (n Name) Ancestors(yield func(Name) bool) {
	for yield(n) && len(n) > 1 {
		n = n.Parent()
	}
}

// CommonAncestor returns the longest name that both n and other are within.
func (n Name) CommonAncestor(other Name) Name {
	for n != other {
		if len(n) > len(other) {
			n = n.Parent()
		} else {
			other = other.Parent()
		}
	}
	return n
}

// Rebase replaces the ancestor from with to, as a DNAME does. It returns false if the result is too long.
func (n Name) Rebase(from, to Name) (Name, bool) {
	prefix := n[:len(n)-len(from)]
	if len(prefix)+len(to) > MaxNameLen {
		return "", false
	}
	return prefix + to, true
}

// Compare orders names canonically (RFC 4034 §6.1).
func (n Name) Compare(other Name) int {
	var bufA, bufB [maxLabels]uint8
	a, b := n.labelStarts(bufA[:0]), other.labelStarts(bufB[:0])
	for i, j := len(a)-1, len(b)-1; i >= 0 && j >= 0; i, j = i-1, j-1 {
		if order := strings.Compare(n[a[i]:].FirstLabel(), other[b[j]:].FirstLabel()); order != 0 {
			return order
		}
	}
	return cmp.Compare(len(a), len(b))
}

func (n Name) labelStarts(starts []uint8) []uint8 {
	for i := 0; i < len(n)-1; i += int(n[i]) + 1 {
		starts = append(starts, uint8(i))
	}
	return starts
}

// appendName decompresses the name at msg[off:] onto dst, keeping its case,
// and returns the offset that follows it.
func appendName(dst, msg []byte, off int) (out []byte, next int, err error) {
	start := len(dst)
	for hops := 0; off < len(msg) && hops <= maxLabels; {
		size := int(msg[off])
		switch {
		case size == 0:
			return append(dst, 0), cmp.Or(next, off+1), nil
		case size >= pointerTag && off+1 < len(msg):
			next = cmp.Or(next, off+2)
			off = (size&^pointerTag)<<8 | int(msg[off+1])
			hops++
		case size > maxLabelLen || off+1+size > len(msg) || len(dst)-start+size+2 > MaxNameLen:
			return nil, 0, errBadName
		default:
			dst = append(dst, msg[off:off+1+size]...)
			off += 1 + size
		}
	}
	return nil, 0, errBadName
}
