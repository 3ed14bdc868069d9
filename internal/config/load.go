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
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/internal/policy/block"
)

const (
	maxFileSize = 4 << 20
	envPrefix   = "ROOTWARD_"
)

// Sources is where settings come from. Later ones override earlier ones.
type Sources struct {
	// File is the configuration file. Default $ROOTWARD_CONFIG, else none.
	File string
	// Env is the environment, as os.Environ gives it.
	Env []string
	// Set holds "key=value" pairs from flags.
	Set []string

	// text, if set, stands in for the file's.
	text *string
}

// Path returns the configuration file's, or nothing if there is none.
func (s Sources) Path() string { return cmp.Or(s.File, s.env("CONFIG")) }

// WithText returns the same sources, as if the file held this text.
func (s Sources) WithText(text string) Sources {
	s.text = &text
	return s
}

// Load reads and checks the configuration.
func (s Sources) Load() (*Config, error) {
	c := &Config{given: map[string]string{}, File: s.Path()}
	if err := (&decoder{file: "defaults"}).decodeText(DefaultText, reflect.ValueOf(c).Elem(), ""); err != nil {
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
	switch {
	case c.File == "":
		return nil
	case s.text != nil:
		c.Text = *s.text
	default:
		text, err := files.ReadText(c.File, maxFileSize)
		if err != nil {
			return err
		}
		c.Text = string(text)
	}
	d := decoder{file: c.File, dir: filepath.Dir(c.File), given: c.given}
	return d.decodeText(c.Text, reflect.ValueOf(c).Elem(), "")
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
	into, field := reflect.ValueOf(c).Elem(), reflect.StructField{}
	for name := range strings.SplitSeq(key, ".") {
		known := into.Kind() == reflect.Struct
		if known {
			field, known = fieldFor(into.Type(), name)
		}
		if !known {
			return fmt.Errorf("%s: unknown key %.60q; the nearest known key is %q", origin, key, nearest("", key))
		}
		into = into.FieldByIndex(field.Index)
	}
	d, structured := decoder{file: origin}, allKeys(into.Type(), "") != nil
	c.given[key] = origin
	if structured || into.Kind() == reflect.Slice && strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]") {
		return d.decodeText(text, into, key)
	}
	if err := errors.Join(d.setPlain(into, text), checkChoice(field, into)); err != nil {
		return fmt.Errorf("%s: %w: %.100q", origin, err, text)
	}
	return nil
}

func (d *decoder) setPlain(into reflect.Value, text string) error {
	if into.Kind() != reflect.Slice {
		return d.setScalar(into, strings.TrimSpace(text))
	}
	items := strings.FieldsFunc(text, func(c rune) bool { return c == ',' })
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
	get := func(name string) string { value, _ := s.lookup(name); return value }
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

// rule is a condition that no single value shows.
type rule struct {
	key     string
	broken  bool
	problem string
}

func (c *Config) rules() []rule {
	dns64 := c.Resolver.DNS64
	_, badMode := block.ParseMode(c.Block.Mode)
	return []rule{
		{"block.mode", badMode != nil, fmt.Sprint(badMode)},
		{"block.refresh", c.Block.Refresh < 10*time.Millisecond, "must be at least 10ms"},
		{"server.version", len(c.Server.Version) > 100, "may have 100 bytes"},
		{"server.identity", len(c.Server.Identity) > 100, "may have 100 bytes"},
		{"cache.size", c.Cache.Size < cache.MinSize, "must be at least 1MiB"},
		{"cache.max_ttl", c.Cache.MaxTTL < time.Second || c.Cache.MaxTTL > 30*24*time.Hour, "must be between 1s and 30d"},
		{"cache.min_ttl", c.Cache.MinTTL > c.Cache.MaxTTL, "is above cache.max_ttl"},
		{"cache.persist_every", c.Cache.PersistEvery < 10*time.Millisecond, "must be at least 10ms"},
		{"cache.redis_timeout", c.Cache.RedisTimeout < time.Millisecond || c.Cache.RedisTimeout > time.Second, "must be between 1ms and 1s"},
		{"kubernetes.ttl", c.Kubernetes.TTL > 24*time.Hour, "may be 24h at most"},
		{"kubernetes.negative_ttl", c.Kubernetes.NegativeTTL > 24*time.Hour, "may be 24h at most"},
		{"limits.in_flight", c.Limits.InFlight == 0 || c.Limits.InFlight > 1<<20, "must be between 1 and 1048576"},
		{"limits.connections", c.Limits.Connections == 0, "must be at least 1"},
		{"limits.idle_timeout", c.Limits.IdleTimeout < 100*time.Millisecond || c.Limits.IdleTimeout > time.Hour, "must be between 100ms and 1h"},
		{"resolver.ipv6", !c.Resolver.IPv4 && !c.Resolver.IPv6, "and resolver.ipv4 cannot both be false"},
		{"listen.http", len(c.Listen.HTTP) > 0 && len(c.Proxies) == 0, "serves only those listed in proxies, which is empty"},
		{"tls.cert", c.TLS.Cert != "" && c.TLS.Key == "", "needs tls.key too"},
		{"tls.key", c.TLS.Cert == "" && c.TLS.Key != "", "needs tls.cert too"},
		{"resolver.dns64", dns64.IsValid() && (dns64.Addr().Is4() || !slices.Contains([]int{32, 40, 48, 56, 64, 96}, dns64.Bits())),
			"must be an IPv6 prefix of 32, 40, 48, 56, 64 or 96 bits"},
	}
}

func (c *Config) check() error {
	for _, r := range c.rules() {
		if r.broken {
			return fmt.Errorf("%s: %s %s", cmp.Or(c.given[r.key], c.File, "configuration"), r.key, r.problem)
		}
	}
	return nil
}
