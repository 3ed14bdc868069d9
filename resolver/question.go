package resolver

import (
	"net/netip"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/validate"
	"github.com/rootward/rootward/wire"
)

// purpose is what a question's result is for, which decides what result will do.
type purpose uint8

const (
	// validated is for most clients, and for the chain of trust.
	validated purpose = iota
	// checkingDisabled is for a client that set CD. It takes whatever the servers say, which is validated afterwards.
	checkingDisabled
	// unchecked is for servers' addresses, and for everything when validation is off.
	unchecked
	// glue is unchecked, and an address in a parent's referral will do. That is not cached as an answer.
	glue
	// cut asks only whether a signed zone starts at the name: see validate.Validator.Cut.
	cut
)

// question is what one lookup is for. Lookups of equal questions are merged.
type question struct {
	wire.Question
	purpose purpose
	subnet  netip.Prefix // to send to servers

	firstHand bool // other nodes' answers will not do
	bootstrap bool // keeps it from waiting for the same question on its way through a forwarder
}

func ask(name wire.Name, t wire.Type, p purpose) question {
	return question{Question: wire.Question{Name: name, Type: t}, purpose: p}
}

func cutQuestion(name wire.Name) question { return ask(name, wire.TypeDS, cut) }

// as returns the same question for another purpose.
func (q question) as(p purpose) question {
	q.purpose = p
	return q
}

func (q question) checked() bool { return q.purpose == validated || q.purpose == cut }

func (q question) home() wire.Name { return validate.Home(q.Question) }

// purposeOf returns the purpose of a client's query.
func (cfg *Config) purposeOf(q Query) purpose {
	switch {
	case cfg.NoValidation:
		return unchecked
	case q.CheckingDisabled:
		return checkingDisabled
	}
	return validated
}

// link is the result for one question: records, an alias, a denial or a failure. Links make up an Answer.
type link struct {
	cache.Entry
	// scope is how many bits of the client's subnet it depends on. That may be more than were sent.
	scope int
	// stale says that it has expired, and that its TTL is made up.
	stale bool
	// hearsay is where the server that has just given an alias says that it leads after its target.
	hearsay []wire.Name
}

func failure(err *wire.Error) link {
	return link{Entry: cache.Entry{Origin: cache.OriginFailure, Security: wire.Indeterminate, Err: err}}
}

func (l *link) failed() bool { return validate.Failed(&l.Entry) }

func isAlias(e *cache.Entry) bool { return e.Type == wire.TypeCNAME && len(e.Data) > 0 }

func isDenial(e *cache.Entry) bool {
	return e.Origin == cache.OriginNoData || e.Origin == cache.OriginNXDomain
}

// isValidated reports whether validation has accepted e, as secure or as unsigned.
func isValidated(e *cache.Entry) bool {
	return e.Security == wire.Secure || e.Security == wire.Insecure
}
