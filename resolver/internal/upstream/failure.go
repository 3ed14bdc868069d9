package upstream

import (
	"fmt"
	"slices"

	"github.com/rootward/rootward/wire"
)

const silence = "did not reply"

// Cause is the kind of a Failure.
type Cause uint8

// Causes.
const (
	// NoAnswer is the servers' doing, or the network's.
	NoAnswer Cause = iota
	// OverBudget means that MaxQueries have been sent.
	OverBudget
	// ZoneBusy means that MaxQuestionsPerZone are waiting.
	ZoneBusy
)

// Failure is why an inquiry has no reply.
type Failure struct {
	Cause Cause
	Err   *wire.Error
}

// obstacles are what kept an inquiry from sending queries.
type obstacles struct {
	overBudget bool
	looping    *Server     // a forwarder left out because it forwards to us
	lookup     *wire.Error // why a server's address was not found
}

func (o *obstacles) noteLookup(err *wire.Error) {
	if err != nil {
		o.lookup = err
	}
}

func zoneIsBusy(z *Zone) *Failure {
	err := wire.Errorf(wire.CodeUnreachable, "%d queries are already waiting for the %s", MaxQuestionsPerZone, z)
	return &Failure{ZoneBusy, err}
}

func outOfTime(z *Zone) *Failure {
	return &Failure{Err: wire.Errorf(wire.CodeUnreachable, "time ran out while waiting for the %s", z)}
}

// explain says why the inquiry gives up.
func (in *Inquiry) explain() *Failure {
	in.history.mu.Lock()
	defer in.history.mu.Unlock()
	zone, name := in.req.Zone, in.req.Question.Name
	if in.obstacles.overBudget {
		const text = "finding %s takes more than %d queries; gave up at the %s"
		return &Failure{OverBudget, wire.Errorf(wire.CodeOther, text, name, MaxQueries, zone)}
	}
	last := mostTelling(in.state.attempts)
	switch {
	case last != nil && last.result.outcome == exhausted:
		const text = "this machine ran out of resources to ask the %s: %s"
		return &Failure{Err: wire.Errorf(wire.CodeNetwork, text, zone, last.result.problem)}
	case in.isOffline(last):
		return &Failure{Err: wire.Errorf(wire.CodeNetwork, "this machine has no network route to the %s", zone)}
	}
	return &Failure{Err: wire.Errorf(wire.CodeUnreachable, "the %s gave no answer: %s", zone, in.problem(last))}
}

func (in *Inquiry) isOffline(last *attempt) bool {
	if last != nil {
		return last.result.outcome == noRoute
	}
	return in.obstacles.lookup != nil && in.obstacles.lookup.Code == wire.CodeNetwork
}

func (in *Inquiry) problem(last *attempt) string {
	switch {
	case in.obstacles.looping != nil:
		return fmt.Sprintf("%s sends our queries back to us, which is a forwarding loop", in.obstacles.looping)
	case last == nil && in.obstacles.lookup != nil:
		return in.obstacles.lookup.Text
	case last == nil:
		return "none has an address that may be asked"
	case last.pending():
		return fmt.Sprintf("%s %s", last.server, silence)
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
