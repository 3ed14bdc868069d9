package unbound

// The server options that become one key each.

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/host/nat64"
	"github.com/rootward/rootward/internal/importer/draft"
	"github.com/rootward/rootward/roothints"
)

func (im *importer) tuning() {
	for _, same := range [][2]string{
		{"qname-minimisation", "resolver.qname_minimisation"},
		{"use-caps-for-id", "resolver.case_randomisation"},
		{"prefetch", "resolver.prefetch"},
		{"serve-expired", "resolver.serve_stale"},
		{"dns-error-reporting", "resolver.error_reports"},
		{"aggressive-nsec", "dnssec.aggressive_nsec"},
		{"trust-anchor-signaling", "dnssec.signal_key_tags"},
	} {
		if t := im.server.toggle(same[0]); t.value != unsaid {
			im.draft.SetBool(same[1], t.value == yes)
		}
	}
	im.cache()
	im.limits()
	im.presentAs("identity", "hide-identity", "server.identity")
	im.presentAs("version", "hide-version", "server.version")
	im.rebinding()
	im.dns64()
	im.server.each("root-hints", im.rootHints)
	im.server.each("outgoing-interface", im.outgoing)
	im.server.each("client-subnet-zone", im.addName("resolver.client_subnet"))
}

// addName returns a function that adds an option's domain to a list.
func (im *importer) addName(key string) func(option) error {
	return func(o option) error {
		name, err := draft.ParseName(o.value())
		if err == nil {
			im.draft.Add(key, draft.Text(name))
		}
		return err
	}
}

// cache adds up Unbound's caches, since Rootward has one size for all.
func (im *importer) cache() {
	var at draft.Setting
	var total config.Size
	for _, part := range []struct {
		name string
		size config.Size
	}{{"msg-cache-size", 4 << 20}, {"rrset-cache-size", 4 << 20}, {"key-cache-size", 0}, {"neg-cache-size", 0}} {
		im.server.each(part.name, func(o option) error {
			at = o.Setting
			return part.size.UnmarshalText([]byte(strings.TrimSuffix(strings.ToLower(o.value()), "b")))
		})
		total += part.size
	}
	if at.Line > 0 {
		im.draft.SetCacheSize(at, uint64(total))
	}
	var least, most draft.TTLBound
	least.Setting, least.Seconds = im.server.number("cache-min-ttl")
	most.Setting, most.Seconds = im.server.number("cache-max-ttl")
	im.draft.SetTTLs(least, most)
	least.Setting, least.Seconds = im.server.number("cache-min-negative-ttl")
	most.Setting, most.Seconds = im.server.number("cache-max-negative-ttl")
	im.draft.SetNegativeTTLs(least, most)
	if at, seconds := im.server.number("serve-expired-ttl"); at.Line > 0 {
		im.draft.SetStaleAge(seconds)
	}
	if at, milliseconds := im.server.number("serve-expired-client-timeout"); at.Line > 0 {
		im.draft.SetStaleAfter(time.Duration(milliseconds) * time.Millisecond)
	}
}

func (im *importer) limits() {
	if at, rate := im.server.number("ip-ratelimit"); at.Line > 0 {
		im.draft.SetNumber("limits.client_rate", rate)
	}
	if at, milliseconds := im.server.number("tcp-idle-timeout"); at.Line > 0 {
		timeout := time.Duration(milliseconds) * time.Millisecond
		im.draft.Set("limits.idle_timeout", min(max(timeout, 100*time.Millisecond), time.Hour).String())
	}
}

func (im *importer) presentAs(name, hide, key string) {
	im.server.each(name, func(o option) error {
		if len(o.value()) > config.MaxServerText || draft.Printable(o.value()) != o.value() {
			return fmt.Errorf("%s may have %d bytes of printable text", key, config.MaxServerText)
		}
		if o.value() != "" {
			im.draft.Set(key, o.value())
		}
		return nil
	})
	if im.server.toggle(hide).value == yes {
		im.draft.Set(key, "")
	}
}

func (im *importer) rebinding() {
	const fixed = "Rootward's rebinding protection covers all private, loopback and link-local addresses"
	var first draft.Setting
	im.server.each("private-address", func(o option) error {
		prefix, err := draft.ParsePrefix(o.value())
		if err != nil {
			return err
		}
		if draft.Intersect([]netip.Prefix{prefix}, draft.Nearby()) == nil {
			return errors.New(fixed + ", and no list of your own")
		}
		first = cmp.Or(first, o.Setting)
		return nil
	})
	if first.Line > 0 {
		im.draft.SetBool("block.rebinding", true)
		im.draft.Note(first, fixed+", and spares the zones of stubs and forwards")
	}
	im.server.each("private-domain", im.addName("block.rebinding_allow"))
}

func (im *importer) dns64() {
	given, _ := im.server.last("dns64-prefix")
	if !slices.Contains(im.modules, "dns64") {
		return
	}
	prefix := netip.MustParsePrefix("64:ff9b::/96")
	if given.Line > 0 {
		prefix, _ = draft.ParsePrefix(given.value())
	}
	if !prefix.IsValid() || !nat64.IsPrefix(prefix) {
		im.draft.LeaveOut(given.Setting, errors.New("want an IPv6 prefix of 32, 40, 48, 56, 64 or 96 bits"))
		return
	}
	im.draft.Set("resolver.dns64", prefix.String())
}

func (im *importer) rootHints(o option) error {
	if o.value() == "" {
		return nil
	}
	path, text, err := im.draft.ReadFile(o.Setting, im.paths.resolve(o.value()))
	if err == nil {
		_, err = roothints.Parse(bytes.NewReader([]byte(text)), path)
	}
	if err != nil {
		return fmt.Errorf("%w; the compiled-in hints are used", err)
	}
	im.draft.Set("resolver.root_hints", path)
	return nil
}

func (im *importer) outgoing(o option) error {
	var source config.Source
	if err := source.UnmarshalText([]byte(o.value())); err != nil {
		return err
	}
	if source.Addr.IsUnspecified() {
		return nil
	}
	for _, i := range im.draft.Interfaces() {
		if slices.ContainsFunc(i.Addresses, func(p netip.Prefix) bool { return p.Addr() == source.Addr }) {
			im.draft.Add("resolver.outgoing", source.Addr.String())
			return nil
		}
	}
	return errors.New("this machine does not have the address now; where it does, put it in resolver.outgoing")
}

func (im *importer) validation() {
	im.server.each("trust-anchor", func(o option) error {
		if o.value() == "" {
			return nil
		}
		return im.orRootKeys(im.draft.Trust(o.value()))
	})
	for _, name := range []string{"auto-trust-anchor-file", "trust-anchor-file"} {
		im.server.each(name, func(o option) error {
			if o.value() == "" {
				return nil
			}
			return im.orRootKeys(im.draft.TrustFile(o.Setting, im.paths.resolve(o.value())))
		})
	}
	im.server.each("trusted-keys-file", func(option) error {
		return im.orRootKeys(errors.New("Rootward does not read BIND's format of keys"))
	})
	im.server.each("domain-insecure", im.addName("dnssec.insecure"))

	permissive := im.server.toggle("val-permissive-mode")
	switch {
	case !slices.Contains(im.modules, "validator"):
		im.draft.DoNotValidate(im.main, "module-config has no validator")
	case !im.draft.HasAnchors() && !im.draft.IsPart(): // packages put the anchor in a part of its own
		im.draft.DoNotValidate(im.main, "Unbound was given no trust anchor")
	case permissive.value == yes:
		im.draft.DoNotValidate(permissive.Setting, "Unbound passed on answers that fail validation")
	}
}

// orRootKeys keeps validation on when an anchor cannot be read. Nearly always it is the root's.
func (im *importer) orRootKeys(err error) error {
	if err == nil {
		return nil
	}
	im.draft.TrustRoot()
	return fmt.Errorf("%w; the compiled-in root keys are used", err)
}

func (im *importer) dnstap(clauses []*options) {
	for _, c := range clauses {
		enabled := c.toggle("dnstap-enable")
		socket := c.text("dnstap-socket-path", "")
		overIP := c.text("dnstap-ip", "") != ""
		switch {
		case enabled.value != yes:
		case overIP || !filepath.IsAbs(socket):
			im.draft.LeaveOut(enabled.Setting, errors.New("give log.dnstap as unix:///path or tcp://address:port"))
		default:
			im.draft.Set("log.dnstap", "unix://"+socket)
		}
	}
}
