package resolver

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

// What an *Error may be, by errors.Is.
var (
	ErrNoSuchName = errors.New("no such name")
	ErrNoData     = errors.New("no record of that type")
	ErrBogus      = errors.New("DNSSEC validation failed")
)

// Error says why Resolve has no records. It wraps ErrNoSuchName, ErrNoData,
// ErrBogus or the context's error where one applies, and any Cause.
type Error struct {
	Question wire.Question
	Rcode    wire.Rcode
	// Cause has the RFC 8914 code of a failure. It is nil for a denial.
	Cause *wire.Error

	kind error
}

func (e *Error) Error() string { return fmt.Sprintf("resolve %s: %s", e.Question, e.reason()) }

func (e *Error) reason() string {
	if e.Cause != nil {
		return e.Cause.Text
	}
	return e.kind.Error()
}

func (e *Error) Unwrap() (errs []error) {
	if e.kind != nil {
		errs = append(errs, e.kind)
	}
	if e.Cause != nil {
		errs = append(errs, e.Cause)
	}
	return errs
}

// Verdict is how long, and how far, an answer can be relied on.
type Verdict struct {
	// TTL is the lowest of any record, alias or denial in the answer.
	TTL      time.Duration
	Security wire.Security
	// Stale says that the answer has expired, and the servers could not be reached (RFC 8767).
	Stale bool
}

func verdictOf(a *Answer) Verdict {
	return Verdict{time.Duration(a.TTL) * time.Second, a.Security, a.Stale}
}

// Result is what Resolve found. The caller may change it.
type Result struct {
	// Records are those of the type asked for, and Aliases the CNAME and DNAME records that led to them.
	Records, Aliases []dns.RR
	Verdict
}

// Resolve returns the records of one type, such as dns.TypeA. The name is taken as
// fully qualified, and may be international. If it is well formed, any error
// is an *Error, and the Result still has the Verdict on a denial.
func (r *Resolver) Resolve(ctx context.Context, name string, qtype uint16) (Result, error) {
	parsed, err := wire.ParseIDN(name)
	if err != nil {
		return Result{}, err
	}
	q := wire.Question{Name: parsed, Type: wire.Type(qtype)}
	a := answerQuestion(ctx, r, q)
	result := Result{Verdict: verdictOf(&a)}
	for _, set := range a.Records {
		set.Sigs = nil
		if set.Type == q.Type || q.Type == wire.TypeANY {
			result.Records = append(result.Records, set.RRs()...)
		} else {
			result.Aliases = append(result.Aliases, set.RRs()...)
		}
	}
	if result.Records == nil {
		return result, errorFor(ctx, q, &a)
	}
	return result, nil
}

func errorFor(ctx context.Context, q wire.Question, a *Answer) *Error {
	e := &Error{Question: q, Rcode: a.Rcode}
	switch {
	case a.Rcode == wire.NoError:
		e.kind = ErrNoData
	case a.Rcode == wire.NXDomain:
		e.kind = ErrNoSuchName
	case a.Security == wire.Bogus:
		e.kind = ErrBogus
		e.Cause = a.Err
	case a.Rcode == wire.ServFail:
		e.kind = ctx.Err()
		e.Cause = a.Err
	default:
		e.Cause = wire.Errorf(wire.CodeOther, "the answer is %s", a.Rcode)
	}
	return e
}

// answerQuestion goes through Cached first, which is where habits are learnt.
func answerQuestion(ctx context.Context, r *Resolver, q wire.Question) Answer {
	if a, ok := r.Cached(Query{Question: q}); ok {
		return a
	}
	return r.Lookup(ctx, Query{Question: q})
}
