package anchors

// Reading trust anchors from the files that systems and other resolvers keep.

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/internal/files"
)

const (
	maxFileSize    = 1 << 20
	maxFileRecords = 1000
)

// ReadFile returns as text the DS and DNSKEY records of a file in zone-file syntax. It leaves out revoked keys,
// and those that Unbound's comments say are not to be trusted. A file with no anchor is an error.
func ReadFile(path string) (anchors []string, err error) {
	text, err := files.ReadText(path, maxFileSize)
	if err != nil {
		return nil, err
	}
	parser := dns.NewZoneParser(strings.NewReader(unindent(string(text))), ".", path)
	parser.SetDefaultTTL(0)
	count := 0
	for rr, ok := parser.Next(); ok; rr, ok = parser.Next() {
		count++
		if count > maxFileRecords {
			return nil, fmt.Errorf("%s: it may hold %d records", path, maxFileRecords)
		}
		if err := checkAnchor(rr); err != nil {
			return nil, fmt.Errorf("%s: record %d: %w", path, count, err)
		}
		if !isRevoked(rr) && trustedByUnbound(parser.Comment()) {
			anchors = append(anchors, rr.String())
		}
	}
	switch {
	case parser.Err() != nil:
		return nil, fmt.Errorf("%w; want DS or DNSKEY records in zone-file syntax", parser.Err())
	case anchors == nil:
		return nil, fmt.Errorf("%s: it holds no DS or DNSKEY record that can be trusted", path)
	}
	return anchors, nil
}

// unindent keeps a pasted record's owner from being read as its type: to a zone file, an indent means "same owner".
func unindent(text string) string {
	return regexp.MustCompile(`(?m)^[ \t]+([^\s;]*\.[ \t])`).ReplaceAllString(text, "$1")
}

// checkAnchor also catches the commonest signs of a file that was cut short.
func checkAnchor(rr dns.RR) error {
	// A stray mark before the dot would make the root's key that of some other zone, and leave the root unvalidated.
	if owner := rr.Header().Name; !regexp.MustCompile(`^[\w./-]+$`).MatchString(owner) {
		return fmt.Errorf("%+.60q is not a zone's name in letters, digits and hyphens", owner)
	}
	switch record := rr.(type) {
	case *dns.DS:
		hexDigits := map[uint8]int{dns.SHA1: 40, dns.SHA256: 64, dns.SHA384: 96}
		if want, known := hexDigits[record.DigestType]; known && len(record.Digest) != want {
			return fmt.Errorf("its digest has %d digits, not %d", len(record.Digest), want)
		}
		if record.Digest == "" {
			return errors.New("it has no digest")
		}
	case *dns.DNSKEY:
		if record.PublicKey == "" {
			return errors.New("it has no key")
		}
	}
	_, err := dnssec.ParseAnchors([]string{rr.String()})
	return err
}

func isRevoked(rr dns.RR) bool {
	key, isKey := rr.(*dns.DNSKEY)
	return isKey && key.Flags&dns.REVOKE != 0
}

// trustedByUnbound reads the RFC 5011 state in an auto-trust-anchor-file. A record with none is trusted.
func trustedByUnbound(comment string) bool {
	const valid, missing = "2", "3"
	state := regexp.MustCompile(`(?i);\s*state=(\d+)`).FindStringSubmatch(comment)
	return state == nil || state[1] == valid || state[1] == missing
}
