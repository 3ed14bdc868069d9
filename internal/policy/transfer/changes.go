package transfer

import (
	"errors"
	"maps"
	"slices"
)

// An IXFR that is larger than this is given up for an AXFR, which takes less memory.
const (
	maxChanges     = 1_000_000
	maxChangesSize = 64 << 20
)

var (
	errTooManyChanges = errors.New("there are too many changes")
	errMisfit         = errors.New("the changes do not fit our copy of the zone")
)

// changes is the net effect of the steps of an IXFR. Its keys are the identities of records.
type changes struct {
	latest   map[string]record // nil for a record that ends up deleted
	expected map[string]bool   // records that the old version must have
	count    int
	size     int
}

func newChanges() *changes {
	return &changes{latest: map[string]record{}, expected: map[string]bool{}}
}

func (c *changes) add(r record) error {
	c.latest[string(r.identity())] = r
	return c.account(r)
}

func (c *changes) remove(r record) error {
	id := string(r.identity())
	if _, changed := c.latest[id]; !changed {
		c.expected[id] = true
	}
	c.latest[id] = nil
	return c.account(r)
}

func (c *changes) account(r record) error {
	c.count++
	c.size += len(r)
	if c.count > maxChanges || c.size > maxChangesSize {
		return errTooManyChanges
	}
	return nil
}

// apply adds to next the records of old, as changed.
func (c *changes) apply(old, next *zone) error {
	next.records = make([]byte, 0, min(len(old.records)+c.size, maxZoneSize))
	for r := range old.all {
		if _, changed := c.latest[string(r.identity())]; changed {
			delete(c.expected, string(r.identity()))
		} else if err := next.add(r); err != nil {
			return err
		}
	}
	if len(c.expected) > 0 {
		return errMisfit
	}
	for _, id := range slices.Sorted(maps.Keys(c.latest)) {
		if r := c.latest[id]; r != nil {
			if err := next.add(r); err != nil {
				return err
			}
		}
	}
	return nil
}
