package draft

import (
	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/internal/policy/local"
	"github.com/rootward/rootward/wire"
)

// AddZoneFile serves a zone from a file, if Rootward can read it.
func (d *Draft) AddZoneFile(at Setting, origin wire.Name, path string) error {
	path, err := d.LocateFile(at, path)
	if err != nil {
		return err
	}
	if _, err := local.ReadZone(path, origin, func(string) {}); err != nil {
		return err
	}
	var item section
	item.set("file", quote(path))
	item.set("origin", quote(Text(origin)))
	d.settings.add("local.zones", item.asItem())
	return nil
}

// AddPolicyZone adds a policy zone that comes by transfer, and returns its name as a list.
func (d *Draft) AddPolicyZone(zone wire.Name, primaries []string) string {
	var item section
	item.set("zone", quote(Text(zone)))
	item.add("primaries", quoteAll(primaries)...)
	d.settings.add("block.rpz", item.asItem())
	return "rpz://" + Text(zone)
}

// AddHostsFile serves the names in a hosts file, and returns its located path and text.
func (d *Draft) AddHostsFile(at Setting, path string) (located, text string, err error) {
	located, err = d.LocateFile(at, path)
	if err != nil {
		return "", "", err
	}
	raw, err := files.ReadText(located, MaxBytes)
	if err != nil {
		return "", "", err
	}
	d.Add("local.hosts", located)
	return located, string(raw), nil
}
