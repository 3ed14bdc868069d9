// Package reply reads one message from a server: it drops what that server has
// no say over, picks the few sets that bear on the question, and says what they
// mean. Nothing else in a message is ever stored or passed on. It does no I/O.
package reply

import "github.com/rootward/rootward/wire"

// Role is why a server is asked, which decides what it may speak for.
type Role uint8

// Roles.
const (
	// Delegated servers were named by the zone's parent, and speak for that zone alone.
	Delegated Role = iota
	// Stub servers were configured for the zone, and may well hold one above it.
	Stub
	// Forwarder servers are resolvers, which do the walk for us.
	Forwarder
)

// Kind is what a reply amounts to.
type Kind uint8

// Kinds.
const (
	Failed Kind = iota // useless for this question
	Lame               // the server will not answer for the zone, or not for this question
	Referral
	Answer // the set asked for, or a CNAME
	DNAME
	NoData
	NXDomain
)

// Reply is what one message says about one question. Several lookups may read
// the same Reply, so nothing that it refers to may be changed.
type Reply struct {
	Kind Kind
	// Problem ends a sentence about the server, for Failed and Lame.
	Problem string
	// Weak says that the server may not know: the reply is good only if no other server does better.
	Weak bool

	// Data is the answer, the CNAME or the DNAME, or a referral's DS set.
	Data *wire.RRset
	SOA  *wire.RRset
	// NegativeTTL is how long the server says that a denial holds, if it says.
	NegativeTTL uint32
	// Proofs are the NSEC and NSEC3 sets.
	Proofs []wire.RRset
	// NS is a referral's servers, or the zone's own list of them. Glue is their addresses.
	NS   *wire.RRset
	Glue []wire.RRset
	// LaterTargets are where the server says that the target of its CNAME leads in turn. None may be believed.
	LaterTargets []wire.Name
	// ReportChannel is the unchecked data of the option that says where to report errors (RFC 9567).
	ReportChannel []byte
}

// Usable reports whether the reply is a referral, an answer or a denial.
func (r *Reply) Usable() bool { return r.Kind != Failed && r.Kind != Lame }

// Denies reports whether the reply says that there is no such name, or no such record.
func (r *Reply) Denies() bool { return r.Kind == NoData || r.Kind == NXDomain }

func (r *Reply) String() string {
	switch r.Kind {
	case Referral:
		return "referral to " + r.NS.Name.String()
	case Answer, DNAME:
		if r.Data.Type == wire.TypeCNAME || r.Kind == DNAME {
			return "alias to " + r.Data.Target().String()
		}
		return "answer"
	case NoData:
		return "no such record"
	case NXDomain:
		return "no such name"
	}
	return r.Problem
}
