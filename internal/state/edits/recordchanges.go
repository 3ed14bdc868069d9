package edits

// Changing a few records among many, without reading or writing the others.

import (
	"maps"
	"slices"
	"strings"

	"github.com/rootward/rootward/internal/policy/local"
	"github.com/rootward/rootward/wire"
)

// recordChanges is how the records differ from those in records.json.
type recordChanges struct {
	LastID int `json:"last_id"`
	// Records has each one that was added or replaced, by its ID, and nil for one that was removed.
	Records map[int]*Record `json:"records"`
}

// recordEdit is one change. A record that is replaced is in both lists.
type recordEdit struct{ removed, added []Record }

func (c recordChanges) with(edit recordEdit, lastID int) recordChanges {
	next := recordChanges{LastID: lastID, Records: map[int]*Record{}}
	maps.Copy(next.Records, c.Records)
	for _, r := range edit.removed {
		next.Records[r.ID] = nil
	}
	for _, r := range edit.added {
		next.Records[r.ID] = &r
	}
	return next
}

func (c recordChanges) applyTo(old records) records {
	next := records{LastID: max(old.LastID, c.LastID)}
	left := maps.Clone(c.Records)
	for _, r := range old.Records {
		if changed, found := left[r.ID]; !found {
			next.Records = append(next.Records, r)
		} else if changed != nil {
			next.Records = append(next.Records, *changed)
		}
		delete(left, r.ID)
	}
	for _, id := range slices.Sorted(maps.Keys(left)) {
		if added := left[id]; added != nil {
			next.Records = append(next.Records, *added)
		}
	}
	return next
}

// after returns the data for next, which differs by one edit from the records that d was made from.
func (d *recordData) after(edit recordEdit, next []Record) (*recordData, error) {
	touched := slices.Concat(edit.removed, edit.added)
	parsed, err := parseAll(touched)
	if err != nil {
		return nil, err
	}
	var owners, reverses []wire.Name
	for i := range parsed {
		owners = append(owners, parsed[i].RRset.Name)
		for addr := range parsed[i].RRset.Addresses {
			if touched[i].hostAddress() != "" {
				reverses = append(reverses, local.ReverseName(addr))
			}
		}
	}
	namesakes, err := parseAll(withNamesOf(touched, next))
	if err != nil {
		return nil, err
	}
	own, err := local.FromRecords(namesakes)
	if err != nil {
		return nil, err
	}
	hosts, err := parseAll(firstWithAddressesOf(touched, next))
	if err != nil {
		return nil, err
	}
	pointers := local.PointersFor(hosts)
	return &recordData{own: d.own.Replacing(owners, own), pointers: d.pointers.Replacing(reverses, pointers)}, nil
}

func withNamesOf(touched, all []Record) (found []Record) {
	wanted := map[string]bool{}
	for _, r := range touched {
		wanted[r.Name] = true
	}
	for _, r := range all {
		if wanted[r.Name] {
			found = append(found, r)
		}
	}
	return found
}

// firstWithAddressesOf returns the records that the addresses' PTR records come from.
func firstWithAddressesOf(touched, all []Record) (found []Record) {
	wanted := map[string]bool{}
	for _, r := range touched {
		wanted[r.hostAddress()] = true
	}
	delete(wanted, "")
	for _, r := range all {
		if address := r.hostAddress(); wanted[address] {
			found = append(found, r)
			delete(wanted, address)
		}
	}
	return found
}

// hostAddress is empty unless r gives one host an address. An IPv4 address has the same text in either type.
func (r *Record) hostAddress() string {
	isAddress := r.Type == "A" || r.Type == "AAAA"
	if !isAddress || strings.HasPrefix(r.Name, "*.") || r.Data == "0.0.0.0" {
		return ""
	}
	return strings.TrimPrefix(r.Data, "::ffff:")
}
