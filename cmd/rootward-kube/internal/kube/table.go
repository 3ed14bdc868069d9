package kube

import (
	"reflect"
	"slices"

	"github.com/rootward/rootward/wire"
)

// table is every service's records. A lookup takes the same time however many there are.
type table struct {
	byService map[string]records
	// owners are the services with records at a name. Only an address's reverse name has several.
	owners map[wire.Name][]string
	// below counts the names with records under each name.
	below map[wire.Name]int
}

func newTable() *table {
	return &table{byService: map[string]records{}, owners: map[wire.Name][]string{}, below: map[wire.Name]int{}}
}

// has reports whether these are a service's records already.
func (t *table) has(service string, these records) bool {
	old := t.byService[service]
	return len(old)+len(these) == 0 || reflect.DeepEqual(old, these)
}

// replace sets a service's records.
func (t *table) replace(service string, next records) {
	old := t.byService[service]
	for name := range old {
		if next[name] == nil {
			t.disown(name, service)
		}
	}
	for name := range next {
		if old[name] == nil {
			t.owners[name] = append(t.owners[name], service)
			t.count(name, 1)
		}
	}
	t.byService[service] = next
	if len(next) == 0 {
		delete(t.byService, service)
	}
}

func (t *table) disown(name wire.Name, service string) {
	t.owners[name] = slices.DeleteFunc(t.owners[name], func(s string) bool { return s == service })
	if len(t.owners[name]) == 0 {
		delete(t.owners, name)
	}
	t.count(name, -1)
}

func (t *table) count(name wire.Name, change int) {
	if isReverse(name) {
		return
	}
	for above := range name.Parent().Ancestors {
		t.below[above] += change
		if t.below[above] == 0 {
			delete(t.below, above)
		}
	}
}

const (
	reverseIPv4 wire.Name = "\x07in-addr\x04arpa\x00"
	reverseIPv6 wire.Name = "\x03ip6\x04arpa\x00"
)

func isReverse(name wire.Name) bool {
	return name.Within(reverseIPv4) || name.Within(reverseIPv6)
}

// node returns a name's sets, which must not be changed, and whether it exists.
func (t *table) node(name wire.Name) (sets []wire.RRset, exists bool) {
	owners := t.owners[name]
	if len(owners) == 1 {
		return t.byService[owners[0]][name], true
	}
	for _, service := range owners {
		for _, set := range t.byService[service][name] {
			for rdata := range set.Data.All {
				sets = wire.Merge(sets, name, set.Type, set.TTL, rdata)
			}
		}
	}
	return sets, sets != nil || t.below[name] > 0
}
