package config

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rootward/rootward/internal/testing/encodings"
)

// loadTree reads main.yaml, in a folder whose own name looks like a pattern.
func loadTree(t *testing.T, tree map[string]string) (*Config, error) {
	dir := filepath.Join(t.TempDir(), "etc[1]")
	for name, text := range tree {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return Sources{File: filepath.Join(dir, "main.yaml")}.Load()
}

func TestIncludedFilesOverrideValuesAndAddToLists(t *testing.T) {
	c, err := loadTree(t, map[string]string{
		"main.yaml":     "include: [d/*, absent/*.yaml, '*.yaml']\ncache: {size: 2MiB, min_ttl: 7}\ndnssec: {insecure: a}\nblock: {mode: refused}",
		"d/10.yaml":     "cache: {size: 3MiB}\ndnssec: {insecure: b}\ninclude: sub/more\nallow: 192.0.2.0/24",
		"d/sub/more":    "dnssec: {insecure: c}\nresolver: {root_hints: hints}\nviews: [{clients: any, block: {lists: x}}]",
		"d/20.yaml":     "cache: {size: 4MiB}\ndnssec:\n  insecure:\nblock: {mode: null}\nviews: [{clients: any, block: {lists: []}}]",
		"d/.#10.yaml":   "not: valid",
		"d/sub/ignored": "not: valid",
	})
	if err != nil {
		t.Fatal(err)
	}
	got := fmt.Sprint(c.Cache.Size>>20, c.Cache.MinTTL, Texts(c.DNSSEC.Insecure), c.Allow.Prefixes(), c.Block.Mode, len(c.Views), c.Views[1].Block.Lists != nil)
	if want := "4 7s [a. b. c.] [192.0.2.0/24] [null] 2 true"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if !strings.HasSuffix(string(c.Resolver.RootHints), filepath.Join("d", "sub", "hints")) {
		t.Errorf("a path does not start from its own file: %s", c.Resolver.RootHints)
	}
}

func TestAnIncludedFileReadsTheSameHoweverItWasSaved(t *testing.T) {
	for name, raw := range encodings.Variants("# b\ncache:\n  size: 2MiB\n") {
		if c, err := loadTree(t, map[string]string{"main.yaml": "include: b", "b": string(raw)}); err != nil || c.Cache.Size != 2<<20 {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestErrorsAboutIncludedFilesNameTheFileAndLine(t *testing.T) {
	deep, many := map[string]string{"main.yaml": "include: f0"}, map[string]string{"main.yaml": "include: f*"}
	for i := range maxIncluded + 1 {
		deep[fmt.Sprint("f", i)] = fmt.Sprint("include: f", i+1)
		many[fmt.Sprint("f", i)] = ""
	}
	for want, tree := range map[string]map[string]string{
		"b:2:1: unknown key":                    {"main.yaml": "include: b", "b": "\ncach: {}"},
		"b:2: cache.size must be at least":      {"main.yaml": "include: b", "b": "\ncache: {size: 1}"},
		"main.yaml:3:3: include: ":              {"main.yaml": "include:\n- b\n- missing", "b": ""},
		"main.yaml has been read already":       {"main.yaml": "include: b", "b": "include: main.yaml"},
		"is a folder":                           {"main.yaml": "include: d", "d/b": ""},
		"only the file's name may":              {"main.yaml": "include: d*/b"},
		"syntax error in pattern":               {"main.yaml": "include: 'b['"},
		"f7:1:10: include: files may include":   deep,
		"main.yaml:1:10: include: there may be": many,
	} {
		if _, err := loadTree(t, tree); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	if _, err := (Sources{Set: []string{"include=b"}}).Load(); err == nil {
		t.Error("a flag's include was ignored in silence")
	}
}
