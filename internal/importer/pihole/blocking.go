package pihole

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
)

func (im *importer) blocking() {
	im.draft.Names.Mode = im.blockingMode()
	if active := im.root.Get("dns.blocking.active"); !active.Bool(true) {
		im.draft.Note(active.At, "blocking was off, so nothing is blocked")
		im.root.Get("dns.specialDomains").Ignore()
		return
	}
	if deep := im.root.Get("dns.CNAMEdeepInspect"); !deep.Bool(true) {
		deep.LeaveOut(errors.New("Rootward always checks the aliases in an answer"))
	}
	if !im.root.Get("dns.specialDomains.mozillaCanary").Bool(true) {
		im.draft.SetBool("block.firefox_canary", false)
	}
	im.deny("dns.specialDomains.mozillaCanary", "use-application-dns.net")
	im.deny("dns.specialDomains.iCloudPrivateRelay", "mask.icloud.com", "mask-h2.icloud.com")
	im.lists(im.gravity())
}

// deny gives NXDOMAIN for names by which programs ask whether they may go round the resolver, unless key is false.
func (im *importer) deny(key string, names ...string) {
	special := im.root.Get(key)
	if !special.Bool(true) {
		return
	}
	for _, name := range names {
		special.LeaveOut(im.draft.Names.AddRule("|" + name + "^$dnsrewrite=NXDOMAIN"))
	}
}

func (im *importer) blockingMode() string {
	mode := im.root.Get("dns.blocking.mode")
	switch text := strings.ReplaceAll(strings.ToUpper(mode.Text("NULL")), "-", "_"); text {
	case "NULL":
	case "NX", "NXDOMAIN":
		return "nxdomain"
	case "IP", "IP_NODATA_AAAA":
		addresses := im.forcedAddress("4")
		if text == "IP" {
			addresses = strings.TrimSpace(addresses + " " + im.forcedAddress("6"))
		}
		if addresses != "" {
			return addresses
		}
		mode.LeaveOut(errors.New("blocked names get 0.0.0.0; for this machine's address, put that in block.mode"))
	default:
		mode.LeaveOut(fmt.Errorf("Rootward has no mode like %.60s; blocked names get 0.0.0.0", text))
	}
	return "null"
}

// forcedAddress returns the address of one family that blocked names were given, if it was a fixed one.
func (im *importer) forcedAddress(family string) string {
	reply := im.root.Get("dns.reply.blocking")
	addr, err := netip.ParseAddr(reply.Get("IPv" + family).Text(""))
	if !reply.Get("force"+family).Bool(false) || err != nil {
		return ""
	}
	return addr.String()
}
