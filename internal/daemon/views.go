package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/internal/policy/local"
	"github.com/rootward/rootward/internal/policy/zonefile"
	"github.com/rootward/rootward/internal/server"
	"github.com/rootward/rootward/wire"
)

// loadViews reads every list and all local data, and reports each file that is bad, not just the first.
func (d *Daemon) loadViews(e *engine) error {
	if len(e.cfg.Views) > server.MaxViews {
		return fmt.Errorf("there may be %d views", server.MaxViews)
	}
	lib := newLibrary(string(e.cfg.StateDir), d.opts.Now)
	e.sources = lib
	for i, v := range append(slices.Clip(e.cfg.Views), config.View{Name: "default"}) {
		e.views = append(e.views, server.View{
			Name: cmp.Or(v.Name, fmt.Sprint(i+1)), Clients: v.Clients.Prefixes(),
			Local: d.localSources(e, v.Local), Filter: d.filter(e, v.Block),
		})
	}
	changed := func() {
		d.cache.Replies.Invalidate()
		debug.FreeOSMemory() // a large list leaves as much garbage as it takes
	}
	e.jobs = append(e.jobs, func(ctx context.Context) { files.KeepFresh(ctx, lib.files, d.log, changed) })
	for _, remote := range lib.remotes {
		e.jobs = append(e.jobs, func(ctx context.Context) { remote.Run(ctx, e.webClient(), e.cfg.Block.Refresh, d.log, changed) })
	}
	if len(lib.files)+len(lib.remotes) > 0 {
		debug.FreeOSMemory()
	}
	return errors.Join(lib.errors...)
}

// inherit returns a view's own value for a key, or else the top level's.
func inherit[T any](own, top []T) []T {
	if own != nil {
		return own
	}
	return top
}

func (d *Daemon) localSources(e *engine, own config.LocalData) local.Sources {
	lib, top := e.sources, &e.cfg.Local
	list := []local.Source{local.Discovery(d.designated), local.Live[*local.Data](d.edits.Data)}
	if d.cluster != nil {
		list = append(list, d.cluster)
	}
	if name := e.cfg.Server.WhoAmI.Name; name != "" {
		list = append(list, local.WhoAmI(name))
	}
	var records []zonefile.Record
	for _, r := range inherit(own.Records, top.Records) {
		records = append(records, r.Record)
	}
	if data, err := local.FromRecords(records); err != nil {
		lib.fail(fmt.Errorf("local.records: %w", err))
	} else if records != nil {
		list = append(list, data)
	}
	for _, path := range inherit(own.Hosts, top.Hosts) {
		list = append(list, lib.hosts(string(path)))
	}
	for _, z := range inherit(own.Zones, top.Zones) {
		list = append(list, lib.zone(string(z.File), z.Origin.Name))
	}
	for _, path := range inherit(own.Tinydns, top.Tinydns) {
		list = append(list, lib.tinydns(string(path)))
	}
	if top.SpecialUse {
		list = append(list, local.NewSpecial(e.resolver.HasRoute))
	}
	return local.Sources{List: list, MaxAddresses: top.MaxAddresses}
}

func (d *Daemon) filter(e *engine, own config.BlockLists) (f block.Filter) {
	lib, top := e.sources, &e.cfg.Block
	var err error
	if f.Mode, err = block.ParseMode(inherit(own.Mode, top.Mode)); err != nil {
		lib.fail(fmt.Errorf("a view's block.mode %w", err))
	}
	allowed := block.NewSet()
	for _, entry := range inherit(own.Allow, top.Allow) {
		_ = allowed.Entry(string(entry)) // checked when the configuration was read
	}
	allowed.AsExceptions()
	f.Lists = []block.List{{Name: "block.allow", Current: func() *block.Set { return allowed }}, {Name: "the admin API", Current: d.edits.Set}}
	f.Paused = d.edits.Paused
	for _, place := range inherit(own.AllowLists, top.AllowLists) {
		f.Lists = append(f.Lists, lib.list(string(place), true))
	}
	for _, place := range inherit(own.Lists, top.Lists) {
		f.Lists = append(f.Lists, lib.list(string(place), false))
	}
	if top.Rebinding {
		f.Rebinding = func(name wire.Name) bool {
			return !e.resolver.HasRoute(name) && !slices.ContainsFunc(top.RebindingAllow, func(zone config.Name) bool { return name.Within(zone.Name) })
		}
	}
	return f
}
