package daemon

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"runtime/debug"
	"slices"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/internal/policy/catalogue"
	"github.com/rootward/rootward/internal/policy/local"
	"github.com/rootward/rootward/internal/policy/sources"
	"github.com/rootward/rootward/internal/policy/zonefile"
	"github.com/rootward/rootward/internal/server"
	"github.com/rootward/rootward/internal/state/edits"
	"github.com/rootward/rootward/internal/state/statedir"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// viewBuilder gives an engine its views: their local data and their lists.
type viewBuilder struct {
	state   statedir.Dir
	replies *cache.Replies
	edits   *edits.Store
	cluster Cluster // nil outside one
	self    selfDescription
	now     func() time.Time
	log     *slog.Logger
}

// selfDescription is what clients that ask are told of the listeners.
type selfDescription interface {
	designated() []transport.Target
	isOnCertificate(wire.Name) bool
}

// load reads every list and all local data, and reports each file that is bad, not just the first.
func (b *viewBuilder) load(e *engine) error {
	if len(e.cfg.Views) > server.MaxViews {
		return fmt.Errorf("there may be %d views", server.MaxViews)
	}
	names := viewNames(e.cfg)
	settings := sources.ListSettings{Trusted: e.cfg.Block.TrustedLists, Views: names}
	e.sources = sources.NewLoader(b.state, b.replies, b.now, settings)
	e.lists = catalogue.New(e.sources, b.replies, b.log)
	e.addPolicyZones()
	e.views = b.withLocalData(e)
	shared := newSharedRules(e.cfg)
	for i, v := range withDefaultView(e.cfg) {
		e.views[i].Filter = b.filter(e, names[i], v.Block, shared)
	}
	e.lists.Apply(b.edits.Lists())
	b.keepSourcesFresh(e)
	if !e.sources.Empty() || len(b.edits.Lists().Added) > 0 {
		debug.FreeOSMemory()
	}
	return e.sources.Err()
}

// withLocalData returns the views, as yet without lists.
func (b *viewBuilder) withLocalData(e *engine) (views []server.View) {
	names := viewNames(e.cfg)
	shared := b.newSharedData(e)
	for i, v := range withDefaultView(e.cfg) {
		data := b.localSources(e, v.Local, shared)
		views = append(views, server.View{Name: names[i], Clients: v.Clients.Prefixes(), Local: data})
	}
	return views
}

// localHost answers from the default view's local data, for the servers of stubs and forwards that are given by name.
func (e *engine) localHost(q wire.Question) *wire.Message {
	if r := e.views[len(e.views)-1].Local.Answer(q, netip.IPv6Loopback()); r != nil {
		return r.Message
	}
	return nil
}

func withDefaultView(cfg *config.Config) []config.View {
	return append(slices.Clip(cfg.Views), config.View{})
}

// viewNames numbers the views that have no name, and ends with the default one.
func viewNames(cfg *config.Config) (names []string) {
	for i, v := range cfg.Views {
		names = append(names, cmp.Or(v.Name, fmt.Sprint(i+1)))
	}
	return append(names, "default")
}

// keepSourcesFresh adds the jobs that watch e's files and download its lists.
func (b *viewBuilder) keepSourcesFresh(e *engine) {
	warner := &listWarner{log: b.log}
	e.jobs = append(e.jobs, func(context.Context) { warner.review(e.listStates()) })
	loaded := func() {
		warner.review(e.listStates())
		debug.FreeOSMemory() // a large list leaves as much garbage as it takes
	}
	e.jobs = append(e.jobs, func(ctx context.Context) { e.sources.WatchFiles(ctx, b.log, loaded) })
	for _, zone := range e.sources.Zones() {
		e.jobs = append(e.jobs, func(ctx context.Context) { zone.Run(ctx, b.log, loaded) })
	}
	download := func(ctx context.Context, remote *block.Remote) {
		client := sources.WebClient(e.handler.Addresses) // the handler is made after the views
		remote.Run(ctx, client, e.cfg.Block.Refresh, b.log, loaded)
	}
	e.jobs = append(e.jobs, func(ctx context.Context) { e.lists.Run(ctx, download) })
}

// inherit returns a view's own value for a key, or else the top level's.
func inherit[T any](own, top []T) []T {
	if own != nil {
		return own
	}
	return top
}

// heritable is what is made from a key that views may inherit. All those that do share one.
type heritable[Setting, Made any] struct {
	top   Made
	build func([]Setting) Made
}

func newHeritable[Setting, Made any](top []Setting, build func([]Setting) Made) heritable[Setting, Made] {
	return heritable[Setting, Made]{top: build(top), build: build}
}

func (h heritable[Setting, Made]) forView(own []Setting) Made {
	if own != nil {
		return h.build(own)
	}
	return h.top
}

// sharedData is the local data that comes from no file. Files are shared by sources.Loader.
type sharedData struct {
	records heritable[config.Record, []local.Source]
	domains heritable[config.Name, []local.Source]
	special []local.Source
}

func (b *viewBuilder) newSharedData(e *engine) (shared sharedData) {
	top := &e.cfg.Local
	shared.records = newHeritable(top.Records, e.recordSources)
	shared.domains = newHeritable(top.Domains, e.domainSources)
	if top.SpecialUse {
		shared.special = []local.Source{
			local.NewSpecial(e.resolver.HasRoute),
			server.IPv4Only(e.resolver, e.cfg.Resolver.DNS64),
			resolverInfo(e.cfg, b.self.isOnCertificate),
		}
	}
	return shared
}

func (e *engine) recordSources(written []config.Record) []local.Source {
	if len(written) == 0 {
		return nil
	}
	var records []zonefile.Record
	for _, r := range written {
		records = append(records, r.Record)
	}
	data, err := local.FromRecords(records)
	if err != nil {
		e.sources.Fail(fmt.Errorf("local.records: %w", err))
		return nil
	}
	return []local.Source{data}
}

func (e *engine) domainSources(domains []config.Name) []local.Source {
	if len(domains) == 0 {
		return nil
	}
	return []local.Source{localDomains(e.cfg, domains)}
}

func (b *viewBuilder) localSources(e *engine, own config.LocalData, shared sharedData) local.Sources {
	top := &e.cfg.Local
	list := []local.Source{local.Discovery(b.self.designated), local.Live[*local.Data](b.edits.Data)}
	if b.cluster != nil {
		list = append(list, b.cluster)
	}
	if name := e.cfg.Server.WhoAmI.Name; name != "" {
		list = append(list, local.WhoAmI(name))
	}
	list = append(list, shared.records.forView(own.Records)...)
	for _, path := range inherit(own.Hosts, top.Hosts) {
		list = append(list, e.sources.Hosts(string(path)))
	}
	for _, z := range inherit(own.Zones, top.Zones) {
		list = append(list, e.sources.Zone(string(z.File), z.Origin.Name))
	}
	for _, path := range inherit(own.Tinydns, top.Tinydns) {
		list = append(list, e.sources.Tinydns(string(path)))
	}
	list = append(list, shared.special...)
	pointers := local.Live[*local.Data](b.edits.Pointers)
	list = append(list, local.Implied{Records: pointers, Written: local.Sources{List: list}})
	list = append(list, shared.domains.forView(own.Domains)...) // last, so that a zone of the same name wins
	transparent := config.Names(inherit(own.Transparent, top.Transparent))
	return local.Sources{List: list, MaxAddresses: top.MaxAddresses, Transparent: transparent}
}

// sharedRules is the rules that are written in the configuration.
type sharedRules struct {
	allow, rules heritable[config.BlockEntry, *block.Set]
}

func newSharedRules(cfg *config.Config) sharedRules {
	allow := func(entries []config.BlockEntry) *block.Set { return setOf(entries).AsExceptions() }
	rules := func(entries []config.BlockEntry) *block.Set { return setOf(entries).CheckClientNames(viewNames(cfg)) }
	return sharedRules{allow: newHeritable(cfg.Block.Allow, allow), rules: newHeritable(cfg.Block.Rules, rules)}
}

func (b *viewBuilder) filter(e *engine, view string, own config.BlockLists, shared sharedRules) (f block.Filter) {
	f.View = view
	top := &e.cfg.Block
	var err error
	f.Mode, err = block.ParseMode(inherit(own.Mode, top.Mode))
	if err != nil {
		e.sources.Fail(fmt.Errorf("a view's block.mode %w", err))
	}
	allowed := shared.allow.forView(own.Allow)
	f.Lists = []block.List{
		{Name: "block.allow", Standing: block.Own, Current: func() *block.Set { return allowed }},
		{Name: "the admin API", Standing: block.Own, Current: func() *block.Set { return b.edits.SetFor(view) }},
	}
	if len(inherit(own.Rules, top.Rules)) > 0 {
		rules := shared.rules.forView(own.Rules)
		current := func() *block.Set { return rules }
		f.Lists = append(f.Lists, block.List{Name: "block.rules", Standing: block.Own, Current: current})
	}
	f.FirefoxCanary = top.FirefoxCanary
	f.Paused = b.edits.Paused
	f.Edited = e.lists.AddView(view, f.Lists, catalogue.Places{
		Allow: inherit(own.AllowLists, top.AllowLists),
		Block: inherit(own.Lists, topLists(e.cfg)),
	})
	if top.Rebinding {
		f.Rebinding = func(name wire.Name) bool {
			return !e.resolver.HasRoute(name) && !withinAny(name, top.RebindingAllow)
		}
	}
	return f
}

func setOf(entries []config.BlockEntry) *block.Set {
	set := block.NewSet()
	for _, entry := range entries {
		_ = set.Entry(string(entry)) // checked when the configuration was read
	}
	return set
}

func withinAny(name wire.Name, zones []config.Name) bool {
	return slices.ContainsFunc(zones, func(zone config.Name) bool { return name.Within(zone.Name) })
}
