package server

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"
	"pgregory.net/rapid"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/wire"
)

func anyName(t *rapid.T, labels ...string) string {
	return strings.Join(rapid.SliceOfN(rapid.SampledFrom(labels), 1, 3).Draw(t, "labels"), ".")
}

// randomZone makes a signed zone with empty non-terminals and wildcards, and some questions about it.
func randomZone(t *rapid.T, r *rig) (z *testnet.Zone, questions []string) {
	kinds := []testnet.Option{testnet.Signed(), testnet.NSEC3(1, testnet.AllNames), testnet.Algorithm(dns.ED25519)}
	z = r.Zone("z.example", "", kinds[rapid.IntRange(0, 2).Draw(t, "kind")])
	for range rapid.IntRange(0, 8).Draw(t, "names") {
		z.Add(anyName(t, "a", "b", "c", "*") + " " + rapid.SampledFrom([]string{"A 192.0.2.1", "A 192.0.2.2", "TXT x"}).Draw(t, "record"))
	}
	for range 6 {
		questions = append(questions, anyName(t, "a", "b", "c", "d", "*")+".z.example "+rapid.SampledFrom([]string{"A", "TXT", "DS"}).Draw(t, "type")+" do")
	}
	return z, questions
}

// gist is a reply without its ID, TTLs, signatures' bytes and order.
func gist(m *dns.Msg, proofs bool) string {
	var lines []string
	for _, rr := range slices.Concat(m.Answer, m.Ns) {
		t := rr.Header().Rrtype
		if sig, ok := rr.(*dns.RRSIG); ok {
			t = sig.TypeCovered
			sig.Signature = ""
			sig.Inception = 0
			sig.Expiration = 0
		}
		rr.Header().Ttl = 0
		isProof := t == dns.TypeNSEC || t == dns.TypeNSEC3
		if proofs || !isProof {
			lines = append(lines, rr.String())
		}
	}
	slices.Sort(lines)
	return fmt.Sprint(m.Rcode, m.AuthenticatedData, slices.Compact(lines))
}

func TestRandomZonesValidateAndCachedRepliesEqualFreshOnes(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		r := newRig(t)
		r.protocol = wire.TCP
		z, questions := randomZone(rt, r)
		for _, text := range questions {
			query, _ := question(text).Pack()
			raw, _ := r.Exchange(t.Context(), z.Servers[0].Target(), query)
			truth := new(dns.Msg)
			_ = truth.Unpack(raw)
			truth.AuthenticatedData = true
			first := r.ask(text)
			if gist(first, false) != gist(truth, false) {
				rt.Fatalf("got\n%v\nbut the server says\n%v", first, truth)
			}
			for range 2 {
				if again := r.ask(text); gist(again, true) != gist(first, true) {
					rt.Fatalf("cached\n%v\nfresh\n%v", again, first)
				}
			}
		}
	})
}

// spoil makes one change to a reply: to the record at index i, or to the claim itself.
func spoil(m *dns.Msg, how, i int) {
	section := &m.Answer
	i %= len(m.Answer) + len(m.Ns)
	if i >= len(m.Answer) {
		section, i = &m.Ns, i-len(m.Answer)
	}
	switch rr := (*section)[i]; how {
	case 0:
		*section = slices.Delete(*section, i, i+1)
	case 1:
		rr.Header().Name = "x." + rr.Header().Name
	case 2:
		m.Rcode ^= dns.RcodeNameError
	case 3:
		m.Answer = nil
	default:
		var generic dns.RFC3597
		_ = generic.ToRFC3597(rr)
		digits, at := []byte(generic.Rdata), how%len(generic.Rdata)
		digits[at] = "10"[digits[at]&1]
		generic.Rdata = string(digits)
		(*section)[i] = &generic
	}
}

func TestNoChangeToASignedReplyGetsAWrongAnswerThrough(t *testing.T) {
	rejected := 0
	rapid.Check(t, func(rt *rapid.T) {
		r := newRig(t)
		r.protocol = wire.TCP
		z, questions := randomZone(rt, r)
		for _, text := range questions {
			z.Script()
			truth, asked := r.ask(text), question(text).Question[0]
			r.opts.Resolver.Cache().Flush(cache.Selection{Name: "\x01z\x07example\x00", Subtree: true})
			how, i := rapid.OneOf(rapid.IntRange(0, 3), rapid.IntRange(4, 400)).Draw(rt, "change"), rapid.IntRange(0, 9).Draw(rt, "record")
			isAsked := func(q testnet.Query) bool { return q.Name == asked.Name && q.Type == asked.Qtype }
			z.Script(testnet.When(isAsked, testnet.Edit(func(m *dns.Msg) { spoil(m, how, i) })))
			got := r.ask(text)
			if got.Rcode == dns.RcodeServerFailure {
				rejected++
			} else {
				got.Ns = nil
				truth.Ns = nil
				if gist(got, false) != gist(truth, false) {
					rt.Fatalf("accepted\n%v\nin place of\n%v", got, truth)
				}
			}
			r.opts.Resolver.Cache().FlushFailures()
		}
	})
	if rejected == 0 {
		t.Error("no change was ever rejected")
	}
}
