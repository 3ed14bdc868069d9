package store

import (
	"fmt"
	"testing"

	"github.com/rootward/rootward/wire"
)

func unreachable(cause Cause) Link {
	return Failure(wire.Errorf(wire.CodeUnreachable, "no reply"), cause)
}

func bogus(cause Cause) Link {
	l := answer(wire.Bogus, forged)
	l.Err = wire.Errorf(wire.CodeSignaturesMissing, "unsigned")
	l.Cause = cause
	return *l
}

func TestAFailureIsKeptLongerWhileItRecurs(t *testing.T) {
	b := newBench()
	for _, c := range []struct {
		after int
		want  uint32
	}{{0, 5}, {5, 10}, {10, 20}, {20, 30}, {59, 30}, {60, 5}} {
		b.wait(c.after)
		expect(t, "the one before", gist(b.Failure(www(Validated))), "nothing")
		b.PutFailure(www(Validated), unreachable(OfName))
		l, found := b.Recall(www(Validated), Quickly)
		if !found || !l.Failed() || l.TTL != c.want || l.Err.Code != wire.CodeUnreachable {
			t.Errorf("after %d s: got %+v", c.after, l)
		}
	}
}

func TestAFailureHoldsOnlyForTheSameKindOfQuestion(t *testing.T) {
	for rule, c := range map[string]struct {
		failed, later Question
		want          string
	}{
		"validation may be what failed": {www(Validated), www(CheckingDisabled), "nothing"},
		"unchecked ones are alike":      {www(Unchecked), www(CheckingDisabled), "failure"},
		"another type":                  {www(Validated), ask("www.example", wire.TypeAAAA), "nothing"},
		"another subnet":                {from("198.51.100.0/24"), from("203.0.113.0/24"), "nothing"},
		"a cut is not its DS query":     {ask("example", wire.TypeDS), AskCut(name("example")), "nothing"},
	} {
		b := newBench()
		b.PutFailure(c.failed, unreachable(OfName))
		expect(t, rule, gist(b.Failure(c.later)), c.want)
	}
}

func TestBootstrappingIsNotHeldUpByTheUsualServersFailure(t *testing.T) {
	b := newBench()
	b.PutFailure(www(Unchecked), unreachable(OfName))
	b.Policy = b.Policy.ForBootstrap()
	expect(t, "the link", gist(b.Failure(www(Unchecked))), "nothing")
}

func TestHavingNoNetworkIsNotRemembered(t *testing.T) {
	b := newBench()
	b.PutFailure(www(Validated), Failure(wire.Errorf(wire.CodeNetwork, "no route"), OfName))
	expect(t, "the link", gist(b.Failure(www(Validated))), "nothing")
}

func TestAFailureLeavesWhatIsCachedAlone(t *testing.T) {
	b := newBench()
	b.Put(www(Unchecked), answer(wire.Unchecked, address))
	b.wait(100)
	b.PutFailure(www(Unchecked), unreachable(OfName))
	expect(t, "the stale link", gist(b.Latest(www(Unchecked))), "192.0.2.1")
}

func TestBogusDataServesCDForAsLongAsTheFailureHolds(t *testing.T) {
	b := newBench()
	b.PutFailure(www(Validated), bogus(OfName))
	expect(t, "validated", gist(b.Recall(www(Validated), Quickly)), "failure")
	expect(t, "CD", gist(b.Recall(www(CheckingDisabled), Quickly)), "192.0.2.66")
	b.wait(MinFailureTTL)
	expect(t, "CD, later", gist(b.Recall(www(CheckingDisabled), Quickly)), "nothing")
}

func TestASpentBudgetFailsANameOnlyForTheQuestionThatSpentIt(t *testing.T) {
	for rule, c := range map[string]struct {
		origin string
		cause  Cause
		others bool
	}{
		"on the way from another name": {"evil.example", OfQuestion, false},
		"on the name itself":           {"www.example", OfQuestion, true},
		"the name's own failure":       {"evil.example", OfName, true},
	} {
		b := newBench().askedAbout(c.origin)
		b.PutFailure(www(Validated), bogus(c.cause))
		l, found := b.Failure(www(Validated))
		expect(t, rule, gist(l, found), "failure")
		expect(t, rule+": the cause is the name's", l.Cause == OfName, c.others)
		other := b.askedAbout("other.example")
		_, found = other.Failure(www(Validated))
		expect(t, rule+": for others", found, c.others)
		_, found = other.Stored(www(CheckingDisabled))
		expect(t, rule+": the data, for others", found, c.others)
	}
}

func TestOneFailureHoldsForAFewQuestionsAndNotForEver(t *testing.T) {
	b := newBench()
	client := func(i int) bench { return b.askedAbout(fmt.Sprintf("n%d.example", i)) }
	fail := func(i int) { client(i).PutFailure(www(Validated), unreachable(OfQuestion)) }
	recalled := func(i int) string { return gist(client(i).Failure(www(Validated))) }
	for i := range maxFailedOrigins {
		fail(i)
	}
	expect(t, "the first of a few", recalled(0), "failure")
	fail(100)
	expect(t, "the first of too many", recalled(0), "nothing")
	expect(t, "the last of them", recalled(100), "failure")
	b.wait(maxFailureTTL)
	fail(101)
	expect(t, "one that had expired", recalled(100), "nothing")
}
