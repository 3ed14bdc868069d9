package wire

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/net/idna"
)

// ParseIDN is ParseName for a name that may be international.
func ParseIDN(text string) (Name, error) {
	ascii, err := ToASCII(text)
	if err != nil {
		return "", err
	}
	return ParseName(ascii)
}

// ToASCII applies IDNA 2008 to the labels that need it, and leaves the rest, such as "*" and "_tcp", alone.
func ToASCII(text string) (string, error) {
	if isASCII(text) {
		return text, nil
	}
	if !utf8.ValidString(text) {
		return "", fmt.Errorf("%.80q is not UTF-8", text)
	}
	labels := strings.Split(text, ".")
	for i, label := range labels {
		if isASCII(label) {
			continue
		}
		var err error
		labels[i], err = idna.Lookup.ToASCII(label)
		if err != nil {
			return "", fmt.Errorf("%.80q is not a valid international name: %w", text, err)
		}
	}
	return strings.Join(labels, "."), nil
}

func isASCII(text string) bool {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}
