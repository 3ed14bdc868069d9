package resolver_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"
	"pgregory.net/rapid"

	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/share"
	"github.com/rootward/rootward/wire"
)

// modelZones returns the zones of the model. The last tailors its addresses to the client's subnet.
func modelZones() []string {
	return []string{"nsec.example.", "nsec3.example.", "sub.nsec.example.", "cdn.example."}
}

const modelRecords = `a 60 A 192.0.2.1
	b 20 CNAME a
	*.w 100 CNAME zz.w
	zz.w 600 A 192.0.2.2
	c.e 30 TXT deep
	old 40 DNAME nsec3.example.`

// longestDenial is the TTL of the simulated zones' proofs and negative answers.
const longestDenial = 300

// event is one step of a history. Exactly one of its fields is set.
type event struct {
	Ask    *modelQuery
	Sleep  time.Duration
	Change *zoneChange
	Outage *bool
}

type modelQuery struct {
	Question string
	CD       bool
	Subnet   string
}

// zoneChange replaces all records of an owner.
type zoneChange struct{ Zone, Owner, Record string }

func (e event) GoString() string {
	switch {
	case e.Ask != nil:
		return fmt.Sprint("ask ", *e.Ask)
	case e.Change != nil:
		return fmt.Sprint("change ", *e.Change)
	case e.Outage != nil:
		return fmt.Sprint("outage ", *e.Outage)
	}
	return fmt.Sprint("sleep ", e.Sleep)
}

func (e event) String() string { return e.GoString() }

func drawHistory(t *rapid.T) []event {
	oneOf := func(t *rapid.T, choices string) string {
		return rapid.SampledFrom(strings.Split(choices, "|")).Draw(t, "choice")
	}
	// A history keeps to two zones, so that its events bear on each other.
	zones := strings.Join(rapid.SliceOfN(rapid.SampledFrom(modelZones()), 1, 2).Draw(t, "zones"), "|")
	ask := rapid.Custom(func(t *rapid.T) event {
		name := oneOf(t, "a.|b.|x.w.|zz.w.|zzz.w.|e.|c.e.|n.|x.a.|a.old.|") + oneOf(t, zones)
		return event{Ask: &modelQuery{
			Question: name + " " + oneOf(t, "A|A|A|TXT|DS|DNSKEY|CNAME"),
			CD:       rapid.Bool().Draw(t, "CD"),
			Subnet:   oneOf(t, "10.0.0.0/8|203.0.113.0/24|203.0.114.0/24|203.0.0.0/16"),
		}}
	})
	sleep := rapid.Map(rapid.SampledFrom([]int{1, 6, 19, 31, 55, 95, 280, 3500}), func(seconds int) event {
		return event{Sleep: time.Duration(seconds) * time.Second}
	})
	change := rapid.Custom(func(t *rapid.T) event {
		record := oneOf(t, "|0 A 192.0.2.3|60 A 192.0.2.4|3600 TXT new|50 CNAME c.e|600 CNAME gone")
		return event{Change: &zoneChange{oneOf(t, zones), oneOf(t, "a|b|x.w|*.w|zz.w|n"), record}}
	})
	outage := rapid.Map(rapid.Bool(), func(down bool) event { return event{Outage: &down} })
	return rapid.SliceOfN(rapid.OneOf(ask, ask, ask, ask, sleep, sleep, change, outage), 30, 60).Draw(t, "history")
}

// modelNet is the model's zones after some changes.
type modelNet struct {
	*testnet.Net
	zones map[string]*testnet.Zone
}

func newModelNet(n *testnet.Net, changes []zoneChange) modelNet {
	m := modelNet{n, map[string]*testnet.Zone{}}
	options := [][]testnet.Option{{testnet.Signed()}, {testnet.NSEC3(1, testnet.AllNames)}, nil, nil}
	for i, name := range modelZones() {
		m.zones[name] = n.Zone(name, modelRecords, options[i]...)
	}
	m.zones["cdn.example."].Script(func(q testnet.Query, reply *dns.Msg) *dns.Msg {
		if subnet, ok := option[*dns.EDNS0_SUBNET](q.Msg); ok {
			subnet.SourceScope = 24
			reply.IsEdns0().Option = []dns.EDNS0{subnet}
			for _, rr := range reply.Answer {
				if a, ok := rr.(*dns.A); ok {
					a.A = []byte{10, subnet.SourceNetmask, subnet.Address.To4()[2], a.A.To4()[3]}
				}
			}
		}
		return reply
	})
	for _, c := range changes {
		m.apply(c)
	}
	return m
}

func (m modelNet) apply(c zoneChange) {
	z := m.zones[c.Zone].Remove(c.Owner + "." + c.Zone)
	if c.Record != "" {
		z.Add(c.Owner + " " + c.Record)
	}
}

// version is the state of the zones between two changes.
type version struct {
	changes []zoneChange
	ended   time.Time // zero for the present one
	net     *testnet.Net
	cold    map[string]fact
}

// fact is what an answer says about one name, without following its alias.
type fact struct {
	text string
	ttl  uint32
	// signedWildcard says that it may be made of a fresh wildcard and an older proof that the name is absent (RFC 8198).
	signedWildcard bool
}

// factsOf splits an answer into its links.
func factsOf(q wire.Question, a *resolver.Answer) (names []wire.Name, facts []fact) {
	for name := q.Name; ; {
		set := wire.Find(a.Records, name, q.Type)
		if set == nil {
			set = wire.Find(a.Records, name, wire.TypeCNAME)
		}
		names = append(names, name)
		switch {
		case set == nil:
			return names, append(facts, fact{text: a.Rcode.String(), ttl: a.Authority[slices.IndexFunc(a.Authority, isSOA)].TTL})
		case set.Type == wire.TypeDNSKEY || set.Type == wire.TypeDS: // each copy of the network has keys of its own
			return names, append(facts, fact{text: set.Type.String(), ttl: set.TTL})
		}
		facts = append(facts, fact{fmt.Sprint(set.Type, set.Texts()), set.TTL, dnssec.FromWildcard(set)})
		if set.Type == q.Type {
			return names, facts
		}
		name = set.Target()
	}
}

func isSOA(set wire.RRset) bool { return set.Type == wire.TypeSOA }

// coldFact returns what a resolver that has never been asked anything says of q's own name.
func (v *version) coldFact(w *world, q resolver.Query) fact {
	key := fmt.Sprint(q.Question, q.Subnet)
	if known, ok := v.cold[key]; ok {
		return known
	}
	if v.net == nil {
		v.net = newModelNet(testnet.New(), v.changes).Net
		v.cold = map[string]fact{}
	}
	cold := &world{Net: v.net, t: w.t, cfg: w.cfg}
	cold.cfg.Exchanger = v.net
	cold.cfg.NoValidation = true // the verdict follows from the zone alone
	defer cold.restart()
	alias := q
	alias.Type = wire.TypeCNAME
	a := cold.lookup(alias).Answer
	if len(a.Records) > 0 {
		q = alias // which may lead in a circle
	} else {
		a = cold.lookup(q).Answer
	}
	_, facts := factsOf(q.Question, &a)
	v.cold[key] = facts[0]
	return facts[0]
}

// model plays a history, and judges each answer.
type model struct {
	w        *world
	net      modelNet
	versions []*version
	// healedAt is when the last outage ended, and far ahead while there is one.
	healedAt time.Time
}

func (m *model) play(e event) {
	switch {
	case e.Ask != nil:
		m.ask(e.Ask)
	case e.Change != nil:
		last := m.versions[len(m.versions)-1]
		last.ended = time.Now()
		m.versions = append(m.versions, &version{changes: append(slices.Clip(last.changes), *e.Change)})
		m.net.apply(*e.Change)
	case e.Outage == nil:
		time.Sleep(e.Sleep)
	case *e.Outage:
		m.net.Disturb(testnet.Rcode(dns.RcodeServerFailure))
		m.healedAt = time.Now().Add(1000 * day)
	case m.healedAt.After(time.Now()):
		m.net.Disturb(testnet.Edit(func(*dns.Msg) {}))
		m.healedAt = time.Now()
	}
}

func (m *model) ask(asked *modelQuery) {
	w, q := m.w, query(asked.Question)
	q.CheckingDisabled = asked.CD
	q.Subnet = netip.MustParsePrefix(asked.Subnet)
	var o outcome
	prefetches := w.resolver().Stats().Prefetches
	w.sent(func() { o = w.lookup(q) })
	loops := o.Rcode == wire.ServFail && strings.Contains(o.Err.Text, "form a loop") // a wildcard alias can lose its target
	if !loops && (o.Rcode == wire.ServFail || o.Stale) {
		const longestFailure = 60 * time.Second // that of a key, and then that of the name
		o.want(time.Since(m.healedAt) <= longestFailure && o.Security != wire.Bogus, "no failure without an outage")
	}
	if o.Rcode != wire.ServFail {
		m.checkLinks(o)
		w.checkProofs(o)
	}
	if w.resolver().Stats().Prefetches > prefetches { // the answer may have a TTL of 0 by now
		w.sent(func() { o = w.lookup(q) })
	}
	if o.TTL > 0 || o.Rcode == wire.ServFail {
		o.want(m.repeatIsFree(q), "a repeat that sends nothing")
	}
}

// repeatIsFree allows for the turns at a dead zone, which shows itself by sparing one of the next repeats.
func (m *model) repeatIsFree(q resolver.Query) bool {
	w := m.w
	spared := func() uint64 { return w.resolver().Stats().Shed[share.DeadZone] }
	before := spared()
	if n := w.sent(func() { w.lookup(q) }); n == 0 {
		return true
	}
	w.lookup(q)
	w.lookup(q)
	return spared() > before
}

func (m *model) checkLinks(o outcome) {
	names, facts := factsOf(o.q.Question, &o.Answer)
	allSigned := true
	for i, name := range names {
		q := o.q
		q.Name = name
		o.want(m.wasSo(q, facts[i], o.Stale), fmt.Sprintf("of %s something that held within its TTL, not %v", name, facts[i]))
		allSigned = allSigned && isSignedInModel(q.Question)
	}
	if !o.q.CheckingDisabled && !o.Stale {
		o.want(o.Authentic == allSigned, "AD if every link is signed")
	}
	o.want(allSigned || !o.Authentic, "no AD for what is unsigned")
}

func isSignedInModel(q wire.Question) bool {
	if q.Type == wire.TypeDS {
		q.Name = q.Name.Parent()
	}
	return !q.Name.Within(wire.MustName("sub.nsec.example")) && !q.Name.Within(wire.MustName("cdn.example"))
}

// wasSo reports whether some version says got, with a TTL that has counted down since that version ended.
func (m *model) wasSo(q resolver.Query, got fact, stale bool) bool {
	for _, v := range slices.Backward(m.versions) {
		cold := v.coldFact(m.w, q)
		if !v.ended.IsZero() && !stale {
			age := uint32(time.Since(v.ended) / time.Second)
			life := cold.ttl
			if got.signedWildcard {
				life = max(life, longestDenial)
			}
			if age >= max(life, 1) {
				continue
			}
			cold.ttl = min(cold.ttl, life-age)
		}
		if cold.text == got.text && (got.ttl <= cold.ttl || stale) {
			return true
		}
	}
	return false
}

// checkProofs validates an answer that has AD as a client would, from its own records and the zones' keys.
func (w *world) checkProofs(o outcome) {
	w.t.Helper()
	if !o.Authentic {
		return
	}
	verifier := dnssec.Verifier{Now: time.Now(), Budget: new(dnssec.Budget)}
	proofs := map[wire.Name][]wire.RRset{}
	for _, set := range slices.Concat(o.Authority, o.Records) {
		if len(set.Sigs) == 0 && set.Type == wire.TypeCNAME {
			continue // made from a DNAME
		}
		signer := dnssec.Signers(&set)[0]
		keys, _ := wire.FromRR(w.ZoneNamed(signer.String()).Key().DNSKEY)
		sig, err := verifier.VerifyAnswer(&set, &keys)
		o.want(err == nil, fmt.Sprintf("a valid signature on %s %s", set.Name, set.Type))
		if set.Type == wire.TypeNSEC || set.Type == wire.TypeNSEC3 {
			o.want(wire.Find(proofs[signer], set.Name, set.Type) == nil, "one proof for each owner")
			o.want(set.TTL <= longestDenial, "a proof with no more than its own TTL")
			proofs[signer] = append(proofs[signer], set)
		}
		if sig.Wildcard != "" {
			finding := dnssec.NewProof(signer, proofs[signer], verifier.Budget).Wildcard(set.Name, sig.Wildcard)
			o.want(finding.Security == wire.Secure, "a proof that the wildcard applies to "+set.Name.String())
		}
	}
	if i := slices.IndexFunc(o.Authority, isSOA); i >= 0 {
		zone := o.Authority[i].Name
		names, _ := factsOf(o.q.Question, &o.Answer)
		proof, last := dnssec.NewProof(zone, proofs[zone], verifier.Budget), names[len(names)-1]
		finding := proof.NoData(last, o.q.Type)
		if o.Rcode == wire.NXDomain {
			finding = proof.NameError(last)
		}
		o.want(finding.Security == wire.Secure, "a proof of the denial")
	}
}

func TestEveryAnswerHoldsWhateverCameBefore(t *testing.T) {
	checkInWorld(t, drawHistory, func(w *world, history []event) {
		w.cfg.SubnetZones = []string{"cdn.example"}
		m := model{w: w, net: newModelNet(w.Net, nil), versions: []*version{{}}}
		for _, e := range history {
			m.play(e)
		}
	})
}
