// Package validate follows the chain of trust from an anchor down to one answer or denial.
//
// A parent zone vouches for a child's keys with a DS record, and the keys vouch for
// the child's data with signatures. Data without signatures is accepted only if some
// parent above it proves that it has no DS record for the child. This package knows
// no server and no cache: whatever else it needs comes from a Source.
package validate

import (
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/wire"
)

// Source fetches the links of the chain. Each entry that it returns has been through Judge, or is a failure.
type Source interface {
	// Cut returns what FindCut does, remembered if possible.
	Cut(name wire.Name) cache.Entry
	// ZoneAbove returns the deepest zone above name that is known without asking.
	ZoneAbove(name wire.Name) wire.Name
	// DS returns name's DS set or the denial of one. above is what ZoneAbove gave.
	DS(name, above wire.Name) cache.Entry
	// Keys returns zone's DNSKEY set, and FreshKeys the same without regard to any cache.
	Keys(zone wire.Name) cache.Entry
	FreshKeys(zone wire.Name) cache.Entry
}

// Anchors are where chains of trust begin.
type Anchors interface {
	// AnchorFor returns the zone that name is validated from, or zero if it is not validated.
	AnchorFor(name wire.Name) wire.Name
	// AnchorAt returns the DS records that are configured for zone, if any.
	AnchorAt(zone wire.Name) (wire.Records, bool)
}

// Validator judges entries for one client question.
type Validator struct {
	Source  Source
	Anchors Anchors
	Budget  *dnssec.Budget
	Memo    *dnssec.Memo
	Now     func() time.Time
	// MinTTL is the seconds that records are kept at least, as long as their signatures last.
	MinTTL     uint32
	RejectSHA1 bool
}

// Grounds is what a verdict rests on.
type Grounds struct {
	// Signer is the zone whose keys made the entry secure.
	Signer wire.Name
	// Wildcard is the name that the entry was expanded from, if any.
	Wildcard wire.Name
	// BlameServer says that the fault in a failed entry lies in this reply
	// rather than further up the chain, so that another server might do better.
	BlameServer bool
}

// Failed reports whether an entry is of no use to a client that wants it validated.
func Failed(e *cache.Entry) bool { return e.Origin == cache.OriginFailure || e.Security == wire.Bogus }

// Home returns the name whose zone holds the answer to q: a DS record lives above its owner.
func Home(q wire.Question) wire.Name {
	if q.Type == wire.TypeDS {
		return q.Name.Parent()
	}
	return q.Name
}

// ZoneText names a zone, for a sentence.
func ZoneText(zone wire.Name) string {
	if zone == wire.Root {
		return "the root zone"
	}
	return zone.String()
}

func (v *Validator) verifier() dnssec.Verifier {
	return dnssec.Verifier{Now: v.Now(), Budget: v.Budget, RejectSHA1: v.RejectSHA1, Memo: v.Memo}
}
