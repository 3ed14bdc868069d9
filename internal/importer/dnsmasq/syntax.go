package dnsmasq

import (
	"errors"
	"strings"

	"github.com/rootward/rootward/internal/importer/draft"
)

// Option is one line of dnsmasq.conf.
type Option struct {
	At    draft.Setting
	Name  string
	Value string
	// fields is the value, cut at the commas that are outside quotation marks.
	fields []string
}

// NewOption returns the option that a line name=value would give, if it had no quotation marks.
func NewOption(at draft.Setting, name, value string) Option {
	o := Option{At: at, Name: name, Value: strings.TrimSpace(value)}
	for field := range strings.SplitSeq(value, ",") {
		o.fields = append(o.fields, strings.TrimSpace(field))
	}
	return o
}

// field returns nothing for one that is missing.
func (o Option) field(i int) string {
	if i < len(o.fields) {
		return o.fields[i]
	}
	return ""
}

// parseLine returns an option without a name for a comment or a blank line.
func parseLine(at draft.Setting, line string) (Option, error) {
	line = strings.TrimSpace(line)
	end := strings.IndexAny(line, "= \t")
	if end < 0 {
		end = len(line)
	}
	name, rest := line[:end], strings.TrimSpace(line[end:])
	if line == "" || line[0] == '#' {
		return Option{}, nil
	}
	value, hasValue := strings.CutPrefix(rest, "=")
	isAlone := rest == "" || rest[0] == '#'
	isWellFormed := hasValue || isAlone
	if !isOptionName(name) || !isWellFormed {
		return Option{}, at.Errorf("want an option or option=value, not %.60q", line)
	}
	o := Option{At: at, Name: strings.ToLower(name)}
	if o.At.Name == "" {
		o.At.Name = name
	}
	if !hasValue {
		return o, nil
	}
	var err error
	o.fields, err = splitFields(value)
	if err != nil {
		return o, o.At.Errorf("%w", err)
	}
	o.Value = strings.Join(o.fields, ",")
	return o, nil
}

func isOptionName(text string) bool {
	const letters = "abcdefghijklmnopqrstuvwxyz"
	text = strings.ToLower(text)
	return strings.IndexAny(text, letters) == 0 && strings.Trim(text, letters+"0123456789-_") == ""
}

// splitFields also removes quotation marks, the spaces around fields, and a comment: a # after a space.
func splitFields(value string) (fields []string, err error) {
	var field strings.Builder
	for {
		rest := strings.TrimLeft(value, " \t")
		isSpaced := len(rest) < len(value)
		isComment := isSpaced && strings.HasPrefix(rest, "#")
		if rest == "" || isComment {
			return append(fields, field.String()), nil
		}
		if rest[0] == ',' {
			fields = append(fields, field.String())
			field.Reset()
			value = rest[1:]
			continue
		}
		if isSpaced && field.Len() > 0 {
			field.WriteByte(' ')
		}
		var word string
		word, value, err = cutWord(rest)
		if err != nil {
			return nil, err
		}
		field.WriteString(word)
	}
}

func cutWord(text string) (word, rest string, err error) {
	if text[0] == '"' {
		return cutQuoted(text[1:])
	}
	if end := strings.IndexAny(text, " \t,\""); end >= 0 {
		return text[:end], text[end:], nil
	}
	return text, "", nil
}

// cutQuoted returns the text up to the closing quotation mark, and what follows that.
func cutQuoted(text string) (quoted, rest string, err error) {
	const escapes, meanings = `"\tnebr`, "\"\\\t\n\x1b\b\r"
	var out []byte
	for i := 0; i < len(text); i++ {
		c := text[i]
		if c == '"' {
			return string(out), text[i+1:], nil
		}
		if c == '\\' && i+1 < len(text) && strings.IndexByte(escapes, text[i+1]) >= 0 {
			i++
			c = meanings[strings.IndexByte(escapes, text[i])]
		}
		out = append(out, c)
	}
	return "", "", errors.New("a quotation mark is not closed")
}
