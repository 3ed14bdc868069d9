package names

import (
	"fmt"
	"strings"
	"testing"
)

func TestAPastedURLStandsForItsHost(t *testing.T) {
	for text, want := range map[string]string{
		"WWW.example.com":                         "www.example.com.",
		" https://www.example.com/ ":              "www.example.com.",
		"HTTP://me:pw@www.example.com:8080/a@b%z": "www.example.com.",
		"https://www.example.com?to=http://b.org": "www.example.com.",
		"www.example.com/out?to=http://b.org":     "www.example.com.",
		"//www.example.com#top":                   "www.example.com.",
		"www.example.com:443":                     "www.example.com.",
		"me@example.com":                          "example.com.",
		"http://nas/":                             "nas.",
		"https://bücher.example/ä b":              "xn--bcher-kva.example.",
		"https://b%C3%BCcher.example":             "xn--bcher-kva.example.",

		".":                           ".",
		"*.example.com":               "*.example.com.",
		"_sip._udp.example.com":       "_sip._udp.example.com.",
		"1.0/25.2.0.192.in-addr.arpa": "1.0/25.2.0.192.in-addr.arpa.",
		`laser\@hall._ipp._tcp.lan`:   `laser\@hall._ipp._tcp.lan.`,

		"http://192.0.2.1:80/": "has no domain name",
		"http://[::1]:80/":     "has no domain name",
		"file:///etc/hosts":    "has no domain name",
		"https://a..b/":        "not a domain name",
	} {
		name, err := ParsePasted(text)
		refusedRightly := err != nil && strings.Contains(want, " ") && strings.Contains(err.Error(), want)
		if !refusedRightly && fmt.Sprint(name) != want {
			t.Errorf("%q: got %s, %v; want %s", text, name, err, want)
		}
	}
}
