package upstream

import (
	"fmt"
	"slices"

	"github.com/rootward/rootward/resolver/internal/infra"
	"github.com/rootward/rootward/wire"
)

// Cause is the kind of a Failure.
type Cause uint8

// Causes.
const (
	// NoAnswer is the servers' doing, or the network's.
	NoAnswer Cause = iota
	// NoEDNS is NoAnswer from a server that rejects EDNS, for a question that needs signatures.
	NoEDNS
	// OverBudget means that MaxQueries have been sent.
	OverBudget
	// ZoneBusy means that MaxQuestionsPerZone are waiting.
	ZoneBusy
	// NoSocket means that there are none left, or none within the share of the question's client.
	NoSocket
	// DeadZone means that the servers were spared the question, or most of it, since they are failing others.
	DeadZone
)

// Failure is why an inquiry has no reply.
type Failure struct {
	Cause Cause
	Err   *wire.Error
}

func zoneIsBusy(z *Zone) *Failure {
	err := wire.Errorf(wire.CodeUnreachable, "%d queries are already waiting for the %s", MaxQuestionsPerZone, z)
	return &Failure{ZoneBusy, err}
}

// spared is for a question that was kept from z. cause is nil unless that is known to be dead.
func spared(z *Zone, cause *wire.Error) *Failure {
	if cause == nil {
		cause = wire.Errorf(wire.CodeUnreachable, "the %s have not answered this client's many other questions", z)
	}
	return &Failure{DeadZone, cause}
}

func noSocket(z *Zone) *Failure {
	const text = "the resolver is overloaded: this client has too many queries waiting to ask the %s"
	return &Failure{NoSocket, wire.Errorf(wire.CodeOther, text, z)}
}

func outOfResources(z *Zone, a *attempt) *Failure {
	const text = "this machine ran out of resources to ask the %s: %s"
	return &Failure{NoSocket, wire.Errorf(wire.CodeNetwork, text, z, a.result.problem)}
}

func outOfTime(z *Zone) *Failure {
	return &Failure{Err: wire.Errorf(wire.CodeUnreachable, "time ran out while waiting for the %s", z)}
}

func overBudget(req *Request) *Failure {
	const text = "finding %s takes more than %d queries; gave up at the %s"
	return &Failure{OverBudget, wire.Errorf(wire.CodeOther, text, req.Question.Name, MaxQueries, req.Zone)}
}

// noAnswer explains a failure by the most telling attempt, by a forwarder that
// forwards to us, or by a server's address that was not found. Any of them may be nil.
func noAnswer(z *Zone, last *attempt, looping *Server, lookupErr *wire.Error) *Failure {
	switch {
	case last != nil && last.result.outcome == exhausted:
		return outOfResources(z, last)
	case isOffline(last, lookupErr):
		return &Failure{Err: wire.Errorf(wire.CodeNetwork, "this machine has no network route to the %s", z)}
	}
	const text = "the %s gave no answer: %s"
	failure := &Failure{Err: wire.Errorf(wire.CodeUnreachable, text, z, problem(last, looping, lookupErr))}
	if last != nil && last.result.response.ForwardersError != nil && looping == nil {
		failure.Err.Code = last.result.response.ForwardersError.Code
	}
	return failure
}

func isOffline(last *attempt, lookupErr *wire.Error) bool {
	if last != nil {
		return last.result.outcome == noRoute
	}
	return lookupErr != nil && lookupErr.Code == wire.CodeNetwork
}

func problem(last *attempt, looping *Server, lookupErr *wire.Error) string {
	switch {
	case looping != nil:
		return fmt.Sprintf("%s sends our queries back to us, which is a forwarding loop", looping)
	case last == nil && lookupErr != nil:
		return lookupErr.Text
	case last == nil:
		return "none has an address that may be asked"
	case last.pending():
		return fmt.Sprintf("%s %s", last.server, infra.Silence)
	case last.result.outcome.usable():
		return fmt.Sprintf("%s answers only without EDNS, so its signatures cannot be had", last.server)
	}
	return fmt.Sprintf("%s %s", last.server, last.result.problem)
}

// mostTelling returns the attempt that best explains a failure, or nil if there was none.
func mostTelling(attempts []*attempt) (best *attempt) {
	weight := func(a *attempt) int {
		// What was only tried for want of anything better explains less than what led to it.
		order := []bool{
			a.result.outcome == noRoute,
			a.motive == afterSilence && !a.result.outcome.replied(),
			a.result.outcome == truncated,
			a.pending(),
			!a.result.outcome.replied(),
			true,
		}
		return slices.Index(order, true)
	}
	for _, a := range attempts {
		if best == nil || weight(a) >= weight(best) {
			best = a
		}
	}
	return best
}
