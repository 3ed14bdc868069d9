package reply

import (
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

func TestRepliesWithoutAnAnswer(t *testing.T) {
	const (
		soa      = "lb.example. SOA ns. h. 1 1 1 1 60\n"
		soaAbove = "example. SOA ns. h. 1 1 1 1 60\n"
		nsAbove  = "example. NS ns.example.\n"
		nsBelow  = "www.lb.example. NS ns.lb.example.\n"
		glue     = "ns.lb.example. A 192.0.2.1"
	)
	for name, c := range map[string]struct {
		role                          Role
		flags                         wire.Flags
		answer, authority, additional string
		want                          string
	}{
		"a denial":                   {flags: wire.AA, authority: soa, want: "no such record"},
		"a denial without AA":        {authority: soa, want: "weak no such record"},
		"the SOA and NS above":       {flags: wire.AA, authority: soaAbove + nsAbove, want: "no such record"},
		"the NS above":               {flags: wire.AA, authority: nsAbove, want: "weak no such record"},
		"the same without AA":        {authority: nsAbove, want: "does not serve"},
		"the root's servers":         {flags: wire.AA, authority: ". NS ns.", want: "does not serve"},
		"a resolver's empty reply":   {flags: wire.RA, want: "does not serve"},
		"a referral":                 {authority: nsBelow, want: "referral to www"},
		"a referral with AA and SOA": {flags: wire.AA, authority: soa + nsBelow, additional: glue, want: "referral to www"},
		"a made-up NS record":        {flags: wire.AA, authority: soa + nsBelow, want: "no such record"},
		"a referral as the answer":   {answer: nsBelow, want: "referral to www"},
		"a forwarder without RA":     {role: Forwarder, authority: soa, want: "no such record"},
		"a forwarder's referral":     {role: Forwarder, flags: wire.RA, authority: nsAbove, want: "sent a referral"},
		"an empty one without RA":    {role: Forwarder, want: "weak no such record"},
	} {
		m := &wire.Message{Flags: c.flags, Answer: sets(t, c.answer), Authority: sets(t, c.authority), Additional: sets(t, c.additional)}
		r := Classify(m, wire.Question{Name: wire.MustName("www.lb.example"), Type: wire.TypeAAAA}, wire.MustName("lb.example"), c.role)
		got := r.String()
		if r.Weak {
			got = "weak " + got
		}
		if !strings.HasPrefix(got, c.want) {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestResponseCodes(t *testing.T) {
	const dname = "b.a.example. DNAME new.example."
	expectMeanings(t, map[string]meaning{
		"REFUSED is lame, whatever it holds": {exchange{rcode: wire.Refused, answer: address}, "lame: answered REFUSED"},
		"so is NOTAUTH":                      {exchange{rcode: dns.RcodeNotAuth}, "lame: answered NOTAUTH"},
		"SERVFAIL fails, whatever it holds":  {exchange{rcode: wire.ServFail, answer: address}, "failed: answered SERVFAIL"},
		"so does a code that is unknown":     {exchange{rcode: 3000, answer: address}, "failed: answered RCODE3000"},
		"NXDOMAIN":                           {exchange{flags: wire.AA, rcode: wire.NXDomain, authority: ownSOA}, "no such name"},
		"NXDOMAIN without AA":                {exchange{rcode: wire.NXDomain}, "weak no such name"},
		"NXDOMAIN with servers below":        {exchange{flags: wire.AA, rcode: wire.NXDomain, authority: childNS}, "no such name"},
		"NXDOMAIN is about an alias's end":   {exchange{flags: wire.AA, rcode: wire.NXDomain, answer: alias}, "alias to cdn.example."},
		"YXDOMAIN with its DNAME":            {exchange{flags: wire.AA, rcode: wire.YXDomain, answer: dname}, "alias to new.example."},
		"YXDOMAIN without one":               {exchange{flags: wire.AA, rcode: wire.YXDomain, answer: address}, "failed: answered YXDOMAIN without a DNAME"},
	})
}

func TestAnswers(t *testing.T) {
	const dnameAbove = "example. DNAME evil.test.\n"
	expectMeanings(t, map[string]meaning{
		"the set that was asked for":       {exchange{flags: wire.AA, answer: address}, "answer"},
		"the same without AA":              {exchange{answer: address}, "weak answer"},
		"a forwarder needs no AA":          {exchange{role: Forwarder, answer: address}, "answer"},
		"a CNAME":                          {exchange{flags: wire.AA, answer: alias}, "alias to cdn.example."},
		"the set outranks a CNAME":         {exchange{flags: wire.AA, answer: alias + address}, "answer"},
		"another name is no answer":        {exchange{flags: wire.AA, answer: "x.a.example. A 192.0.2.1"}, "no such record"},
		"another type is no answer":        {exchange{flags: wire.AA, qtype: wire.TypeMX, answer: address}, "no such record"},
		"other sections hold no answer":    {exchange{flags: wire.AA, authority: address, additional: address}, "no such record"},
		"a signature alone is no answer":   {exchange{flags: wire.AA, answer: signature(asked, "A", "a.example.")}, "no such record"},
		"a DNAME outranks its CNAME":       {exchange{flags: wire.AA, answer: alias + "b.a.example. DNAME new.example."}, "alias to new.example."},
		"the highest DNAME applies":        {exchange{flags: wire.AA, answer: "b.a.example. DNAME low.\na.example. DNAME high."}, "alias to high."},
		"in either order":                  {exchange{flags: wire.AA, answer: "a.example. DNAME high.\nb.a.example. DNAME low."}, "alias to high."},
		"a DNAME leaves its owner alone":   {exchange{flags: wire.AA, answer: asked + " DNAME new.example.\n" + address}, "answer"},
		"and names beside it":              {exchange{flags: wire.AA, answer: "c.a.example. DNAME new.example.\n" + address}, "answer"},
		"a DNAME's signature is no DNAME":  {exchange{flags: wire.AA, answer: signature("a.example.", "DNAME", "a.example.") + address}, "answer"},
		"a CNAME above is no DNAME":        {exchange{flags: wire.AA, answer: "b.a.example. CNAME new.example.\n" + address}, "answer"},
		"a DNAME above the zone":           {exchange{flags: wire.AA, answer: dnameAbove + address}, "answer"},
		"the same from a stub":             {exchange{role: Stub, flags: wire.AA, answer: dnameAbove + address}, "answer"},
		"only a forwarder may follow that": {exchange{role: Forwarder, answer: dnameAbove + address}, "alias to evil.test."},
	})
}

// The record that could not be read may have been the answer.
func TestAMalformedRecordIsNoDenial(t *testing.T) {
	const failed = "failed: sent a malformed record"
	expectMeanings(t, map[string]meaning{
		"no data":          {exchange{flags: wire.AA, malformed: 1, authority: ownSOA}, failed},
		"a name error":     {exchange{flags: wire.AA, malformed: 1, rcode: wire.NXDomain}, failed},
		"a referral":       {exchange{malformed: 1, authority: childNS}, failed},
		"an answer stands": {exchange{flags: wire.AA, malformed: 1, answer: address}, "answer"},
	})
}

func TestReferralsLeadOnlyDownTowardsTheName(t *testing.T) {
	const (
		nameNS   = asked + " NS ns.a.example.\n"
		referral = "referral to b.a.example."
	)
	expectMeanings(t, map[string]meaning{
		"down":                                 {exchange{authority: childNS}, referral},
		"down, with AA":                        {exchange{flags: wire.AA, authority: childNS}, referral},
		"the deepest of several":               {exchange{authority: ownNS + childNS}, referral},
		"in either order":                      {exchange{authority: childNS + ownNS}, referral},
		"to the zone itself":                   {exchange{authority: ownNS}, lacksZone},
		"up":                                   {exchange{authority: parentNS}, lacksZone},
		"up, from a stub":                      {exchange{role: Stub, authority: parentNS}, lacksZone},
		"sideways":                             {exchange{authority: "c.a.example. NS ns.test."}, lacksZone},
		"sideways, with AA":                    {exchange{flags: wire.AA, authority: "c.a.example. NS ns.test."}, lacksZone},
		"past the name":                        {exchange{authority: "x." + nameNS}, lacksZone},
		"a signature without its servers":      {exchange{authority: signature("b.a.example.", "NS", "a.example.")}, lacksZone},
		"servers among the answers":            {exchange{answer: childNS}, referral},
		"which with AA are no referral":        {exchange{flags: wire.AA, answer: childNS}, "no such record"},
		"and never displace the authority's":   {exchange{answer: nameNS, authority: childNS}, referral},
		"with the SOA of the zone":             {exchange{flags: wire.AA, authority: ownSOA + childNS}, referral},
		"the same to the name, without AA":     {exchange{authority: ownSOA + nameNS}, "referral to " + asked},
		"a child's SOA and servers deny":       {exchange{flags: wire.AA, authority: "b." + ownSOA + childNS}, "no such record"},
		"as the zone's own SOA and servers do": {exchange{flags: wire.AA, authority: ownSOA + ownNS}, "no such record"},
	})
}

func TestAReferralIsNoAnswerAboutItsOwnDS(t *testing.T) {
	const (
		nameNS = asked + " NS ns.test.\n"
		nameDS = asked + " DS 1 13 2 00\n"
	)
	expectMeanings(t, map[string]meaning{
		"a cut above the name is followed": {exchange{qtype: wire.TypeDS, authority: childNS}, "referral to b.a.example."},
		"the DS in it is the answer":       {exchange{qtype: wire.TypeDS, authority: nameNS + nameDS}, "weak answer"},
		"without a DS it is a denial":      {exchange{qtype: wire.TypeDS, authority: nameNS}, "weak no such record"},
		"with an SOA it is one anyway":     {exchange{qtype: wire.TypeDS, authority: ownSOA + nameNS + nameDS}, "weak no such record"},
		"but not for a cut above the name": {exchange{qtype: wire.TypeDS, authority: ownSOA + childNS}, "referral to b.a.example."},
	})
}

// RFC 2308 §2.2.
func TestEmptyRepliesFromAnAuthority(t *testing.T) {
	const (
		parentSOA = "example. SOA ns. h. 1 1 1 1 60\n"
		proof     = "a.example. NSEC z.a.example. NS\n"
		rootNS    = ". NS ns."
	)
	expectMeanings(t, map[string]meaning{
		"nothing but AA":                          {exchange{flags: wire.AA}, "no such record"},
		"nothing but AA and RA":                   {exchange{flags: wire.AA | wire.RA}, "no such record"},
		"nothing at all":                          {exchange{}, "weak no such record"},
		"the zone's servers, with AA":             {exchange{flags: wire.AA, authority: ownNS}, "no such record"},
		"the root's servers, from the root":       {exchange{zone: wire.Root, flags: wire.AA, authority: rootNS}, "no such record"},
		"the zone's SOA, from a resolver":         {exchange{flags: wire.RA, authority: ownSOA}, "weak no such record"},
		"the parent's SOA, from a resolver":       {exchange{flags: wire.RA, authority: parentSOA}, lacksZone},
		"the parent's SOA and servers":            {exchange{authority: parentSOA + parentNS}, "weak no such record"},
		"an unrelated record":                     {exchange{authority: address}, lacksZone},
		"a proof":                                 {exchange{authority: proof}, "weak no such record"},
		"a proof, with AA and the root's servers": {exchange{flags: wire.AA, authority: proof + rootNS}, "no such record"},
		"the parent's referral and its proof":     {exchange{authority: ownNS + proof}, lacksZone},
	})
}

func TestEmptyRepliesFromAForwarder(t *testing.T) {
	const refers = "lame: sent a referral instead of resolving the name"
	expectMeanings(t, map[string]meaning{
		"RA":                     {exchange{role: Forwarder, flags: wire.RA}, "no such record"},
		"AA":                     {exchange{role: Forwarder, flags: wire.AA}, "no such record"},
		"an SOA and its servers": {exchange{role: Forwarder, flags: wire.RA, authority: ownSOA + ownNS}, "no such record"},
		"servers below":          {exchange{role: Forwarder, flags: wire.RA, authority: childNS}, refers},
		"servers below its SOA":  {exchange{role: Forwarder, flags: wire.RA, authority: ownSOA + childNS}, "weak no such record"},
		"the same without RA":    {exchange{role: Forwarder, authority: ownSOA + childNS}, refers},
		"the servers of its SOA": {exchange{role: Forwarder, authority: ownSOA + ownNS}, "no such record"},
	})
}

func TestADenialLastsAsItsSOASays(t *testing.T) {
	for rule, c := range map[string]struct {
		authority string
		want      uint32
	}{
		"its minimum":                       {ownSOA, 60},
		"its TTL, if that is lower":         {"a.example. 30 SOA ns. h. 1 1 1 1 60", 30},
		"even an SOA from above the zone":   {"example. SOA ns. h. 1 1 1 1 90", 90},
		"but not one that is beside it all": {"c.a.example. SOA ns. h. 1 1 1 1 90", 0},
	} {
		if r := (exchange{flags: wire.AA, authority: c.authority}).classify(t); r.NegativeTTL != c.want {
			t.Errorf("%s: got %d, want %d", rule, r.NegativeTTL, c.want)
		}
	}
}

func TestTheReportChannelIsPassedOn(t *testing.T) {
	agent := wire.MustName("agent.example")
	m := &wire.Message{EDNS: wire.EDNS{Options: wire.Options(nil).Add(wire.OptionNSID, []byte("id")).Add(18, []byte(agent))}}
	r := Classify(m, wire.Question{Name: agent, Type: wire.TypeA}, wire.Root, Delegated)
	if wire.Name(r.ReportChannel) != agent {
		t.Errorf("got %q", r.ReportChannel)
	}
}
