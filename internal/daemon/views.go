package daemon

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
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
	for i, v := range withDefaultView(e.cfg) {
		e.views[i].Filter = b.filter(e, names[i], v.Block)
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
	for i, v := range withDefaultView(e.cfg) {
		view := server.View{Name: names[i], Clients: v.Clients.Prefixes(), Local: b.localSources(e, v.Local)}
		views = append(views, view)
	}
	return views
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

func (b *viewBuilder) localSources(e *engine, own config.LocalData) local.Sources {
	top := &e.cfg.Local
	list := []local.Source{local.Discovery(b.self.designated), local.Live[*local.Data](b.edits.Data)}
	if b.cluster != nil {
		list = append(list, b.cluster)
	}
	if name := e.cfg.Server.WhoAmI.Name; name != "" {
		list = append(list, local.WhoAmI(name))
	}
	var records []zonefile.Record
	for _, r := range inherit(own.Records, top.Records) {
		records = append(records, r.Record)
	}
	if data, err := local.FromRecords(records); err != nil {
		e.sources.Fail(fmt.Errorf("local.records: %w", err))
	} else if records != nil {
		list = append(list, data)
	}
	for _, path := range inherit(own.Hosts, top.Hosts) {
		list = append(list, e.sources.Hosts(string(path)))
	}
	for _, z := range inherit(own.Zones, top.Zones) {
		list = append(list, e.sources.Zone(string(z.File), z.Origin.Name))
	}
	for _, path := range inherit(own.Tinydns, top.Tinydns) {
		list = append(list, e.sources.Tinydns(string(path)))
	}
	if top.SpecialUse {
		list = append(list, local.NewSpecial(e.resolver.HasRoute))
		list = append(list, server.IPv4Only(e.resolver, e.cfg.Resolver.DNS64))
		list = append(list, resolverInfo(e.cfg, b.self.isOnCertificate))
	}
	pointers := local.Live[*local.Data](b.edits.Pointers)
	list = append(list, local.Implied{Records: pointers, Written: local.Sources{List: list}})
	if domains := inherit(own.Domains, top.Domains); len(domains) > 0 { // last, so that a zone of the same name wins
		list = append(list, localDomains(e.cfg, domains))
	}
	return local.Sources{List: list, MaxAddresses: top.MaxAddresses}
}

func (b *viewBuilder) filter(e *engine, view string, own config.BlockLists) (f block.Filter) {
	f.View = view
	top := &e.cfg.Block
	var err error
	f.Mode, err = block.ParseMode(inherit(own.Mode, top.Mode))
	if err != nil {
		e.sources.Fail(fmt.Errorf("a view's block.mode %w", err))
	}
	allowed := setOf(inherit(own.Allow, top.Allow)).AsExceptions()
	f.Lists = []block.List{
		{Name: "block.allow", Standing: block.Own, Current: func() *block.Set { return allowed }},
		{Name: "the admin API", Standing: block.Own, Current: func() *block.Set { return b.edits.SetFor(view) }},
	}
	if entries := inherit(own.Rules, top.Rules); len(entries) > 0 {
		rules := setOf(entries).CheckClientNames(viewNames(e.cfg))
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
