package store

import (
	"testing"

	"github.com/rootward/rootward/wire"
)

func TestWhatMayExpireDuringAQuestionServesThatQuestionAlone(t *testing.T) {
	for rule, c := range map[string]struct {
		link *Link
		want string
	}{
		"a TTL of 0":                {lasting(0, answer(wire.Secure, address)), "192.0.2.1"},
		"as long as a lookup takes": {lasting(shortTTL, answer(wire.Secure, address)), "192.0.2.1"},
		"longer is for the cache":   {lasting(shortTTL+1, answer(wire.Secure, address)), "nothing"},
		"bogus data":                {lasting(0, answer(wire.Bogus, address)), "nothing"},
		"a failure":                 {new(unreachable(OfName)), "nothing"},
	} {
		b, q := newBench(), www(Validated)
		q.FirstHand = true
		c.link.Lifetime = 1000
		b.ShortLived.Keep(q, *c.link)
		b.ShortLived.Keep(ask("other.example", wire.TypeA), *c.link)
		expect(t, rule, gist(b.Recall(www(Validated), ToRefresh)), c.want)
		expect(t, rule+", for another", gist(b.askedAbout("www.example").Stored(www(Validated))), "nothing")
	}
}

func TestShortLivedUncheckedDataDoesNotAnswerAValidatedQuestion(t *testing.T) {
	b := newBench()
	b.ShortLived.Keep(www(Unchecked), *lasting(0, answer(wire.Unchecked, forged)))
	expect(t, "the link", gist(b.Stored(www(Validated))), "nothing")
}
