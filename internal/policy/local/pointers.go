package local

import (
	"net/netip"

	"github.com/rootward/rootward/internal/policy/zonefile"
	"github.com/rootward/rootward/wire"
)

// PointersFor returns a PTR record for each address in records, to the first name that has it.
func PointersFor(records []zonefile.Record) *Data {
	d := newData()
	for i := range records {
		set := &records[i].RRset
		for addr := range set.Addresses {
			ptr := pointer(addr, set.TTL, set.Name)
			if namesOneHost(set.Name, addr) && d.loose.Get(ptr.Name, wire.TypePTR) == nil {
				_ = d.add(zonefile.Record{RRset: ptr}, d.loose) // one PTR for a name always fits
			}
		}
	}
	return d
}

// namesOneHost is false for a wildcard, and for the addresses that are given to names only to make them go nowhere.
func namesOneHost(name wire.Name, addr netip.Addr) bool {
	return name.FirstLabel() != "*" && !addr.IsUnspecified()
}

// Implied is records that nobody wrote, which therefore give way to any that somebody did.
type Implied struct {
	Records Source
	Written Sources
}

// Answer implements Source.
func (i Implied) Answer(q wire.Question, client netip.Addr) *Reply {
	implied := i.Records.Answer(q, client)
	if implied == nil {
		return nil
	}
	written := i.Written.Answer(q, client)
	if written != nil && written.Message != nil && len(written.Message.Answer) > 0 {
		return nil
	}
	return implied
}
