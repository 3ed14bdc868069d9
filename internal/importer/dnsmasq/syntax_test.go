package dnsmasq

import (
	"slices"
	"strings"
	"testing"
)

// FuzzFields checks that the fields of a value, once quoted, are read back as themselves.
func FuzzFields(f *testing.F) {
	f.Add(`a.example , "one, \"two\"\t" three,,#4 # a comment`)
	escape := strings.NewReplacer(`\`, `\\`, `"`, `\"`)
	f.Fuzz(func(t *testing.T, value string) {
		fields, err := splitFields(value)
		if err != nil {
			return
		}
		var quoted []string
		for _, field := range fields {
			quoted = append(quoted, `"`+escape.Replace(field)+`"`)
		}
		if again, err := splitFields(strings.Join(quoted, " , ") + " # ours"); !slices.Equal(again, fields) {
			t.Errorf("%q was read again as %q, %v", fields, again, err)
		}
	})
}
