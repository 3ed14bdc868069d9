package validate

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/internal/testing/bubble"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/wire"
)

const zoneRecords = `
	www     A     192.0.2.1
	alias   CNAME www
	*.wild  A     192.0.2.2
	m.wild  A     192.0.2.3
	x.empty A     192.0.2.4
	old     DNAME new.example.`

// world is a Source and Anchors over these zones, each with zoneRecords, on a clock that stands still:
//
//	a.example          signed, unless the test says otherwise
//	signed.a.example   signed
//	plain.a.example    unsigned
//	island.a.example   signed, but its parent has no DS record for it
type world struct {
	*testing.T
	net       *testnet.Net
	validator *Validator
	anchors   dnssec.Anchors
	// replies are what the servers say, before it is judged.
	replies map[wire.Question]*cache.Entry
	// cuts and keys are what is remembered. A test may plant entries in them.
	cuts, keys map[wire.Name]cache.Entry
	// unknown zones are those that ZoneAbove has not heard of.
	unknown map[wire.Name]bool
	// fetched is what the validator has asked for, such as "a.example. DS".
	fetched []string
}

// inWorld runs a subtest in a new world. The options are those of a.example.
func inWorld(t *testing.T, rule string, test func(*world), options ...testnet.Option) {
	t.Run(rule, func(t *testing.T) {
		bubble.Test(t, func(t *testing.T) { test(newWorld(t, options)) })
	})
}

func newWorld(t *testing.T, options []testnet.Option) *world {
	w := &world{
		T:       t,
		net:     testnet.New(),
		anchors: dnssec.Anchors{},
		replies: map[wire.Question]*cache.Entry{},
		cuts:    map[wire.Name]cache.Entry{},
		keys:    map[wire.Name]cache.Entry{},
		unknown: map[wire.Name]bool{},
	}
	w.validator = &Validator{Source: w, Anchors: w, Budget: new(dnssec.Budget), Now: time.Now}
	w.net.Zone("a.example", zoneRecords, append([]testnet.Option{testnet.Signed()}, options...)...)
	w.net.Zone("signed.a.example", zoneRecords, testnet.Signed())
	w.net.Zone("plain.a.example", zoneRecords)
	w.net.Zone("island.a.example", zoneRecords, testnet.Signed(), testnet.NoDS())
	w.trust(w.net.Root)
	return w
}

func (w *world) AnchorFor(name wire.Name) wire.Name { return w.anchors.Closest(name) }

func (w *world) AnchorAt(zone wire.Name) (wire.Records, bool) {
	ds, ok := w.anchors[zone]
	return ds, ok
}

func (w *world) Cut(name wire.Name) cache.Entry {
	if _, known := w.cuts[name]; !known {
		w.cuts[name] = w.validator.FindCut(name)
	}
	return w.cuts[name]
}

func (w *world) ZoneAbove(name wire.Name) wire.Name {
	zone := w.zoneOf(name.Parent())
	if w.unknown[zone] {
		return w.ZoneAbove(zone)
	}
	return zone
}

func (w *world) DS(name, _ wire.Name) cache.Entry { return w.fetch(name.String() + " DS") }

func (w *world) Keys(zone wire.Name) cache.Entry {
	if _, known := w.keys[zone]; !known {
		w.keys[zone] = w.FreshKeys(zone)
	}
	return w.keys[zone]
}

func (w *world) FreshKeys(zone wire.Name) cache.Entry { return w.fetch(zone.String() + " DNSKEY") }

func (w *world) fetch(text string) cache.Entry {
	w.fetched = append(w.fetched, text)
	if e := w.reply(text); e.Security != wire.Unchecked {
		return *e
	}
	e, _ := w.judge(text)
	return e
}

// judge judges the reply to a question such as "www.a.example A", as the word of the zone that holds the answer.
func (w *world) judge(text string) (cache.Entry, Grounds) {
	return w.judgeFrom(w.zoneOf(Home(w.question(text))).String(), text)
}

func (w *world) judgeFrom(zone, text string) (cache.Entry, Grounds) {
	e := *w.reply(text)
	e.Extra = slices.Clone(e.Extra)
	grounds := w.validator.Judge(wire.MustName(zone), w.question(text), &e)
	return e, grounds
}

func (w *world) question(text string) wire.Question {
	name, mnemonic, _ := strings.Cut(text, " ")
	t, err := wire.ParseType(mnemonic)
	if err != nil {
		w.Fatal(err)
	}
	return wire.Question{Name: wire.MustName(name), Type: t}
}

func (w *world) zoneOf(name wire.Name) wire.Name {
	for w.net.ZoneNamed(name.String()) == nil {
		name = name.Parent()
	}
	return name
}

// reply returns what the servers say to a question. A test changes it to play the forger.
func (w *world) reply(text string) *cache.Entry {
	q := w.question(text)
	if w.replies[q] == nil {
		e := w.ask(w.zoneOf(Home(q)).String(), text)
		w.replies[q] = &e
	}
	return w.replies[q]
}

// ask puts a question to one zone's server, in memory.
func (w *world) ask(zone, text string) cache.Entry {
	q := w.question(text)
	query := wire.Message{Question: q, EDNS: wire.EDNS{Present: true, Size: wire.MaxMessageLen, DO: true}}
	raw, err := w.net.Exchange(w.Context(), w.net.ZoneNamed(zone).Servers[0].Target(), query.Append(nil))
	if err != nil {
		w.Fatal(err)
	}
	m, err := wire.Parse(raw)
	if err != nil {
		w.Fatal(err)
	}
	r := reply.Classify(m, q, wire.MustName(zone), reply.Delegated)
	switch r.Kind {
	case reply.Answer, reply.DNAME:
		return cache.Entry{RRset: *r.Data, Extra: r.Proofs, Origin: cache.OriginAnswer}
	case reply.NXDomain:
		return denial(q, cache.OriginNXDomain, m.Authority)
	}
	return denial(q, cache.OriginNoData, m.Authority)
}

func denial(q wire.Question, origin cache.Origin, evidence []wire.RRset) cache.Entry {
	return cache.Entry{RRset: wire.RRset{Name: q.Name, Type: q.Type, TTL: 3600}, Origin: origin, Extra: evidence}
}

// deny replaces the reply to a question with a denial.
func (w *world) deny(text string, origin cache.Origin, evidence ...wire.RRset) {
	*w.reply(text) = denial(w.question(text), origin, evidence)
}

// answer replaces the reply to a question with one unsigned record, and returns it.
func (w *world) answer(text, record string) *wire.RRset {
	e := w.reply(text)
	*e = cache.Entry{RRset: w.set(record), Origin: cache.OriginAnswer}
	return &e.RRset
}

// settle makes the Source return e for a question, as if it had been judged already.
func (w *world) settle(text string, e cache.Entry) { w.replies[w.question(text)] = &e }

// fail makes a question go unanswered.
func (w *world) fail(text string) {
	w.settle(text, cache.Entry{Security: wire.Indeterminate, Err: wire.Errorf(wire.CodeUnreachable, "nobody answered")})
}

func (w *world) set(record string) wire.RRset { return w.convert(testnet.Records(".", record)[0]) }

func (w *world) convert(rr dns.RR) wire.RRset {
	set, err := wire.FromRR(rr)
	if err != nil {
		w.Fatal(err)
	}
	return set
}

// published returns a zone's sets of the given types, with their signatures.
func (w *world) published(zone string, types ...wire.Type) (sets []wire.RRset) {
	for _, rr := range w.net.ZoneNamed(zone).Dump() {
		set := w.convert(rr)
		sets = wire.Merge(sets, set.Name, set.Type, set.TTL, set.Data.First())
	}
	return slices.DeleteFunc(sets, func(set wire.RRset) bool { return !slices.Contains(types, set.Type) })
}

// evidence returns a zone's SOA and all of its proofs, so that whatever it can prove is proven.
func (w *world) evidence(zone string) []wire.RRset {
	return w.published(zone, wire.TypeSOA, wire.TypeNSEC, wire.TypeNSEC3)
}

// sign replaces the signatures on set with ones that last a day.
func (w *world) sign(set *wire.RRset, keys ...*testnet.Key) { w.signFor(24*time.Hour, set, keys...) }

func (w *world) signFor(remaining time.Duration, set *wire.RRset, keys ...*testnet.Key) {
	set.Sigs = nil
	for _, key := range keys {
		sig := key.Sign(set.RRs(), time.Now().Add(-time.Hour), time.Now().Add(remaining))
		set.Sigs = set.Sigs.Add(w.convert(sig).Data.First())
	}
}

func (w *world) key(zone string) *testnet.Key { return w.net.ZoneNamed(zone).Key() }

// forgedKey returns a key that claims to be the zone's. Its tag is never the real key's, which would change the error.
func (w *world) forgedKey(zone string) *testnet.Key {
	for {
		key := testnet.NewKey(dns.Fqdn(zone), dns.ECDSAP256SHA256)
		if w.net.ZoneNamed(zone) == nil || key.KeyTag() != w.key(zone).KeyTag() {
			return key
		}
	}
}

// trust makes a zone's key a trust anchor.
func (w *world) trust(z *testnet.Zone) { w.anchors[wire.MustName(z.Name)] = w.set(z.Anchor()).Data }

// verdict is what a test expects of an entry. Without a code, it expects no error.
type verdict struct {
	security wire.Security
	code     wire.ErrorCode
	says     string
	blame    bool
}

func secure() verdict   { return verdict{security: wire.Secure} }
func insecure() verdict { return verdict{security: wire.Insecure} }

// refused is the verdict on a reply that is itself at fault.
func refused(code wire.ErrorCode, says string) verdict {
	return verdict{security: wire.Bogus, code: code, says: says, blame: true}
}

// brokenAbove is the verdict on a reply that may be good, but that no chain of trust reaches.
func brokenAbove(code wire.ErrorCode, says string) verdict {
	return verdict{security: wire.Bogus, code: code, says: says}
}

func (w *world) expect(e cache.Entry, grounds Grounds, want verdict) {
	w.Helper()
	var got wire.Error
	if e.Err != nil {
		got = *e.Err
	}
	if e.Security != want.security || got.Code != want.code || !strings.Contains(got.Text, want.says) {
		w.Errorf("got %s, %+v; want %+v", e.Security, got, want)
	}
	failed := e.Security == wire.Bogus || e.Security == wire.Indeterminate
	if failed && grounds.BlameServer != want.blame {
		w.Errorf("BlameServer is %t", grounds.BlameServer)
	}
}

// scenario is one question in a world that has been tampered with.
type scenario struct {
	rule string
	// from is the zone whose server replied, if not the one that holds the answer.
	from  string
	ask   string
	setUp func(w *world, ask string)
	want  verdict
}

func play(t *testing.T, scenarios []scenario, options ...testnet.Option) {
	for _, s := range scenarios {
		inWorld(t, s.rule, func(w *world) {
			if s.setUp != nil {
				s.setUp(w, s.ask)
			}
			if s.from == "" {
				s.from = w.zoneOf(Home(w.question(s.ask))).String()
			}
			e, grounds := w.judgeFrom(s.from, s.ask)
			w.expect(e, grounds, s.want)
		}, options...)
	}
}

// stripSignatures leaves no signature anywhere in the reply.
func stripSignatures(w *world, ask string) {
	e := w.reply(ask)
	e.Sigs = nil
	for i := range e.Extra {
		e.Extra[i].Sigs = nil
	}
}
