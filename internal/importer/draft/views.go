package draft

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/rootward/rootward/internal/server"
)

// view is some clients, and all that they are told without asking anyone.
type view struct {
	name    string
	clients []netip.Prefix
	names   *Names
}

// AddView gives clients names in place of the draft's. The first view that has a client applies.
func (d *Draft) AddView(name string, clients []netip.Prefix, names *Names) error {
	if len(d.views) == server.MaxViews {
		return fmt.Errorf("there may be %d views", server.MaxViews)
	}
	if len(clients) > 0 {
		d.views = append(d.views, view{name, clients, names})
	}
	return nil
}

func (d *Draft) writeViews() {
	for _, v := range d.views {
		var item section
		item.set("name", quote(v.name))
		item.add("clients", clientTexts(v.clients)...)
		const inherited = "local.domains local.records local.transparent block.lists block.allow_lists block.rules"
		for key := range strings.FieldsSeq(inherited) {
			if d.settings.has(key) { // or the view would inherit it
				item.add(key)
			}
		}
		if d.settings.has("block.mode") {
			item.set("block.mode", nxdomain)
		}
		v.names.write(&item)
		d.settings.add("views", item.asItem())
	}
}
