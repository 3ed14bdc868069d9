package dnssec

import (
	"slices"

	"github.com/rootward/rootward/wire"
)

// Proof reasons from the NSEC or NSEC3 records of one zone. Fresh and cached
// records go through the same code; their signatures must have been verified.
type Proof struct {
	zone   wire.Name
	budget *Budget
	fetch  func(owner wire.Name) (wire.RRset, bool)

	sets   []wire.RRset
	used   []int // indexes into sets
	nsec   []nsec
	nsec3  []nsec3
	hashes map[wire.Name]hash

	tooCostly bool // it holds NSEC3 records with too many iterations
	overspent bool // the budget refused a hash
}

// NewProof starts from the given sets of zone, ignoring other types than NSEC and NSEC3.
func NewProof(zone wire.Name, sets []wire.RRset, budget *Budget) *Proof {
	p := &Proof{zone: zone, budget: budget}
	for _, set := range sets {
		p.add(set)
	}
	return p
}

// DrawFrom lets the proof ask for more: fetch returns the set whose owner is the last not to sort after the given one.
// Its hashes then count towards MaxCachedHashes.
func (p *Proof) DrawFrom(fetch func(owner wire.Name) (wire.RRset, bool)) { p.fetch = fetch }

func (p *Proof) draw(owner wire.Name) {
	if p.fetch == nil {
		return
	}
	if set, ok := p.fetch(owner); ok && wire.Find(p.sets, set.Name, set.Type) == nil {
		p.add(set)
	}
}

func (p *Proof) add(set wire.RRset) {
	switch set.Type {
	case wire.TypeNSEC:
		p.addNSEC(&set)
	case wire.TypeNSEC3:
		p.addNSEC3(&set)
	}
	p.sets = append(p.sets, set)
}

func (p *Proof) use(index int) {
	if !slices.Contains(p.used, index) {
		p.used = append(p.used, index)
	}
}

// Used returns the sets that the findings so far rest on.
func (p *Proof) Used() []wire.RRset {
	sets := make([]wire.RRset, len(p.used))
	for i, index := range p.used {
		sets[i] = p.sets[index]
	}
	return sets
}

// Finding is the outcome of checking a claim against a proof.
type Finding struct {
	// Security is Secure, Bogus, or Insecure after opt-out or too many iterations.
	Security wire.Security
	// Err is set if the claim is bogus, and may explain why it is insecure.
	Err *wire.Error
}

// outcome is what the checkers below return; the zero value is "not proven".
type outcome uint8

const (
	unproven outcome = iota
	proven
	unsignedSpan // the name may lie in an unsigned delegation
)

// NameError checks that name does not exist and that no wildcard stands for it.
func (p *Proof) NameError(name wire.Name) Finding {
	result := p.nsecNameError(name)
	if result == unproven {
		result = p.nsec3NameError(name)
	}
	return p.finding(name, result, "that %s does not exist")
}

// NoData checks that name has no records of type t.
func (p *Proof) NoData(name wire.Name, t wire.Type) Finding {
	result := p.nsecNoData(name, t)
	if result == unproven {
		result = p.nsec3NoData(name, t)
	}
	return p.finding(name, result, "that %s has no "+t.String()+" record")
}

// Wildcard checks that nothing closer than the given wildcard could have answered for name.
func (p *Proof) Wildcard(name, wildcard wire.Name) Finding {
	result := unproven
	if encloser, ok := p.nsecEncloser(name); ok && encloser == wildcard.Parent() {
		result = proven
	} else if name.Below(wildcard.Parent()) {
		result = p.nsec3Absent(name.Suffix(wildcard.Labels()))
	}
	return p.finding(name, result, "that the wildcard applies to %s")
}

// SourceOfSynthesis returns the only wildcard that could answer for name, if name provably does not exist.
func (p *Proof) SourceOfSynthesis(name wire.Name) (wire.Name, bool) {
	if encloser, ok := p.nsecEncloser(name); ok {
		return encloser.Wildcard(), true
	}
	encloser, result := p.nsec3Encloser(name)
	return encloser.Wildcard(), result == proven
}

// finding turns an outcome into a verdict. The claim is a format, with a verb for name.
func (p *Proof) finding(name wire.Name, result outcome, claim string) Finding {
	switch {
	case !name.Within(p.zone):
		return p.notProven(name, claim)
	case result == proven:
		return Finding{Security: wire.Secure}
	case p.overspent:
		err := wire.Errorf(wire.CodeBogus, "the proofs of %s take too many NSEC3 hashes", zoneText(p.zone))
		return Finding{Security: wire.Bogus, Err: err}
	case result == unsignedSpan:
		return Finding{Security: wire.Insecure}
	case p.tooCostly && p.nsec == nil && p.nsec3 == nil:
		err := wire.Errorf(wire.CodeIterations,
			"the proofs of %s go unchecked, because they use more than %d NSEC3 iterations",
			zoneText(p.zone), MaxIterations)
		return Finding{Security: wire.Insecure, Err: err}
	}
	return p.notProven(name, claim)
}

func (p *Proof) notProven(name wire.Name, claim string) Finding {
	err := wire.Errorf(wire.CodeDenialMissing, "%s is signed but gave no valid proof "+claim, zoneText(p.zone), name)
	return Finding{Security: wire.Bogus, Err: err}
}

// IsCompactDenial reports whether sets say, in the manner of RFC 9824, that name does not exist.
func IsCompactDenial(name wire.Name, sets []wire.RRset) bool {
	return describes(sets, name, func(types bitmap) bool { return types.has(wire.TypeNXNAME) })
}

// ShowsDelegation reports whether sets, a secure denial of DS, say that name is a zone cut (RFC 6840 §4.4).
func ShowsDelegation(name wire.Name, sets []wire.RRset) bool {
	return describes(sets, name, bitmap.isDelegation)
}

// describes reports whether name's own NSEC or NSEC3 record is among sets and passes test.
func describes(sets []wire.RRset, name wire.Name, test func(bitmap) bool) bool {
	return slices.ContainsFunc(sets, func(set wire.RRset) bool {
		switch set.Type {
		case wire.TypeNSEC:
			_, types, ok := wire.ReadName(set.Data.First())
			return ok && set.Name == name && test(types)
		case wire.TypeNSEC3:
			r, ok := parseNSEC3(set.Name, set.Data.First())
			return ok && test(r.types) && r.iterations <= MaxIterations && r.owner == r.hash(name)
		}
		return false
	})
}
