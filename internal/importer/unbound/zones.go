package unbound

// Whole zones, from files or by transfer.

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/rootward/rootward/internal/importer/draft"
	"github.com/rootward/rootward/wire"
)

func (im *importer) authZones(clauses []*options) {
	for _, c := range clauses {
		if at, zone, ok := c.zoneName(); ok {
			im.draft.LeaveOut(at, im.authZone(c, zone))
		}
	}
}

func (im *importer) authZone(c *options, zone wire.Name) error {
	file := c.text("zonefile", "")
	primaries, urls := c.take("primary"), c.take("url")
	downstream, upstream := c.toggle("for-downstream"), c.toggle("for-upstream")
	fallback := c.toggle("fallback-enabled")
	isFetched := len(primaries)+len(urls) > 0
	switch {
	case downstream.value == no && upstream.value == no:
		return errors.New("it is for neither downstream nor upstream")
	case zone == wire.Root && isFetched:
		im.draft.SetBool("resolver.local_root.enabled", true)
		im.draft.Note(c.Setting, "Rootward gets its copy of the root zone from the root servers that it knows")
		return nil
	case len(primaries) > 0:
		return im.stubInPlaceOfCopy(c.Setting, zone, primaries)
	case file == "":
		return errors.New("Rootward serves a zone only from a file")
	case isFetched:
		im.draft.LeaveOut(urls[0].Setting, errors.New("Rootward serves the zone's file, but does not fetch it"))
	}
	if fallback.value == yes {
		im.draft.LeaveOut(fallback.Setting, errors.New("Rootward answers for the zone from its file alone"))
	}
	return im.draft.AddZoneFile(c.Setting, zone, im.paths.resolve(file))
}

func (im *importer) stubInPlaceOfCopy(at draft.Setting, zone wire.Name, primaries []option) error {
	route := draft.Route{At: at, Kind: draft.Stub, Zone: zone, Insecure: true}
	for _, o := range primaries {
		im.draft.LeaveOut(o.Setting, route.AddServer(parseServer(o.value()).hostAndPort()))
	}
	im.draft.SetRoute(route)
	im.draft.Note(at, "Rootward keeps no copy of %s; it asks the primaries, as a stub", zone)
	return nil
}

func (im *importer) policyZones(clauses []*options) {
	for _, c := range clauses {
		if at, zone, ok := c.zoneName(); ok {
			im.draft.LeaveOut(at, im.policyZone(c, zone))
		}
	}
}

func (im *importer) policyZone(c *options, zone wire.Name) error {
	file, url := c.text("zonefile", ""), c.text("url", "")
	primaries := c.take("primary")
	override, overridden := c.last("rpz-action-override")
	switch {
	case !slices.Contains(im.modules, "respip"):
		return errors.New("Unbound did not apply it, as module-config has no respip")
	case overridden && slices.Contains([]string{"disabled", "passthru"}, override.value()):
		return fmt.Errorf("Rootward cannot override a zone's actions with %s", override.value())
	case overridden:
		im.draft.LeaveOut(override.Setting, errors.New("Rootward applies the actions that the zone gives"))
	}
	place, err := url, error(nil)
	switch {
	case len(primaries) > 0 && url == "":
		place, err = im.transferredZone(zone, primaries)
	case url == "":
		place, err = im.draft.LocateList(c.Setting, im.paths.resolve(file))
	}
	if err == nil {
		im.policyLists = append(im.policyLists, place)
	}
	return err
}

func (im *importer) transferredZone(zone wire.Name, primaries []option) (place string, err error) {
	var addresses []string
	for _, o := range primaries {
		s := parseServer(o.value())
		if _, err := netip.ParseAddr(s.host); err != nil || s.name != "" {
			im.draft.LeaveOut(o.Setting, errors.New("Rootward transfers a zone only from an address, and without TLS"))
		} else {
			addresses = append(addresses, s.hostAndPort())
		}
	}
	if addresses == nil {
		return "", errors.New("it has no primary that Rootward can use")
	}
	return im.draft.AddPolicyZone(zone, addresses), nil
}
