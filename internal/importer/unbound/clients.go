package unbound

// Unbound gives each client the action, view and tags of the longest netblock that holds it.

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/rootward/rootward/internal/importer/draft"
	"github.com/rootward/rootward/wire"
)

// profile is what decides which local data a client sees.
type profile struct {
	view string
	tags string
}

// netblock is what the access-control options say of one prefix.
type netblock struct {
	at      draft.Setting // where it got its profile
	action  answer
	profile profile
}

type netblocks map[netip.Prefix]*netblock

func (im *importer) netblocks() netblocks {
	blocks := netblocks{}
	im.eachNetblock(blocks, "access-control", im.setAction)
	im.eachNetblock(blocks, "access-control-view", func(b *netblock, o option) error {
		b.at = o.Setting
		b.profile.view = o.values[1]
		return nil
	})
	im.eachNetblock(blocks, "access-control-tag", func(b *netblock, o option) error {
		b.at = o.Setting
		b.profile.tags = strings.Join(strings.Fields(o.values[1]), " ")
		return nil
	})
	im.server.take("define-tag")
	for _, prefix := range draft.Loopback() {
		b := blocks.at(prefix)
		b.action = cmp.Or(b.action, yes)
	}
	for _, o := range im.server.byName["interface-action"] {
		im.draft.LeaveOut(o.Setting,
			errors.New("Rootward admits clients by their address alone; add their networks to allow"))
	}
	delete(im.server.byName, "interface-action")
	return blocks
}

func (blocks netblocks) at(prefix netip.Prefix) *netblock {
	if blocks[prefix] == nil {
		blocks[prefix] = new(netblock)
	}
	return blocks[prefix]
}

func (im *importer) eachNetblock(blocks netblocks, name string, apply func(*netblock, option) error) {
	for _, o := range im.server.take(name) {
		prefix, err := draft.ParsePrefix(o.value())
		switch {
		case err != nil:
			im.draft.Incomplete(o.Setting, err)
		case prefix.Addr().Is4In6():
			im.draft.LeaveOut(o.Setting, errors.New("Rootward knows an IPv4 client only by its IPv4 address"))
		default:
			im.draft.LeaveOut(o.Setting, apply(blocks.at(prefix), o))
		}
	}
}

// setAction lets a refusal stand when a netblock is given twice, since versions of Unbound differ on which wins.
func (im *importer) setAction(b *netblock, o option) error {
	switch action := strings.ToLower(o.values[1]); action {
	case "allow", "allow_snoop", "allow_setrd":
		if b.action == no {
			return errors.New("another line refuses the same netblock")
		}
		b.action = yes
		return nil
	case "refuse":
	case "deny":
		im.draft.Note(o.Setting, "Unbound dropped these clients' queries; Rootward refuses them")
	case "deny_non_local", "refuse_non_local":
		im.draft.Note(o.Setting, "these clients could ask for local data; Rootward refuses them altogether")
	default:
		im.draft.Note(o.Setting, "Rootward has no action like %.60q, so these clients are refused", action)
	}
	b.action = no
	return nil
}

// clients sets who is served, and what each is told.
func (im *importer) clients(global localData, viewClauses []*options) {
	blocks := im.netblocks()
	members := map[profile][]netip.Prefix{}
	var profiles []*netblock
	im.draft.Allow()
	prefixes := slices.SortedFunc(maps.Keys(blocks), netip.Prefix.Compare)
	for _, prefix := range prefixes {
		b := blocks[prefix]
		if b.action == unsaid {
			b.action = yes
			im.draft.Note(b.at, "%s has no access-control of its own, so Unbound served it. Rootward does too", prefix)
		}
		if b.action != yes || !im.families.has(prefix.Addr()) {
			continue
		}
		clients := draft.WithoutLonger(prefix, prefixes)
		im.draft.Allow(clients...)
		if _, seen := members[b.profile]; !seen && b.profile != (profile{}) {
			profiles = append(profiles, b)
		}
		members[b.profile] = append(members[b.profile], clients...)
	}

	im.fill(im.draft.Names, global, nil)
	views := im.views(viewClauses, global)
	all := []*draft.Names{im.draft.Names}
	for _, b := range profiles {
		data, found := views[b.profile.view]
		if !found {
			im.draft.LeaveOut(b.at, fmt.Errorf("no view is called %.60q", b.profile.view))
			continue
		}
		names := im.draft.NewNames()
		im.fill(names, data, strings.Fields(b.profile.tags))
		all = append(all, names)
		name := strings.TrimSpace(b.profile.view + " " + b.profile.tags)
		im.draft.LeaveOut(b.at, im.draft.AddView(name, members[b.profile], names))
	}
	im.openZones(global.zones)
	im.dropHiddenRoutes(all)
	im.insecureLANZones()
}

// views returns the local data that each view's clients see. The name "" is for those in none.
func (im *importer) views(clauses []*options, global localData) map[string]localData {
	views := map[string]localData{"": global}
	for _, c := range clauses {
		name := c.text("name", "")
		own := im.localData(c)
		if c.toggle("view-first").value == yes || own.isEmpty() {
			own = own.over(global)
		}
		if name != "" {
			views[name] = own
		}
	}
	return views
}

// over adds to a view's data the global data for the names on which the view is silent.
func (data localData) over(global localData) localData {
	data.zones = slices.DeleteFunc(data.zones, func(z localZone) bool { return z.kind == "noview" })
	zones, owners := map[wire.Name]localZone{}, map[wire.Name]bool{}
	for _, zone := range data.zones {
		zones[zone.name] = zone
	}
	for _, record := range data.records {
		owners[record.Set.Name] = true
	}
	isSilentOn := func(name wire.Name) bool {
		zone := zoneOf(name, zones)
		treatment, _ := treatmentOf(zone.kind)
		return treatment == draft.Resolved && zone.kind != "always_transparent"
	}
	var shown []localZone
	for _, zone := range global.zones {
		if isSilentOn(zone.name) {
			shown = append(shown, zone)
		}
	}
	data.zones = append(data.zones, shown...) // last, so that the view's transparent zone of the same name gives way
	for _, record := range global.records {
		if isSilentOn(record.Set.Name) && !owners[record.Set.Name] {
			data.records = append(data.records, record)
		}
	}
	return data
}
