package daemon

import (
	"slices"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/policy/sources"
)

// addPolicyZones comes before the lists that refer to the zones are loaded.
func (e *engine) addPolicyZones() {
	for _, z := range e.cfg.Block.RPZ {
		e.sources.AddZone(z.Zone.Name, z.Servers(), string(z.KeyFile))
	}
}

// topLists returns block.lists, and after them each transferred zone that has not been given a place anywhere.
func topLists(cfg *config.Config) []config.Path {
	lists := slices.Clone(cfg.Block.Lists)
	placed := slices.Clone(lists)
	for _, view := range cfg.Views {
		placed = append(placed, view.Block.Lists...)
	}
	for _, z := range cfg.Block.RPZ {
		isThisZone := func(place config.Path) bool {
			zone, _ := sources.ZoneAt(string(place))
			return zone == z.Zone.Name
		}
		if !slices.ContainsFunc(placed, isThisZone) {
			lists = append(lists, config.Path(sources.ZonePlace(z.Zone.Name)))
		}
	}
	return lists
}
