package local

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/internal/policy/zone"
	"github.com/rootward/rootward/internal/policy/zonefile"
	"github.com/rootward/rootward/wire"
)

// looseTTL is for the records of hosts files, and for denials about loose names.
const looseTTL = 60

const warnApexAlias zonefile.Warning = "an alias at the zone's own name answers only for types that the name lacks"

// Data is a zone, loose records that each stand for their own name only, or both.
type Data struct {
	zone     *zone.Zone // or nil
	loose    *zone.Zone // of the root, only to hold them
	weights  weights
	hosts    hostIndex
	warnings warnings
	// Count is the number of records.
	Count int
}

func newData() *Data { return &Data{loose: zone.New(wire.Root), weights: weights{}} }

func (d *Data) add(r zonefile.Record, to *zone.Zone) error {
	d.Count++
	return errors.Join(to.Add(r.RRset), d.weights.setFromComment(&r.RRset, r.Comment))
}

// FromRecords returns loose records.
func FromRecords(records []zonefile.Record) (*Data, error) {
	d := newData()
	for _, r := range records {
		if err := d.add(r, d.loose); err != nil {
			return nil, err
		}
	}
	return d, nil
}

// Replacing returns a copy of loose records in which some names have other's, which must have no further names.
func (d *Data) Replacing(names []wire.Name, other *Data) *Data {
	if len(names) == 0 {
		return d
	}
	names = slices.Compact(slices.Sorted(slices.Values(names)))
	next := &Data{loose: d.loose.Replacing(names, other.loose), weights: maps.Clone(d.weights), Count: d.Count}
	for _, name := range names {
		delete(next.weights, name)
		next.Count += other.countAt(name) - d.countAt(name)
	}
	maps.Copy(next.weights, other.weights)
	return next
}

func (d *Data) countAt(name wire.Name) (count int) {
	sets, _ := d.loose.Node(name)
	for i := range sets {
		count += sets[i].Data.Count() + sets[i].Sigs.Count()
	}
	return count
}

// outline is what a first pass over a zone file finds.
type outline struct {
	apex   wire.Name
	hasSOA bool
}

// ReadZone reads a zone file. Its zone is that of its SOA, else origin, else
// its first $ORIGIN. Records outside that zone are skipped if it has an SOA, and loose if not.
func ReadZone(path string, origin wire.Name, track func(string)) (*Data, error) {
	reader := zonefile.Reader{Origin: origin, Track: track, Warn: func(*files.LineError) {}}
	found := outline{apex: origin}
	err := reader.ReadFile(path, func(r zonefile.Record) error {
		if r.RRset.Type == wire.TypeSOA && !found.hasSOA {
			found = outline{apex: r.RRset.Name, hasSOA: true}
			if origin != "" && found.apex != origin {
				return fmt.Errorf("the SOA is for %s, but the configured origin is %s", found.apex, origin)
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if found.apex == "" {
		found.apex = reader.FirstOrigin
	}
	return readRecords(path, zonefile.Reader{Origin: origin, Track: func(string) {}}, found)
}

// readRecords is a second pass, so that a record that does not fit the zone is reported at its line.
func readRecords(path string, reader zonefile.Reader, found outline) (*Data, error) {
	d := newData()
	belowRoot := found.apex != "" && found.apex != wire.Root
	if found.hasSOA || belowRoot {
		d.zone = zone.New(found.apex)
	}
	reader.Warn = d.warnings.add
	err := reader.ReadFile(path, func(r zonefile.Record) error { return d.addFromFile(r, found) })
	if err == nil && d.Count == 0 {
		err = fmt.Errorf("%s: it holds no record", path)
	}
	if d.zone != nil {
		d.zone.AddDefaultSOA(looseTTL)
	}
	return d, err
}

// addFromFile refuses only what other servers refuse.
func (d *Data) addFromFile(r zonefile.Record, found outline) error {
	set, to := r.RRset, d.zone
	if !d.inZone(set.Name) {
		if found.hasSOA {
			return zonefile.Warning(fmt.Sprintf("skipped: %s is outside the zone %s", set.Name, found.apex))
		}
		to = d.loose
	}
	d.Count++
	if found.hasSOA && set.Name == found.apex && set.Type == wire.TypeCNAME {
		return cmp.Or(to.SetApexAlias(set), error(warnApexAlias))
	}
	if err := to.Add(set); err != nil {
		return err
	}
	if isAddress(set.Type) && d.weights.setFromComment(&set, r.Comment) != nil {
		return zonefile.Warning("the weight is ignored, as it is not a whole number")
	}
	return nil
}

func (d *Data) inZone(name wire.Name) bool { return d.zone != nil && name.Within(d.zone.Origin()) }

// Answer implements Source.
func (d *Data) Answer(q wire.Question, _ netip.Addr) *Reply {
	if d.inZone(q.Name) {
		return &Reply{Message: d.zone.Lookup(q), Zone: d.zone.Origin(), weights: d.weights}
	}
	if d.Count == 0 {
		return nil
	}
	sets, exists := d.loose.Node(q.Name)
	for above := q.Name; len(sets) == 0 && above != wire.Root; {
		above = above.Parent()
		sets, _ = d.loose.Node(above.Wildcard())
	}
	switch {
	case len(sets) > 0:
		return &Reply{Message: fromSets(q, slices.Clip(sets), zone.DefaultSOA(q.Name, looseTTL)), weights: d.weights}
	case exists:
		return &Reply{}
	}
	return nil
}

// Live is a source whose data can be replaced.
type Live[T Source] func() T

// Answer implements Source.
func (current Live[T]) Answer(q wire.Question, client netip.Addr) *Reply {
	return current().Answer(q, client)
}
