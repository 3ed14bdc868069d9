package config

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/rootward/rootward/internal/testing/encodings"
)

func load(t *testing.T, text string, s Sources) (*Config, error) {
	s.File = filepath.Join(t.TempDir(), "c.yaml")
	if err := os.WriteFile(s.File, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	c, err := s.Load()
	if c != nil {
		c.File = ""
		c.Text = ""
		c.given = nil
	}
	return c, err
}

func TestDefaults(t *testing.T) {
	c, err := Sources{}.Load()
	if err != nil || c.Cache.Size != 64<<20 || c.Cache.MaxTTL != 24*time.Hour || !c.DNSSEC.Validate || c.Given("listen.dns") || len(c.Allow.Prefixes()) != 9 {
		t.Fatalf("got %+v, %v", c, err)
	}
	c.Text = ""
	c.given = nil
	for _, text := range []string{"", "# nothing\n", "---\n", "cache:\nresolver:\n", DefaultText} {
		if got, err := load(t, text, Sources{}); err != nil || !reflect.DeepEqual(got, c) {
			t.Errorf("%.20q: got %+v, %v", text, got, err)
		}
	}
}

func TestAFileReadsTheSameHoweverItWasSaved(t *testing.T) {
	const text = "# b\nlisten:\n  dns: [\"127.0.0.1:54\"]\ncache: {size: 2MiB}\ndnssec:\n  validate: false\n  insecure:\n    - bücher.example\n"
	want, _ := load(t, text, Sources{})
	variants := encodings.Variants(text)
	variants["as typed"] = []byte("Listen:\n  DNS: 127.0.0.1:54\nCache: {Size: 2 mib}\nDNSSEC: {Validate: No, Insecure: XN--BCHER-KVA.example.}")
	for name, raw := range variants {
		if got, err := load(t, string(raw), Sources{}); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestALegacyCodePageIsRefusedExceptInComments(t *testing.T) {
	if _, err := load(t, "# Gr\xfc\xdfe\ncache: {size: 2MiB} # gro\xdf\n", Sources{}); err != nil {
		t.Errorf("in comments: %v", err)
	}
	for _, line := range []string{
		"state_dir: /home/j\xfcrgen", "state_dir: \"/home/j\xfcrgen\"", "local: {hosts: ['b\xfcro']}",
		"local: {records: [a.lan TXT gr\xfc\xdfe]}", "cache:\xa0{size: 2MiB}",
	} {
		_, err := load(t, "# f\xfcr uns\n"+line, Sources{})
		if !regexp.MustCompile(`c.yaml:2:\d+: .*save the file as UTF-8`).MatchString(fmt.Sprint(err)) {
			t.Errorf("%q: got %v", line, err)
		}
	}
}

func TestAColonInAListNeedsNoQuotes(t *testing.T) {
	const quoted = `listen: {dns: ["127.0.0.1:54", "::1", ":55" ], dot: [ "localhost:853"]}
forwards: [{zone: a, servers: ["2001:db8::1", "192.0.2.1:53",
  "tls://192.0.2.1:8853#a.example", "64:ff9b::1"]}]
views: [{clients: ["fe80::/10"], local: {records: ["a.lan AAAA fd00::1"]}}]`
	want, _ := load(t, quoted, Sources{})
	if got, err := load(t, strings.ReplaceAll(quoted, `"`, ""), Sources{}); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
	c, err := load(t, `{"local":{"zones":["file":a, file: b]}} # `+strings.Repeat("[", 99), Sources{})
	if err != nil || len(c.Local.Zones) != 2 || filepath.Base(string(c.Local.Zones[0].File)) != "a" {
		t.Errorf("pairs in a list: got %+v, %v", c, err)
	}
}

func TestErrorsAreOneLineWithThePlaceAndTheCause(t *testing.T) {
	for text, want := range map[string]string{
		"cache:\n  sise: 1MiB":           `:2:3: unknown key "cache.sise"; the nearest known key is "cache.size"`,
		"serve_stale: true":              `nearest known key is "resolver.serve_stale"`,
		"stubs:\n- {zone: a, server: b}": `nearest known key is "stubs.servers"`,
		"stubs: [{zone: a}]":             `each of stubs needs "servers"`,
		"cache: {size: lots}":            `:1:15: cache.size: want a size such as 64MiB, up to 256GiB: "lots"`,
		"\ncache: {size: 1KiB}":          ":2: cache.size must be at least 1MiB",
		"cache: 5":                       "cache takes keys and values",
		"cache: {size: [1]}":             "cache.size takes a single value",
		"listen: {dns: [example.com]}":   "listen.dns: want an address",
		"allow: [10.0.0.0/40]":           "allow: want loopback",
		"log: {format: xml}":             "want one of text, json",
		"resolver: {ipv4: maybe}":        "want true or false",
		"cache: {}\nCache: {}":           "cache is given twice",
		"cache:\n\tsize: 1":              ":2:",
		"dnssec: {trust_anchors: [x]}":   "dnssec.trust_anchors: trust anchor",
		strings.Repeat("[", 100):         "nest more than",
	} {
		if _, err := load(t, text, Sources{}); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestFlagsOverrideVariablesOverrideTheFile(t *testing.T) {
	c, err := load(t, "cache: {size: 2MiB, min_ttl: 1, max_ttl: 1d}\nresolver: {root_hints: hints}", Sources{
		Env: []string{
			"ROOTWARD_CACHE_SIZE=3MiB",
			"ROOTWARD_CACHE_MIN_TTL=2s",
			"ROOTWARD_LISTEN_DNS=[::1]:1, , :2, ",
			"ROOTWARD_FORWARDS=[{zone: ., servers: ['::1']}]",
		},
		Set: []string{"cache.size=4MiB"},
	})
	if err != nil {
		t.Fatal(err)
	}
	got := fmt.Sprint(c.Cache.Size>>20, c.Cache.MinTTL, c.Cache.MaxTTL, c.Listen.DNS[0].Expand(0), c.Listen.DNS[1].Expand(0), c.Forwards[0].Servers)
	if want := "4 2s 24h0m0s [[::1]:1] [0.0.0.0:2 [::]:2] [::1]"; got != want || !filepath.IsAbs(string(c.Resolver.RootHints)) {
		t.Errorf("got %s and %s", got, c.Resolver.RootHints)
	}
	if _, err := (Sources{Env: []string{"ROOTWARD_RESOLVER_IPV6=x"}}).Load(); err == nil || !strings.Contains(err.Error(), "ROOTWARD_RESOLVER_IPV6") {
		t.Errorf("got %v", err)
	}
}

func TestEveryExampleInTheDocsLoadsAndEveryKeyIsDocumented(t *testing.T) {
	pages, _ := filepath.Glob("../../docs/*.md")
	for _, page := range append(pages, "../../README.md") {
		text, _ := os.ReadFile(page)
		for _, block := range regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllSubmatch(text, -1) {
			if _, err := load(t, string(block[1]), Sources{}); err != nil {
				t.Errorf("%s: %v", page, err)
			}
		}
	}
	reference, _ := os.ReadFile("../../docs/configuration.md")
	for _, key := range allKeys(reflect.TypeFor[Config](), "") {
		if last := key[strings.LastIndex(key, ".")+1:]; !regexp.MustCompile("[`.]" + last + "[`.]").Match(reference) {
			t.Errorf("%s is not in docs/configuration.md", key)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(DefaultText)
	f.Add("allow: &a [private]\nstubs: [{zone: a, servers: *a}]")
	f.Fuzz(func(t *testing.T, text string) {
		if err := (&decoder{file: "f"}).decodeText(text, reflect.ValueOf(new(Config)).Elem(), ""); err != nil && !strings.HasPrefix(err.Error(), "f:") {
			t.Fatalf("the error does not name the file: %v", err)
		}
	})
}
