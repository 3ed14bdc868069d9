package validate

import (
	"cmp"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/wire"
)

// StartsSignedZone reports whether a cut is the top of a signed zone.
func StartsSignedZone(cut *cache.Entry) bool { return cut.Security == wire.Secure && len(cut.Data) > 0 }

// StartsNoZone reports whether a cut is proven not to be one.
func StartsNoZone(cut *cache.Entry) bool { return cut.Security == wire.Secure && len(cut.Data) == 0 }

// Cut says how the chain of trust passes name, which must lie within an anchor:
//
//	Secure, with Data     a signed zone starts here, and Data is its usable DS records
//	Secure, without       no zone starts here
//	Insecure              the chain ends at or above name
//	Bogus, Indeterminate  Err says why it cannot be told
func (v *Validator) Cut(name wire.Name) cache.Entry {
	ds, anchored := v.Anchors.AnchorAt(name)
	if !anchored {
		return v.Source.Cut(name)
	}
	return v.usable(cache.Entry{RRset: wire.RRset{Name: name, Type: wire.TypeDS, Data: ds}, Security: wire.Secure})
}

// usable keeps the DS records whose algorithms we know. With none, the zone counts as unsigned (RFC 4035 §5.2).
func (v *Validator) usable(cut cache.Entry) cache.Entry {
	cut.Data, cut.Err = dnssec.Verifier{RejectSHA1: v.RejectSHA1}.UsableDS(&cut.RRset)
	if cut.Err != nil {
		cut.Security = wire.Insecure
	}
	return cut
}

// FindCut works out Cut for a name that has no anchor: from the zone above if that is not secure, else from its DS set.
func (v *Validator) FindCut(name wire.Name) cache.Entry {
	above := v.Source.ZoneAbove(name)
	if anchor := v.Anchors.AnchorFor(name.Parent()); !above.Below(anchor) {
		above = cmp.Or(anchor, above)
	}
	evidence := v.Cut(above)
	if evidence.Security == wire.Secure {
		evidence = v.Source.DS(name, above)
	}
	cut := cache.Entry{
		RRset:    wire.RRset{Name: name, Type: wire.TypeDS, TTL: evidence.TTL},
		Origin:   cache.OriginReferral,
		Security: evidence.Security,
		Err:      evidence.Err,
	}
	switch {
	case Failed(&evidence):
		cut.Origin = cache.OriginFailure
	case evidence.Security != wire.Secure:
	case evidence.Type == wire.TypeDS && len(evidence.Data) > 0:
		cut.Data = evidence.Data
		return v.usable(cut)
	case evidence.Origin == cache.OriginNoData && dnssec.ShowsDelegation(name, evidence.Extra):
		cut.Security = wire.Insecure
	}
	return cut
}

// Descend looks for the end of the chain of trust between the secure zone and bottom,
// a label at a time. It returns the last cut looked at, and the last signed zone passed.
func (v *Validator) Descend(zone, bottom wire.Name) (last cache.Entry, lastSigned wire.Name) {
	last, lastSigned = cache.Entry{Security: wire.Secure}, zone
	for labels := zone.Labels() + 1; labels <= bottom.Labels() && last.Security == wire.Secure; labels++ {
		last = v.Cut(bottom.Suffix(labels))
		if StartsSignedZone(&last) {
			lastSigned = last.Name
		}
	}
	return last, lastSigned
}

// keys returns the DNSKEY set of a zone whose cut is secure. It is Secure, with keys, or else a failure.
func (v *Validator) keys(zone wire.Name) cache.Entry {
	e := v.Source.Keys(zone)
	if e.Security == wire.Insecure { // perhaps cached before the zone was signed
		e = v.Source.FreshKeys(zone)
	}
	hasKeys := e.Security == wire.Secure && e.Type == wire.TypeDNSKEY && len(e.Data) > 0
	switch {
	case e.Security == wire.Indeterminate:
		e.Err = wire.Errorf(e.Err.Code, "the keys of %s could not be fetched: %s", ZoneText(zone), e.Err.Text)
	case e.Security != wire.Bogus && !hasKeys:
		e.Security = wire.Bogus
		e.Err = noKeys(zone)
	}
	return e
}

func noKeys(zone wire.Name) *wire.Error {
	return wire.Errorf(wire.CodeKeyMissing, "%s has a DS record or trust anchor but serves no DNSKEY", ZoneText(zone))
}
