// Package encodings saves a text in the ways that people's editors do.
package encodings

import (
	"bytes"
	"compress/gzip"
	"strings"

	"golang.org/x/text/encoding/unicode"
)

// Variants returns text, a file in which # or ; may start a comment, in forms that must all mean the same.
func Variants(text string) map[string][]byte {
	crlf := strings.ReplaceAll(text, "\n", "\r\n")
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) []byte {
		raw, _ := unicode.UTF16(order, mark).NewEncoder().Bytes([]byte(crlf))
		return raw
	}
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return map[string][]byte{
		"clean":                 []byte(text),
		"BOM":                   []byte("\uFEFF" + text),
		"CRLF":                  []byte(crlf),
		"CR":                    []byte(strings.ReplaceAll(text, "\n", "\r")),
		"UTF-16LE":              utf16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":              utf16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16 without a mark": utf16(unicode.LittleEndian, unicode.IgnoreBOM),
		"gzip":                  zipped.Bytes(),
		"no final newline":      []byte(strings.TrimSuffix(text, "\n")),
		"blank lines":           []byte("\n" + strings.ReplaceAll(text, "\n", "\n  \n")),
		"Latin-1 in a comment":  []byte(strings.NewReplacer("# b", "# b\xfccher", "; b", "; b\xfccher").Replace(text)),
	}
}
