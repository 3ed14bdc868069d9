package transfer

import (
	"errors"
	"fmt"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

// stage is how far a transfer has come. SOA records part one stage from the next (RFC 5936 §2.2, RFC 1995 §4).
type stage uint8

const (
	atStart stage = iota
	afterFirstSOA
	inWholeZone
	inDeletions
	inAdditions
	finished
)

var errOutOfOrder = errors.New("the transfer's SOA records are missing or out of order")

// receiver makes a zone of the records of an AXFR or IXFR.
type receiver struct {
	apex    wire.Name
	old     *zone // nil for an AXFR
	next    zone
	stage   stage
	changes *changes
	reached uint32 // the serial that the changes so far lead to
}

// take reports whether the transfer is complete.
func (r *receiver) take(m *dns.Msg) (done bool, err error) {
	if len(m.Answer) == 0 {
		return false, errors.New("a message of the transfer holds no record")
	}
	for _, rr := range m.Answer {
		if numbers, ok := soaOf(rr, r.apex); ok {
			err = r.takeSOA(numbers)
		} else {
			err = r.takeRecord(rr)
		}
		if err != nil {
			return false, err
		}
	}
	return r.stage == finished, nil
}

func soaOf(rr dns.RR, apex wire.Name) (soa, bool) {
	s, ok := rr.(*dns.SOA)
	if !ok {
		return soa{}, false
	}
	owner, _ := wire.ParseName(s.Hdr.Name)
	return soa{Serial: s.Serial, Refresh: s.Refresh, Retry: s.Retry, Expire: s.Expire}, owner == apex
}

func (r *receiver) takeSOA(s soa) error {
	isFinal := s.Serial == r.next.soa.Serial
	inChanges := r.stage == inAdditions && s.Serial == r.reached
	startsChanges := r.stage == afterFirstSOA && r.old != nil && s.Serial == r.old.soa.Serial
	switch {
	case r.stage == atStart:
		return r.begin(s)
	case startsChanges:
		r.changes = newChanges()
		r.stage = inDeletions
	case r.stage == inDeletions:
		r.reached = s.Serial
		r.stage = inAdditions
		return r.changes.account(nil) // so that empty steps are bounded too
	case inChanges && isFinal:
		r.stage = finished
		return r.changes.apply(r.old, &r.next)
	case inChanges:
		r.stage = inDeletions
	case r.stage <= inWholeZone && isFinal:
		r.stage = finished
	default:
		return errOutOfOrder
	}
	return nil
}

func (r *receiver) begin(s soa) error {
	if r.old != nil && !s.newerThan(r.old.soa) {
		return fmt.Errorf("the transfer is of serial %d, which is not newer than ours", s.Serial)
	}
	r.next.soa = s
	r.stage = afterFirstSOA
	return nil
}

func (r *receiver) takeRecord(rr dns.RR) error {
	set, err := wire.FromRR(rr)
	if err != nil {
		return err
	}
	if !set.Name.Within(r.apex) || rr.Header().Class != dns.ClassINET {
		return fmt.Errorf("the record of %s is outside the zone", set.Name)
	}
	key, _ := set.Name.Rebase(r.apex, wire.Root)
	switch r.stage {
	case afterFirstSOA, inWholeZone:
		r.stage = inWholeZone
		return r.next.add(newRecord(key, &set))
	case inDeletions:
		return r.changes.remove(newRecord(key, &set))
	case inAdditions:
		return r.changes.add(newRecord(key, &set))
	default:
		return errOutOfOrder
	}
}
