package daemon

import (
	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/resolver"
)

const coldCacheSize = 4 * cache.MinSize

// Cold is a resolver with a configuration's settings and an empty cache. It listens nowhere and writes nothing.
type Cold struct {
	Resolver *resolver.Resolver
	Settings resolver.Config
	Config   *config.Config

	disconnect func() // nil if the connections are a running daemon's
}

// Close ends all work.
func (c *Cold) Close() {
	c.Resolver.Close()
	if c.disconnect != nil {
		c.disconnect()
	}
}

// OpenCold reads the configuration. The caller closes the result.
func OpenCold(opts Options) (*Cold, error) {
	cfg, err := opts.Sources.Load()
	if err != nil {
		return nil, err
	}
	e := &engine{cfg: cfg}
	b := newSilentResolverBuilder(opts.withDefaults(), cfg)
	if err := b.makeResolver(e); err != nil {
		return nil, err
	}
	defer e.resolver.Close()
	b.uplink.configure(cfg)
	cold, err := e.cold()
	if err != nil {
		return nil, err
	}
	cold.disconnect = func() { b.uplink.leaveNetwork(e.nat64) }
	return cold, nil
}

// cold returns a resolver that shares nothing with the main one but its connections.
func (e *engine) cold() (*Cold, error) {
	s := e.settings
	s.Cache = cache.New(cache.Config{Size: coldCacheSize, Now: s.Now})
	s.NoProbing = true
	s.OnAnchorKeys = nil
	s.OnFailure = nil
	s.LocalRoot = nil
	r, err := resolver.New(s)
	if err != nil {
		return nil, err
	}
	r.CopyPolicy(e.resolver)
	return &Cold{Resolver: r, Settings: s, Config: e.cfg}, nil
}
