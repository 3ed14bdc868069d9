package dnssec

import "github.com/rootward/rootward/wire"

type nsec struct {
	set         int // index into Proof.sets
	owner, next wire.Name
	types       bitmap
}

// spans reports whether name sorts between the owner and the next name. A zone's last record points to its apex.
func (r *nsec) spans(name, apex wire.Name) bool {
	if r.owner.Compare(name) >= 0 {
		return false
	}
	return name.Compare(r.next) < 0 || r.next == apex
}

// speaksFor is false for a name below a delegation or a DNAME at the record's owner.
func (r *nsec) speaksFor(name wire.Name) bool {
	return !name.Below(r.owner) || !r.types.endsAuthority()
}

func (p *Proof) addNSEC(set *wire.RRset) {
	next, types, ok := wire.ReadName(set.Data.First())
	if ok && set.Name.Within(p.zone) && next.Within(p.zone) && bitmap(types).wellFormed() {
		p.nsec = append(p.nsec, nsec{set: len(p.sets), owner: set.Name, next: next, types: types})
	}
}

// findNSEC returns the record that name owns, or else the one whose span holds name.
func (p *Proof) findNSEC(name wire.Name) (found *nsec) {
	if p.nsec == nil {
		return nil
	}
	p.draw(name)
	for i := range p.nsec {
		r := &p.nsec[i]
		if r.owner == name {
			found = r
			break
		}
		if r.spans(name, p.zone) && r.speaksFor(name) {
			found = r
		}
	}
	if found != nil {
		p.use(found.set)
	}
	return found
}

// nsecEncloser returns the closest encloser of name, if name is neither an owner nor an empty non-terminal.
func (p *Proof) nsecEncloser(name wire.Name) (wire.Name, bool) {
	r := p.findNSEC(name)
	if r == nil || r.owner == name || r.next.Below(name) || !name.Below(p.zone) {
		return "", false
	}
	before, after := name.CommonAncestor(r.owner), name.CommonAncestor(r.next)
	if len(before) > len(after) {
		return before, true
	}
	return after, true
}

func (p *Proof) nsecNameError(name wire.Name) outcome {
	encloser, ok := p.nsecEncloser(name)
	if !ok {
		return unproven
	}
	if _, absent := p.nsecEncloser(encloser.Wildcard()); !absent {
		return unproven
	}
	return proven
}

func (p *Proof) nsecNoData(name wire.Name, t wire.Type) outcome {
	encloser, absent := p.nsecEncloser(name)
	if !absent {
		return p.nsecLacks(name, t)
	}
	return p.nsecLacks(encloser.Wildcard(), t)
}

// nsecLacks checks that name exists, without records of type t.
func (p *Proof) nsecLacks(name wire.Name, t wire.Type) outcome {
	switch r := p.findNSEC(name); {
	case r == nil:
		return unproven
	case r.owner != name && r.next.Below(name):
		return proven // an empty non-terminal
	case r.owner != name || t == wire.TypeNSEC || t == wire.TypeRRSIG: // RFC 4035 §5.4
		return unproven
	default:
		return r.types.denies(name, t)
	}
}
