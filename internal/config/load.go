package config

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
)

// MaxFileSize bounds one configuration file.
const MaxFileSize = 4 << 20

const envPrefix = "ROOTWARD_"

// Sources is where settings come from. Later ones override earlier ones.
type Sources struct {
	// File is the configuration file. Default $ROOTWARD_CONFIG, else none.
	File string
	// Env is the environment, as os.Environ gives it.
	Env []string
	// Set holds "key=value" pairs from flags.
	Set []string

	// text, if set, stands in for the file's, and included for all that it includes.
	text     *string
	included []IncludedFile
}

// Path returns the configuration file's, or nothing if there is none.
func (s Sources) Path() string { return cmp.Or(s.File, s.env("CONFIG")) }

// WithText returns the same sources, as if the file held this text and included just these files.
func (s Sources) WithText(text string, included ...IncludedFile) Sources {
	s.text = &text
	s.included = included
	return s
}

// Load reads and checks the configuration.
func (s Sources) Load() (*Config, error) {
	c := &Config{given: map[string]string{}, File: s.Path()}
	defaults := decoder{file: "defaults"}
	if err := defaults.decodeText(DefaultText, reflect.ValueOf(c).Elem(), ""); err != nil {
		return nil, err
	}
	if err := s.readFile(c); err != nil {
		return nil, err
	}
	if err := s.override(c); err != nil {
		return nil, err
	}
	if c.StateDir == "" {
		c.StateDir = Path(s.defaultStateDir())
	}
	return c, c.check()
}

func (s Sources) lookup(name string) (string, bool) {
	for _, pair := range slices.Backward(s.Env) {
		if value, ok := strings.CutPrefix(pair, name+"="); ok {
			return value, true
		}
	}
	return "", false
}

func (s Sources) env(suffix string) string {
	value, _ := s.lookup(envPrefix + suffix)
	return value
}

func (s Sources) readFile(c *Config) error {
	r := reading{config: c}
	switch {
	case c.File == "":
		return nil
	case s.text != nil:
		return r.fromCopies(*s.text, s.included)
	}
	return r.fromDisk()
}

func (s Sources) override(c *Config) error {
	for _, key := range allKeys(reflect.TypeFor[Config](), "") {
		variable := envPrefix + strings.ToUpper(strings.ReplaceAll(key, ".", "_"))
		if value, ok := s.lookup(variable); ok {
			if err := c.set(key, value, variable); err != nil {
				return err
			}
		}
	}
	for _, pair := range s.Set {
		key, value, ok := strings.Cut(pair, "=")
		if !ok {
			return fmt.Errorf("--set %.60q: want key=value", pair)
		}
		if err := c.set(strings.ToLower(key), value, "the flag for "+key); err != nil {
			return err
		}
	}
	return nil
}

// set gives one key a value from outside the file. A list is written as in YAML, or with commas.
func (c *Config) set(key, text, origin string) error {
	into := reflect.ValueOf(c).Elem()
	var field reflect.StructField
	for name := range strings.SplitSeq(key, ".") {
		known := into.Kind() == reflect.Struct
		if known {
			field, known = fieldFor(into.Type(), name)
		}
		if !known {
			return fmt.Errorf("%s: %s", origin, unknownKey(key, nearest("", key)))
		}
		into = into.FieldByIndex(field.Index)
	}
	if key == "include" {
		return fmt.Errorf("%s: include works only in a configuration file", origin)
	}
	c.given[key] = origin
	d := decoder{file: origin}
	hasKeys := allKeys(into.Type(), "") != nil
	isYAMLList := into.Kind() == reflect.Slice && strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]")
	if hasKeys || isYAMLList {
		return d.decodeText(text, into, key)
	}
	if err := errors.Join(d.setPlain(into, text), normaliseChoice(field, into)); err != nil {
		return fmt.Errorf("%s: %w: %.100q", origin, err, text)
	}
	return nil
}

func (d *decoder) setPlain(into reflect.Value, text string) error {
	if into.Kind() != reflect.Slice {
		return d.setScalar(into, strings.TrimSpace(text))
	}
	items := strings.FieldsFunc(text, func(c rune) bool { return c == ',' })
	items = slices.DeleteFunc(items, func(item string) bool { return strings.TrimSpace(item) == "" })
	into.Set(reflect.MakeSlice(into.Type(), len(items), len(items)))
	for i, item := range items {
		if err := d.setScalar(into.Index(i), strings.TrimSpace(item)); err != nil {
			return err
		}
	}
	return nil
}

// defaultStateDir follows each system's convention, and systemd's StateDirectory.
func (s Sources) defaultStateDir() string {
	get := func(name string) string {
		value, _ := s.lookup(name)
		return value
	}
	switch {
	case get("STATE_DIRECTORY") != "":
		return get("STATE_DIRECTORY")
	case runtime.GOOS == "windows":
		return filepath.Join(cmp.Or(get("LOCALAPPDATA"), get("ProgramData")), "Rootward")
	case get("XDG_STATE_HOME") != "":
		return filepath.Join(get("XDG_STATE_HOME"), "rootward")
	case runtime.GOOS == "darwin" && os.Geteuid() == 0:
		return "/Library/Application Support/Rootward"
	case runtime.GOOS == "darwin":
		return filepath.Join(get("HOME"), "Library", "Application Support", "Rootward")
	case get("HOME") == "":
		return "/var/lib/rootward"
	}
	return filepath.Join(get("HOME"), ".local", "state", "rootward")
}
