// Package names reads domain names as people type them.
package names

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"github.com/rootward/rootward/wire"
)

// Parse reads a name in any letter case, with or without the final dot. International labels become A-labels.
func Parse(text string) (wire.Name, error) {
	ascii, err := wire.ToASCII(strings.TrimSpace(text))
	if err != nil {
		return "", err
	}
	if strings.ContainsAny(strings.ReplaceAll(ascii, `\ `, ""), " \t\n") {
		return "", fmt.Errorf("%.80q is not a domain name: it holds a space", text)
	}
	return wire.ParseName(ascii)
}

// IsASCII reports whether text has only seven-bit bytes.
func IsASCII(text string) bool {
	return !strings.ContainsFunc(text, func(c rune) bool { return c > unicode.MaxASCII })
}

// InURL applies wire.ToASCII to the host and the fragment of a server's URL.
// What is not a valid name is left for its reader to refuse.
func InURL(url string) string {
	if IsASCII(url) {
		return url
	}
	return regexp.MustCompile(`(^|//|#)[^:/#]+`).ReplaceAllStringFunc(url, func(match string) string {
		host := strings.TrimLeft(match, "/#")
		if ascii, err := wire.ToASCII(host); err == nil {
			return strings.TrimSuffix(match, host) + ascii
		}
		return match
	})
}
