package daemon

import (
	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/policy/sources"
	"github.com/rootward/rootward/internal/state/edits"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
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
	e, err := openSilentEngine(opts)
	if err != nil {
		return nil, err
	}
	defer e.resolver.Close()
	cold, err := e.cold()
	if err != nil {
		return nil, err
	}
	cold.disconnect = e.disconnect
	return cold, nil
}

// silentEngine is as much of an engine as decides whether a name leaves this machine, and for which servers.
type silentEngine struct {
	*engine
	builder    *viewBuilder // which can add the lists
	disconnect func()
}

func (e *silentEngine) closeAll() {
	e.resolver.Close()
	e.disconnect()
}

func openSilentEngine(opts Options) (*silentEngine, error) {
	cfg, err := opts.Sources.Load()
	if err != nil {
		return nil, err
	}
	e := &engine{cfg: cfg}
	b := newSilentResolverBuilder(opts.withDefaults(), cfg)
	if err := b.makeResolver(e); err != nil {
		return nil, err
	}
	if err := b.supervise(e); err != nil {
		e.resolver.Close()
		return nil, err
	}
	b.uplink.configure(cfg)
	views := &viewBuilder{state: b.state, replies: b.cache.Replies, self: noListeners{}, now: b.now, log: b.log}
	views.edits = edits.Open(b.state, b.cache.Replies, edits.Hooks{Now: b.now}, b.log)
	e.sources = sources.NewLoader(b.state, b.cache.Replies, b.now, sources.ListSettings{})
	e.views = views.withLocalData(e)
	return &silentEngine{engine: e, builder: views, disconnect: func() { b.uplink.leaveNetwork(e.nat64) }}, nil
}

// noListeners is the selfDescription of a command.
type noListeners struct{}

func (noListeners) designated() []transport.Target { return nil }
func (noListeners) isOnCertificate(wire.Name) bool { return false }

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
