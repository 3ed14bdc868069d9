package draft

import (
	"slices"
	"strings"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/dnssec"
	anchorfile "github.com/rootward/rootward/internal/state/anchors"
	"github.com/rootward/rootward/roothints"
	"github.com/rootward/rootward/wire"
)

// retiredRootKey is the tag of the root's key of 2010, which many old configurations still list.
const retiredRootKey = 19036

// anchors is what the old resolver trusted.
type anchors struct {
	// realRoot says that it had a key of the real root. Rootward's own then stand in, as they follow rollovers.
	realRoot bool
	records  []string
	files    []string
	zones    []wire.Name
}

// TrustRoot trusts the compiled-in root keys.
func (d *Draft) TrustRoot() { d.anchors.realRoot = true }

// HasAnchors reports whether anything is trusted.
func (d *Draft) HasAnchors() bool { return d.anchors.realRoot || d.anchors.zones != nil }

// HasAnchor reports whether a zone has an anchor of its own.
func (d *Draft) HasAnchor(zone wire.Name) bool { return slices.Contains(d.anchors.zones, zone) }

// Trust adds a DS or DNSKEY record.
func (d *Draft) Trust(record string) error {
	if _, err := dnssec.ParseAnchors([]string{record}); err != nil {
		return err
	}
	if isRealRoots(record) {
		d.TrustRoot()
		return nil
	}
	d.anchors.records = append(d.anchors.records, record)
	d.anchors.addZoneOf(record)
	return nil
}

// TrustFile adds a file of such records.
func (d *Draft) TrustFile(at Setting, path string) error {
	path, err := d.LocateFile(at, path)
	if err != nil {
		return err
	}
	records, err := anchorfile.ReadFile(path)
	if err != nil {
		return err
	}
	records = slices.DeleteFunc(records, isRealRoots)
	if len(records) == 0 {
		d.TrustRoot()
		return nil
	}
	d.anchors.files = append(d.anchors.files, path)
	for _, record := range records {
		d.anchors.addZoneOf(record)
	}
	return nil
}

func (a *anchors) addZoneOf(record string) {
	if zone, err := wire.ParseName(strings.Fields(record)[0]); err == nil {
		a.zones = append(a.zones, zone)
	}
}

func isRealRoots(record string) bool {
	rr, _ := dns.NewRR(record)
	if key, ok := rr.(*dns.DNSKEY); ok {
		rr = key.ToDS(dns.SHA256)
	}
	ds, _ := rr.(*dns.DS)
	if ds == nil || ds.Hdr.Name != "." {
		return false
	}
	isCurrent := func(anchor string) bool { return strings.HasSuffix(anchor, " "+strings.ToUpper(ds.Digest)) }
	return ds.KeyTag == retiredRootKey || slices.ContainsFunc(roothints.Anchors(), isCurrent)
}

// DoNotValidate turns validation off, as it was in the old resolver, and says why.
func (d *Draft) DoNotValidate(at Setting, why string) {
	d.anchors = anchors{}
	d.SetBool("dnssec.validate", false)
	d.Note(at, "%s, so dnssec.validate is false. Remove that line to have answers validated", why)
}

func (d *Draft) writeAnchors() {
	a := d.anchors
	if a.realRoot && a.zones != nil { // other anchors would replace the root's
		d.Add("dnssec.trust_anchors", roothints.Anchors()...)
	}
	if a.records != nil {
		d.Add("dnssec.trust_anchors", a.records...)
	}
	if a.files != nil {
		d.Add("dnssec.trust_anchor_files", a.files...)
	}
}
