package config

import (
	"encoding/hex"
	"errors"
	"strconv"
	"strings"

	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/internal/policy/names"
	"github.com/rootward/rootward/internal/policy/zonefile"
	"github.com/rootward/rootward/wire"
)

// Path is a file's name. One in the configuration file is relative to that file.
type Path string

// Name is a domain name, which may be typed in any script.
type Name struct{ wire.Name }

// UnmarshalText implements encoding.TextUnmarshaler.
func (n *Name) UnmarshalText(text []byte) (err error) {
	n.Name = ""
	if len(text) > 0 {
		n.Name, err = names.ParsePasted(string(text))
	}
	return err
}

// Record is one record in zone-file syntax.
type Record struct{ zonefile.Record }

// UnmarshalText implements encoding.TextUnmarshaler.
func (r *Record) UnmarshalText(text []byte) (err error) {
	r.Record, err = zonefile.One(string(text))
	return err
}

// BlockEntry is a line of a block list.
type BlockEntry string

// UnmarshalText implements encoding.TextUnmarshaler.
func (e *BlockEntry) UnmarshalText(text []byte) error {
	*e = BlockEntry(text)
	return block.NewSet().Entry(string(text))
}

// Texts returns names in zone-file syntax.
func Texts(list []Name) (texts []string) {
	for _, name := range list {
		texts = append(texts, name.String())
	}
	return texts
}

// Names returns names as the resolver takes them.
func Names(list []Name) (plain []wire.Name) {
	for _, name := range list {
		plain = append(plain, name.Name)
	}
	return plain
}

// Anchor is a DS or DNSKEY record as text.
type Anchor string

// UnmarshalText implements encoding.TextUnmarshaler.
func (a *Anchor) UnmarshalText(text []byte) error {
	*a = Anchor(text)
	_, err := dnssec.ParseAnchors([]string{string(text)})
	return err
}

// Secret is a key of 128 bits, written in hex. Empty text leaves it zero.
type Secret [16]byte

// UnmarshalText implements encoding.TextUnmarshaler.
func (s *Secret) UnmarshalText(text []byte) error {
	raw, err := hex.DecodeString(string(text))
	wrongLength := len(raw) != 0 && len(raw) != len(s)
	if err != nil || wrongLength {
		return errors.New("want 32 hex digits")
	}
	*s = Secret{}
	copy(s[:], raw)
	return nil
}

// Size is a number of bytes.
type Size int64

const maxSize = 256 << 30

// UnmarshalText implements encoding.TextUnmarshaler.
func (s *Size) UnmarshalText(text []byte) error {
	lower := strings.ToLower(string(text))
	digits := strings.TrimRight(lower, "kmgtib ")
	units := map[string]float64{
		"": 1, "b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9,
		"k": 1 << 10, "kib": 1 << 10, "m": 1 << 20, "mib": 1 << 20, "g": 1 << 30, "gib": 1 << 30,
	}
	unit, known := units[strings.TrimSpace(lower[len(digits):])]
	n, err := strconv.ParseFloat(digits, 64)
	inRange := n >= 0 && n*unit <= maxSize // false for NaN too
	if !known || err != nil || !inRange {
		return errors.New("want a size such as 64MiB, up to 256GiB")
	}
	*s = Size(n * unit)
	return nil
}
