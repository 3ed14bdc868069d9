package store

import (
	"net/netip"
	"testing"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

func TestOnlyValidatedDataAnswersAValidatedQuestion(t *testing.T) {
	for security, want := range map[wire.Security]string{
		wire.Secure: "192.0.2.1", wire.Insecure: "192.0.2.1", wire.Unchecked: "nothing", wire.Bogus: "nothing",
	} {
		b := newBench()
		b.Put(www(Unchecked), answer(security, address))
		expect(t, security.String(), gist(b.Recall(www(Validated), Quickly)), want)
		expect(t, security.String()+", unchecked", gist(b.Recall(www(Unchecked), Quickly)), "192.0.2.1")
		b.wait(100)
		expect(t, security.String()+", expired", gist(b.Recall(www(Unchecked), Quickly)), "nothing")
	}
}

func TestAClientThatSetsCDIsNotLeftWithUncheckedDataForLong(t *testing.T) {
	b := newBench()
	b.Put(www(CheckingDisabled), answer(wire.Unchecked, address))
	b.wait(uncheckedLife - 1)
	expect(t, "at first", gist(b.Stored(www(CheckingDisabled))), "192.0.2.1")
	b.wait(1)
	expect(t, "later", gist(b.Stored(www(CheckingDisabled))), "nothing")
	expect(t, "as a server's address", gist(b.Stored(www(Unchecked))), "192.0.2.1")
}

func TestUnvalidatedDataNeverReplacesOrHidesValidated(t *testing.T) {
	for _, good := range []string{address, alias} {
		for _, bad := range []string{forged, "www.example. 100 CNAME evil.example.", "www.example. 0 A 192.0.2.66", "www.example. 0 CNAME evil.example."} {
			for _, security := range []wire.Security{wire.Unchecked, wire.Bogus} {
				b, kept := newBench(), answer(wire.Secure, good)
				b.Put(www(Validated), kept)
				b.wait(1)
				b.Put(www(Unchecked), answer(security, bad))
				expect(t, bad+", while fresh", gist(b.Stored(www(Unchecked))), gist(*kept, true))
				b.wait(200)
				b.Put(www(Unchecked), answer(security, bad))
				expect(t, bad+", once expired", gist(b.Latest(www(Validated))), gist(*kept, true))
				b.wait(200)
				expect(t, bad+", both expired", gist(b.Latest(www(Unchecked))), gist(*kept, true))
			}
		}
	}
}

func TestWhatWasSetAsideServesUncheckedQuestionsOnceTheValidatedHasExpired(t *testing.T) {
	b := newBench()
	b.Put(www(Validated), answer(wire.Secure, address))
	b.wait(50)
	b.Put(www(Unchecked), answer(wire.Unchecked, forged))
	b.wait(50)
	expect(t, "unchecked", gist(b.Stored(www(Unchecked))), "192.0.2.66")
	expect(t, "validated", gist(b.Stored(www(Validated))), "nothing")
	b.Put(www(Validated), lasting(1, answer(wire.Secure, address)))
	b.wait(1)
	expect(t, "after a later validated one", gist(b.Stored(www(Unchecked))), "nothing")
}

func TestWithValidationOffWhatWasValidatedIsKeptOnlyWhileFresh(t *testing.T) {
	b := newBench()
	b.Put(www(Validated), answer(wire.Secure, address))
	b.Store.NoValidation = true
	b.Put(www(Unchecked), lasting(0, answer(wire.Unchecked, forged)))
	expect(t, "fresh", gist(b.Stored(www(Unchecked))), "192.0.2.1")
	b.wait(100)
	b.Put(www(Unchecked), answer(wire.Unchecked, forged))
	b.wait(100)
	expect(t, "expired", gist(b.Latest(www(Unchecked))), "192.0.2.66")
}

func TestWithValidationOffAnOldValidatedAliasHasNoPrecedence(t *testing.T) {
	b := newBench()
	b.Put(www(Validated), answer(wire.Secure, alias))
	b.Store.NoValidation = true
	b.Put(www(Unchecked), answer(wire.Unchecked, address))
	expect(t, "the answer", gist(b.Stored(www(Unchecked))), "192.0.2.1")
}

func TestTheLatestWordOnANameStands(t *testing.T) {
	for rule, c := range map[string]struct {
		security       wire.Security
		earlier, later string
		want           string
	}{
		"records after records":      {wire.Secure, address, "www.example. 100 A 192.0.2.2", "192.0.2.2"},
		"an alias after records":     {wire.Secure, address, alias, "cdn.example."},
		"records after an alias":     {wire.Secure, alias, address, "192.0.2.1"},
		"the same, unchecked":        {wire.Unchecked, alias, address, "192.0.2.1"},
		"a TTL of 0 after records":   {wire.Secure, address, "www.example. 0 A 192.0.2.2", "nothing"},
		"a TTL of 0 after an alias":  {wire.Secure, alias, "www.example. 0 A 192.0.2.2", "nothing"},
		"an alias with a TTL of 0":   {wire.Secure, address, "www.example. 0 CNAME cdn.example.", "nothing"},
		"the same after another one": {wire.Secure, alias, "www.example. 0 CNAME cdn.example.", "nothing"},
	} {
		b := newBench()
		b.Put(www(Unchecked), answer(c.security, c.earlier))
		b.wait(1)
		b.Put(www(Unchecked), answer(c.security, c.later))
		expect(t, rule, gist(b.Latest(www(Unchecked))), c.want)
		b.wait(200)
		expect(t, rule+", when stale", gist(b.Latest(www(Unchecked))), c.want)
	}
}

func TestAnAliasAnswersTheTypesThatCannotStandBesideIt(t *testing.T) {
	b := newBench()
	b.Put(www(Validated), answer(wire.Secure, alias))
	b.Put(ask("www.example", wire.TypeNSEC), answer(wire.Secure, "www.example. 0 NSEC x.example. CNAME"))
	b.Put(www(Validated), answer(wire.Secure, address))
	for rrtype, want := range map[wire.Type]string{
		wire.TypeAAAA: "cdn.example.", wire.TypeCNAME: "cdn.example.",
		wire.TypeRRSIG: "nothing", wire.TypeNSEC: "nothing", wire.TypeDS: "nothing", wire.TypeDNSKEY: "nothing",
	} {
		expect(t, rrtype.String(), gist(b.Stored(ask("www.example", rrtype))), want)
	}
}

func TestTheDenialOfAnAliasSaysNothingOfOtherTypes(t *testing.T) {
	for _, origin := range []cache.Origin{cache.OriginNoData, cache.OriginNXDomain} {
		b, q := newBench(), ask("www.example", wire.TypeCNAME)
		b.Put(q, denial(origin, q, soa))
		expect(t, "CNAME", gist(b.Stored(q)), origin.String())
		expect(t, "A", gist(b.Stored(www(Validated))), "nothing")
	}
}

func TestAnAliasThatCameForDSAnswersForDSAlone(t *testing.T) {
	b, q := newBench(), ask("www.example", wire.TypeDS)
	b.Put(q, answer(wire.Secure, "www.example. 100 CNAME cdn.example.", "v.example. 100 NSEC x.example. A"))
	b.wait(10)
	l, _ := b.Stored(q)
	expect(t, "DS", outline(append(l.Extra, l.RRset)...), "v.example. 90 NSEC, www.example. 90 CNAME")
	expect(t, "A", gist(b.Stored(www(Validated))), "nothing")
}

func TestAnAnswerToANYIsRecalledAsItWasKept(t *testing.T) {
	b, q := newBench(), ask("www.example", wire.TypeANY)
	b.Put(q, &Link{Entry: Wrap(wire.TypeANY, answer(wire.Secure, address).Entry)})
	l, _ := b.Stored(q)
	expect(t, "ANY", outline(append(l.Extra, l.RRset)...), "www.example. 100 A, www.example. 100 ANY")
}

func TestADenialWithoutAnSOAIsRecalled(t *testing.T) {
	b := newBench()
	b.Put(www(Validated), denial(cache.OriginNoData, www(Validated)))
	expect(t, "the link", gist(b.Stored(www(Validated))), "nodata")
}

func TestACutIsKeptApartFromTheDSSet(t *testing.T) {
	b, cut := newBench(), AskCut(name("example"))
	b.Put(cut, answer(wire.Secure, ds))
	expect(t, "the cut", gist(b.Recall(cut, Quickly)), "1 13 2 00")
	expect(t, "the set", gist(b.Recall(cut.As(Validated), Quickly)), "nothing")
	expect(t, "a cut is checked", cut.Checked(), true)
}

func from(subnet string) Question {
	q := www(Validated)
	q.Subnet, _ = netip.ParsePrefix(subnet)
	return q
}

func scoped(scope int, record string) *Link {
	l := answer(wire.Insecure, record)
	l.Scope = scope
	return l
}

func TestATailoredAnswerServesOnlyItsScope(t *testing.T) {
	for rule, c := range map[string]struct {
		sent  string
		scope int
		later string
		found bool
	}{
		"no subnet, and none again":       {"", 0, "", true},
		"the same subnet":                 {"198.51.100.0/24", 24, "198.51.100.0/24", true},
		"another":                         {"198.51.100.0/24", 24, "198.51.101.0/24", false},
		"another within the scope":        {"198.51.100.0/24", 16, "198.51.101.0/24", true},
		"one wider than the scope":        {"198.51.100.0/24", 16, "198.0.0.0/8", false},
		"any, at scope 0":                 {"198.51.100.0/24", 0, "203.0.113.0/24", true},
		"but not the other family":        {"198.51.100.0/24", 0, "2001:db8::/56", false},
		"nor a question without a subnet": {"198.51.100.0/24", 0, "", false},
		"nor the other way round":         {"", 0, "198.51.100.0/24", false},
		"too few bits, and as few again":  {"198.51.0.0/16", 24, "198.51.0.0/16", true},
		"too few bits, and then more":     {"198.51.0.0/16", 24, "198.51.0.0/24", false},
		"just enough bits":                {"198.51.0.0/16", 16, "198.51.7.0/24", true},
	} {
		b := newBench()
		b.Put(from(c.sent), scoped(c.scope, address))
		l, found := b.Stored(from(c.later))
		if found != c.found || (found && l.Scope != c.scope) {
			t.Errorf("%s: found %t, with the scope %d", rule, found, l.Scope)
		}
	}
}

func TestTheMostSpecificTailoredAnswerIsTaken(t *testing.T) {
	for _, record := range []string{address, alias} {
		b, q := newBench(), from("198.51.100.0/24")
		b.Put(q, scoped(24, record))
		b.Put(q, scoped(16, forged))
		expect(t, record, gist(b.Stored(q)), gist(*scoped(24, record), true))
	}
}

func TestARefreshTakesWhatIsAboutToExpireAsMissing(t *testing.T) {
	b := newBench()
	b.Put(www(Validated), answer(wire.Secure, address))
	b.wait(89)
	expect(t, "not yet due", gist(b.Recall(www(Validated), ToRefresh)), "192.0.2.1")
	b.wait(1)
	expect(t, "due", gist(b.Recall(www(Validated), ToRefresh)), "nothing")
	expect(t, "due, for a client", gist(b.Recall(www(Validated), Thoroughly)), "192.0.2.1")
}

func TestAnEntryIsRenewedByAQuestionThatCanReplaceIt(t *testing.T) {
	for rule, c := range map[string]struct {
		q            Question
		link         *Link
		noValidation bool
		want         Purpose
	}{
		"validated data":          {www(CheckingDisabled), answer(wire.Insecure, address), false, Validated},
		"with validation off":     {www(Unchecked), answer(wire.Insecure, address), true, Unchecked},
		"unchecked data":          {www(CheckingDisabled), answer(wire.Unchecked, alias), false, CheckingDisabled},
		"glue would not be kept":  {www(Glue), answer(wire.Unchecked, address), false, Unchecked},
		"a cut":                   {AskCut(name("example")), answer(wire.Secure, ds), false, Cut},
		"an answer with a subnet": {from("198.51.100.0/24"), scoped(16, address), false, Validated},
	} {
		b := newBench().private("192.0.2.1")
		b.Store.NoValidation = c.noValidation
		b.Put(c.q, c.link)
		key, renewal := b.Renewal(c.q, c.link)
		e, found := b.Store.Cache.Get(key)
		expect(t, rule, renewal, c.q.As(c.want))
		expect(t, rule+": under the key", gist(Link{Entry: e}, found), gist(*c.link, true))
	}
}
