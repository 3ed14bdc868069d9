package config

// The conditions that a value's type does not enforce. Only the first that is broken is reported.

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/host/nat64"
	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/resolver"
)

// MaxServerText is how many bytes server.version and server.identity may have.
const MaxServerText = 100

const day = 24 * time.Hour

// rule is a condition on a key, and what to say if it is broken.
type rule struct {
	key     string
	broken  bool
	problem string
}

func (c *Config) check() error {
	rules := slices.Concat(
		c.Block.rules(),
		c.Block.policyZoneRules(),
		c.Server.rules(),
		c.Cache.rules(),
		c.negativeTTLRules(),
		c.Resolver.rules(),
		c.Resolver.outgoingRules(),
		c.Kubernetes.rules(),
		c.Limits.rules(),
		c.historyRules(),
		c.networkRules(),
		c.proxyProtocolRules(),
	)
	for _, r := range rules {
		if r.broken {
			return fmt.Errorf("%s: %s %s", cmp.Or(c.given[r.key], c.File, "configuration"), r.key, r.problem)
		}
	}
	return nil
}

func (b *Block) rules() []rule {
	_, badMode := block.ParseMode(b.Mode)
	isNoURL := func(place string) bool { return !strings.Contains(place, "://") }
	return []rule{
		{"block.mode", badMode != nil, fmt.Sprint(badMode)},
		{"block.trusted_lists", slices.ContainsFunc(b.TrustedLists, isNoURL), "must be URLs; a file is always trusted"},
		{"block.refresh", b.Refresh < 10*time.Millisecond, "must be at least 10ms"},
	}
}

func (s *Server) rules() []rule {
	return []rule{
		{"server.version", len(s.Version) > MaxServerText, "may have 100 bytes"},
		{"server.identity", len(s.Identity) > MaxServerText, "may have 100 bytes"},
	}
}

func (c *Cache) rules() []rule {
	return []rule{
		{"cache.size", c.Size < cache.MinSize, "must be at least 1MiB"},
		{"cache.max_ttl", outside(c.MaxTTL, time.Second, 30*day), "must be between 1s and 30d"},
		{"cache.min_ttl", c.MinTTL > c.MaxTTL, "is above cache.max_ttl"},
		{"cache.persist_every", c.PersistEvery < 10*time.Millisecond, "must be at least 10ms"},
		{"cache.redis_timeout", outside(c.RedisTimeout, time.Millisecond, time.Second), "must be between 1ms and 1s"},
	}
}

func (c *Config) negativeTTLRules() []rule {
	_, most := c.NegativeTTL()
	return []rule{
		{"cache.max_negative_ttl", most > 30*day, "may be 30d at most"},
		{"cache.min_negative_ttl", c.Cache.MinNegativeTTL > most, "is above the most that a denial is kept"},
	}
}

func (r *Resolver) rules() []rule {
	badDeadline := r.Deadline != 0 && outside(r.Deadline, 100*time.Millisecond, resolver.MaxDeadline)
	return []rule{
		{"resolver.deadline", badDeadline, "must be between 100ms and 15s, or 0s to follow the link"},
		{"resolver.stale_after", r.StaleAfter > resolver.MaxDeadline, "may be 15s at most"},
		{"resolver.stale_max_age", r.StaleMaxAge < time.Second, "must be 1s or more; or turn off resolver.serve_stale"},
	}
}

func (k *Kubernetes) rules() []rule {
	return []rule{
		{"kubernetes.ttl", k.TTL > day, "may be 24h at most"},
		{"kubernetes.negative_ttl", k.NegativeTTL > day, "may be 24h at most"},
	}
}

func (l *Limits) rules() []rule {
	badIdleTimeout := outside(l.IdleTimeout, 100*time.Millisecond, time.Hour)
	return []rule{
		{"limits.in_flight", outside(l.InFlight, 1, 1<<20), "must be between 1 and 1048576"},
		{"limits.connections", l.Connections == 0, "must be at least 1"},
		{"limits.idle_timeout", badIdleTimeout, "must be between 100ms and 1h"},
	}
}

// networkRules is about how clients reach us, and how we reach servers.
func (c *Config) networkRules() []rule {
	httpForNobody := len(c.Listen.HTTP) > 0 && len(c.Proxies) == 0
	badDNS64 := c.Resolver.DNS64.IsValid() && !nat64.IsPrefix(c.Resolver.DNS64)
	return []rule{
		{"resolver.ipv6", !c.Resolver.IPv4 && !c.Resolver.IPv6, "and resolver.ipv4 cannot both be false"},
		{"listen.http", httpForNobody, "serves only those listed in proxies, which is empty"},
		{"tls.cert", c.TLS.Cert != "" && c.TLS.Key == "", "needs tls.key too"},
		{"tls.key", c.TLS.Cert == "" && c.TLS.Key != "", "needs tls.cert too"},
		{"resolver.dns64", badDNS64, "must be an IPv6 prefix of 32, 40, 48, 56, 64 or 96 bits"},
	}
}

func outside[T cmp.Ordered](value, least, most T) bool { return value < least || value > most }
