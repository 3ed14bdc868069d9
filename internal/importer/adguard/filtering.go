package adguard

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"github.com/rootward/rootward/internal/importer/draft"
)

const usualBlockTTL = 10

// filters is what applies to the clients for whom filtering is on.
type filters struct {
	lists, allowLists []string
	rules             []string
	records           []draft.Record
}

func (im *importer) filtering() {
	names := im.draft.Names
	names.Mode = im.blockingMode()
	im.dns.Get("blocked_hosts").Each(im.refuseHost)
	unfiltered := names.Clone()
	clients := im.clients()

	f := filters{lists: im.lists("filters"), allowLists: im.lists("whitelist_filters")}
	ttl := im.blockTTL()
	f.records = im.rewrites(ttl)
	im.root.Get("user_rules").Each(func(at draft.Setting, rule string) error {
		if isComment(rule) {
			return nil
		}
		return f.addRule(at, im.withAddresses(at, rule, clients), ttl)
	})
	if hours := im.filteringKey("filters_update_interval"); positive(hours) > 0 {
		im.draft.Set("block.refresh", fmt.Sprintf("%dh", min(positive(hours), 24*365)))
	} else if hours.Exists() {
		hours.LeaveOut(errors.New("Rootward always fetches its lists again, by default every 24 hours"))
	}

	protection, enabled := im.filteringKey("protection_enabled"), im.filteringKey("filtering_enabled")
	isPaused := im.filteringKey("protection_disabled_until").Text("") != ""
	if !protection.Bool(true) && !isPaused {
		im.draft.Note(protection.At, "it is false, so the lists and rules are left out")
		f = filters{records: f.records}
	}
	filtered := unfiltered.Clone()
	f.addTo(filtered)
	isOn := enabled.Bool(true)
	if isOn {
		f.addTo(names)
	} else {
		im.draft.Note(enabled.At, "it is false, so the lists, rules and rewrites are left out")
	}
	im.views(clients, func(c client) *draft.Names {
		switch {
		case c.filtering == switchedOn && !isOn:
			return filtered
		case c.filtering == switchedOff && isOn:
			return unfiltered
		}
		return nil
	})
}

func (f *filters) addTo(names *draft.Names) {
	names.Lists = f.lists
	names.AllowLists = f.allowLists
	for _, rule := range f.rules {
		_ = names.AddRule(rule) // addRule has checked it
	}
	for _, record := range f.records {
		names.AddRecord(record)
	}
}

func (im *importer) blockingMode() string {
	var custom []string
	for _, key := range []string{"blocking_ipv4", "blocking_ipv6"} {
		if addr, err := netip.ParseAddr(im.filteringKey(key).Text("")); err == nil {
			custom = append(custom, addr.String())
		}
	}
	mode := im.filteringKey("blocking_mode")
	switch text := strings.ToLower(mode.Text("")); {
	case text == "nxdomain" || text == "refused":
		return text
	case text == "custom_ip" && custom != nil:
		return strings.Join(custom, " ")
	case text != "" && text != "default" && text != "null_ip":
		mode.LeaveOut(fmt.Errorf("%.60q is no mode, or lacks its addresses; blocked names get 0.0.0.0", text))
	}
	return "null"
}

// blockTTL is also the TTL of rewrites.
func (im *importer) blockTTL() uint32 {
	key := im.filteringKey("blocked_response_ttl")
	seconds := positive(key)
	if !key.Exists() || seconds == usualBlockTTL {
		return usualBlockTTL
	}
	im.draft.Note(key.At, "it holds for rewrites, but %s", draft.WhyBlockTTL)
	return uint32(min(seconds, 1<<31-1))
}

// refuseHost takes an entry of blocked_hosts, whose queries AdGuard Home does not serve at all.
func (im *importer) refuseHost(_ draft.Setting, host string) error {
	switch {
	case isComment(host):
	case host == "version.bind":
		im.draft.Set("server.version", "")
	case host == "id.server" || host == "hostname.bind":
		im.draft.Set("server.identity", "")
	case strings.Contains(host, "$") && !strings.HasSuffix(host, "/"):
		return im.draft.Names.AddRule(host + ",dnsrewrite=REFUSED")
	case strings.ContainsAny(host, "|^*/"):
		return im.draft.Names.AddRule(host + "$dnsrewrite=REFUSED")
	default:
		return im.draft.Names.AddRule("|" + host + "^$dnsrewrite=REFUSED")
	}
	return nil
}

// lists returns the places of the lists that are switched on.
func (im *importer) lists(key string) (places []string) {
	for _, item := range im.root.Get(key).Items() {
		address := item.Get("url")
		place, isOn := address.Text(""), item.Get("enabled").Bool(false)
		item.Ignore()
		if !isOn {
			im.draft.LeaveOut(address.At, errors.New("the list is switched off"))
			continue
		}
		place, err := im.draft.LocateList(address.At, place)
		address.LeaveOut(err)
		if err == nil {
			places = append(places, place)
		}
	}
	return places
}

func isComment(rule string) bool { return rule[0] == '!' || rule[0] == '#' }

// addRule makes records of a rule in the form of a hosts file, unless its address is one that blocks.
func (f *filters) addRule(at draft.Setting, rule string, ttl uint32) error {
	if host, err := draft.ParseHost(rule); err == nil && !host.Address.IsUnspecified() {
		for _, name := range host.Names {
			f.records = append(f.records, draft.AddressRecord(at, name, ttl, host.Address))
		}
		return nil
	}
	if err := draft.CheckRule(rule); err != nil {
		return err
	}
	f.rules = append(f.rules, rule)
	return nil
}
