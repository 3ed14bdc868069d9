package draft

import (
	"slices"
	"strconv"
	"strings"
)

const maxLineWidth = 100

// section is a YAML mapping that keeps its keys in the order in which they came.
type section struct {
	entries []*entry
}

// entry has a scalar, a list or a section. Its texts are YAML already.
type entry struct {
	key     string
	scalar  string
	items   []string
	present map[string]bool // the items; nil unless this is a list
	section section
}

// entry finds or makes the entry for a key with dots.
func (s *section) entry(key string) *entry {
	first, rest, nested := strings.Cut(key, ".")
	i := slices.IndexFunc(s.entries, func(e *entry) bool { return e.key == first })
	if i < 0 {
		i = len(s.entries)
		s.entries = append(s.entries, &entry{key: first})
	}
	if nested {
		return s.entries[i].section.entry(rest)
	}
	return s.entries[i]
}

func (s *section) has(key string) bool {
	first, rest, nested := strings.Cut(key, ".")
	for _, e := range s.entries {
		if e.key == first {
			return !nested || e.section.has(rest)
		}
	}
	return false
}

func (s *section) set(key, scalar string) { s.entry(key).scalar = scalar }

// add appends the items that a list does not have yet. Without any, it makes an empty list.
func (s *section) add(key string, items ...string) {
	e := s.entry(key)
	if e.present == nil {
		e.present = map[string]bool{}
	}
	for _, item := range items {
		if !e.present[item] {
			e.present[item] = true
			e.items = append(e.items, item)
		}
	}
}

// document returns the text, with the sections in the order of the manual.
func (s *section) document() string {
	order := strings.Fields(`listen tls allow admin limits server log history cache resolver dnssec stubs forwards
		network local block views`)
	slices.SortStableFunc(s.entries, func(a, b *entry) int {
		return slices.Index(order, a.key) - slices.Index(order, b.key)
	})
	var text strings.Builder
	for _, e := range s.entries {
		text.WriteString("\n")
		e.write(&text, "")
	}
	return text.String()
}

// asItem returns the section as an item of a list.
func (s *section) asItem() string {
	var text strings.Builder
	for _, e := range s.entries {
		e.write(&text, "")
	}
	return strings.TrimSuffix(text.String(), "\n")
}

func (e *entry) write(text *strings.Builder, indent string) {
	head := indent + e.key + ":"
	oneLine := head + " " + flowList(e.items)
	switch {
	case e.scalar != "":
		text.WriteString(head + " " + e.scalar + "\n")
	case e.present == nil:
		text.WriteString(head + "\n")
		for _, child := range e.section.entries {
			child.write(text, indent+"  ")
		}
	case len(oneLine) <= maxLineWidth && !slices.ContainsFunc(e.items, hasSpace):
		text.WriteString(oneLine + "\n")
	default:
		text.WriteString(head + "\n")
		for _, item := range e.items {
			text.WriteString(indent + "  - " + strings.ReplaceAll(item, "\n", "\n    "+indent) + "\n")
		}
	}
}

func hasSpace(text string) bool { return strings.Contains(text, " ") }

func flowList(items []string) string { return "[" + strings.Join(items, ", ") + "]" }

// quote returns text as a YAML scalar that can be read as nothing else.
func quote(text string) string {
	switch {
	case isPlain(text):
		return text
	case strings.ContainsAny(text, `"\`) && Printable(text) == text && !strings.Contains(text, "'"):
		return "'" + text + "'"
	}
	return strconv.Quote(text) // YAML has all of Go's escapes
}

func isPlain(text string) bool {
	const plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789./_-"
	reserved := []string{"", "null", "true", "false", "yes", "no", "on", "off"}
	if slices.Contains(reserved, strings.ToLower(text)) || strings.Trim(text, plain) != "" {
		return false
	}
	_, notNumber := strconv.ParseFloat(text, 64)
	return notNumber != nil && text[0] != '-' && text[0] != '.'
}

func quoteAll(texts []string) (quoted []string) {
	for _, text := range texts {
		quoted = append(quoted, quote(text))
	}
	return quoted
}
