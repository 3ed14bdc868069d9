package zonefile

// Spellings of a record's data that other servers take, and miekg/dns does not.

import (
	"strconv"
	"strings"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/policy/names"
	"github.com/rootward/rootward/wire"
)

// respell changes words in place, and returns them.
func (p *parser) respell(t wire.Type, words []string) ([]string, error) {
	change := func(to func(string) string, fields ...int) {
		for _, i := range fields {
			if i < len(words) {
				words[i] = to(words[i])
			}
		}
	}
	switch uint16(t) {
	case dns.TypeTXT, dns.TypeSPF, dns.TypeHINFO, dns.TypeCAA, dns.TypeURI:
		return words, nil // text, in which there is no name
	case dns.TypeNAPTR:
		change(quoted, 2, 3, 4)
	case dns.TypeDNSKEY, dns.TypeCDNSKEY, dns.TypeKEY:
		change(algorithmNumber, 2)
	case dns.TypeNSEC, dns.TypeNSEC3, dns.TypeCSYNC:
		for i := 1; i < len(words); i++ { // no field before the types is spelled like one
			change(numberedIfObsolete, i)
		}
	case dns.TypeSVCB, dns.TypeHTTPS:
		for i := 2; i < len(words); i++ {
			change(namedKey, i)
		}
	case dns.TypeRRSIG, dns.TypeSIG:
		change(numberedIfObsolete, 0)
		change(algorithmNumber, 1)
	case dns.TypeDS, dns.TypeCDS, dns.TypeDLV:
		change(algorithmNumber, 1)
		change(digestNumber, 2)
	case dns.TypeCERT:
		change(certificateType, 0)
		change(algorithmNumber, 2)
	case dns.TypeSOA:
		change(p.withFinalDot, 0, 1)
	case dns.TypeMX, dns.TypeSRV:
		change(p.withFinalDot, len(words)-1)
	}
	return words, toALabels(words)
}

func toALabels(words []string) error {
	for i, word := range words {
		if names.IsASCII(word) || strings.Contains(word, `"`) {
			continue
		}
		ascii, err := withALabels(word)
		if err != nil {
			return &fault{word, err.Error()}
		}
		words[i] = ascii
	}
	return nil
}

// withFinalDot mends a name within the zone, in a file that leaves out final dots.
func (p *parser) withFinalDot(word string) string {
	if p.dotlessApex == "" {
		return word
	}
	if name, err := names.Parse(word); err == nil && name.Within(p.dotlessApex) {
		return dns.Fqdn(word)
	}
	return word
}

func quoted(word string) string { return `"` + unquote(word) + `"` }

// namedKey is for the one parameter that people wrote by number until their servers knew its name (RFC 9461 §5).
func namedKey(word string) string {
	if path, ok := strings.CutPrefix(word, "key7="); ok {
		return "dohpath=" + path
	}
	return word
}

func certificateType(word string) string {
	if strings.EqualFold(word, "IPKIX") { // which the library misspells
		return strconv.Itoa(int(dns.CertIPIX))
	}
	return strings.ToUpper(word)
}

func algorithmNumber(word string) string {
	upper := strings.ToUpper(word)
	switch upper { // BIND's own names
	case "NSEC3DSA":
		upper = "DSA-NSEC3-SHA1"
	case "NSEC3RSASHA1":
		upper = "RSASHA1-NSEC3-SHA1"
	case "ECCGOST":
		upper = "ECC-GOST"
	}
	if number, known := dns.StringToAlgorithm[upper]; known {
		return strconv.Itoa(int(number))
	}
	return word
}

func digestNumber(word string) string {
	if number, known := dns.StringToHash[strings.ReplaceAll(strings.ToUpper(word), "-", "")]; known {
		return strconv.Itoa(int(number))
	}
	return word
}
