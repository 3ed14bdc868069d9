package upstream

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/infra"
	"github.com/rootward/rootward/resolver/internal/reply"
)

func (f form) String() string {
	text := [...]string{"udp", "tcp", "encrypted"}[f.channel]
	if f.channel == direct && !f.mixesCase() {
		text += "-lower"
	}
	if !f.hasEDNS() {
		text += "-noedns"
	}
	return text
}

// behaviour is how the servers end a query, at once. Pending is silence.
type behaviour func(server int, f form) outcome

func always(o outcome) behaviour { return func(int, form) outcome { return o } }

func unless(works func(form) bool, otherwise outcome) behaviour {
	return func(_ int, f form) outcome {
		if works(f) {
			return firm
		}
		return otherwise
	}
}

func newSituation(signatures Signatures, servers ...cache.Health) *situation {
	s := &situation{now: time.Unix(0, 0), question: needs{signatures: signatures, lacks: cache.NoOptions}}
	s.search.usedLastResort = true
	for i, health := range servers {
		server := ServerAt("", netip.AddrFrom4([4]byte{192, 0, 2, byte(i)}))
		s.candidates = append(s.candidates, candidate{server: &server, Rating: infra.Rating{Health: health, Cost: time.Duration(i)}})
	}
	return s
}

// play runs the plan to its end, and tells each query as "when server form".
func play(s *situation, ends behaviour) (story []string, last step) {
	for {
		switch next := s.next(); next.action {
		case send:
			server := int(next.to.server.Target.Addr.Addr().As4()[3])
			a := &attempt{server: next.to.server, form: next.form, motive: next.motive, sent: s.now, patience: next.to.Patience()}
			a.result.outcome = ends(server, a.form)
			a.result.hadEDNS = a.form.hasEDNS()
			if a.result.outcome == unconfirmed {
				a.result.response.Reply.Kind = reply.NXDomain
			}
			s.attempts = append(s.attempts, a)
			story = append(story, fmt.Sprintf("%d %c %v", s.now.UnixMilli(), 'A'+server, a.form))
		case wait, listen:
			s.now = next.until
		default:
			return story, next
		}
	}
}

func TestWhatIsTriedNext(t *testing.T) {
	unknown := cache.Health{}
	sound := cache.Health{RuledOut: cache.NoEDNS | cache.FoldsCase, RTT: time.Millisecond, LastSuccess: 1}
	slow := cache.Health{RuledOut: sound.RuledOut, RTT: 2 * time.Second, LastSuccess: 1}
	noEDNS := func(f form) bool { return !f.hasEDNS() }
	lower := func(f form) bool { return !f.mixesCase() }
	for name, c := range map[string]struct {
		s    *situation
		ends behaviour
		want string
	}{
		"silence, unsigned": {newSituation(Unneeded, unknown), always(pending),
			"0 A udp, 250 A udp, 750 A tcp, 1500 A udp-lower, 2250 A udp-noedns, 3000 A udp-lower-noedns, 3750 A udp"},
		"silence, signed":  {newSituation(Required, sound), always(pending), "0 A udp, 100 A udp, 300 A tcp, 700 A udp"},
		"silence, if slow": {newSituation(Required, slow), always(pending), "0 A udp, 3000 A udp, 6000 A tcp, 9000 A udp"},
		"siblings share the remedies": {newSituation(Unneeded, unknown, unknown), unless(noEDNS, pending),
			"0 A udp, 250 B udp, 500 A udp, 750 B tcp, 1000 A udp-lower, 1250 B udp-noedns"},
		"FORMERR, unsigned":    {newSituation(Unneeded, unknown), unless(noEDNS, rejected), "0 A udp, 0 A udp-noedns"},
		"FORMERR, signed":      {newSituation(Required, sound), unless(noEDNS, rejected), "0 A udp, 0 A udp"},
		"FORMERR, perhaps not": {newSituation(Wanted, unknown), unless(noEDNS, rejected), "0 A udp, 0 A udp, 0 A udp-noedns"},
		"no EDNS is remembered": {newSituation(Unneeded, cache.Health{Quirks: cache.NoEDNS}), unless(noEDNS, pending),
			"0 A udp-noedns"},
		"but not where DO is needed": {newSituation(Required, cache.Health{Quirks: cache.NoEDNS}), always(firm), "0 A udp"},
		"a denial is checked":        {newSituation(Unneeded, unknown, unknown), unless(lower, unconfirmed), "0 A udp, 0 A udp-lower"},
		"others come before a refuser's second try": {newSituation(Unneeded, unknown, unknown), unless(lower, refused),
			"0 A udp, 0 B udp, 0 A udp, 0 B udp, 0 A udp-lower"},
		"a forger cannot turn off mixed case": {newSituation(Unneeded, sound), unless(lower, miscased), "0 A udp, 0 A tcp"},
	} {
		if story, _ := play(c.s, c.ends); strings.Join(story, ", ") != c.want {
			t.Errorf("%s:\n got %s\nwant %s", name, strings.Join(story, ", "), c.want)
		}
	}
}

func TestEveryPlanEndsWithinItsBounds(t *testing.T) {
	quirks := rapid.Map(rapid.IntRange(0, 15), func(n int) cache.Quirks { return cache.Quirks(n) })
	health := rapid.Custom(func(t *rapid.T) cache.Health {
		return cache.Health{Quirks: quirks.Draw(t, "quirks"), RuledOut: quirks.Draw(t, "ruled out")}
	})
	rapid.Check(t, func(t *rapid.T) {
		signatures := Signatures(rapid.IntRange(0, int(Required)).Draw(t, "signatures"))
		s := newSituation(signatures, rapid.SliceOfN(health, 1, 6).Draw(t, "servers")...)
		for i := range s.candidates {
			s.candidates[i].InBackoff = rapid.Bool().Draw(t, "backoff")
		}
		story, last := play(s, func(int, form) outcome { return outcome(rapid.IntRange(0, int(firm)).Draw(t, "outcome")) })
		for _, c := range s.candidates {
			tries := s.triesAt(c.server)
			if tries > maxQueriesPerAddress || (tries == 0 && last.action == giveUp) {
				t.Fatalf("%s had %d tries: %q", c.server, tries, story)
			}
		}
		if signatures == Required && strings.Contains(strings.Join(story, " "), "noedns") {
			t.Fatalf("a query went without DO: %q", story)
		}
		if usable := s.count(s.counts) > 0; usable != (last.action == deliver) {
			t.Fatalf("a usable reply came: %v, but the plan ends with %+v", usable, last)
		}
	})
}

func TestOnlyAContrastIsRemembered(t *testing.T) {
	for name, c := range map[string]struct {
		ends behaviour
		want cache.Quirks
	}{
		"no trouble":  {always(firm), 0},
		"silence":     {always(pending), 0},
		"rejection":   {always(rejected), 0},
		"no EDNS":     {unless(func(f form) bool { return !f.hasEDNS() }, rejected), cache.NoEDNS},
		"letter case": {unless(func(f form) bool { return !f.mixesCase() }, unconfirmed), cache.FoldsCase},
		"only TCP":    {unless(func(f form) bool { return f.channel == overTCP }, pending), cache.NeedsTCP},
		"truncation":  {unless(func(f form) bool { return f.channel == overTCP }, truncated), 0},
	} {
		s := newSituation(Unneeded, cache.Health{})
		play(s, c.ends)
		if got := lessonOf(s.attempts, s.attempts[len(s.attempts)-1]).Needed; got != c.want {
			t.Errorf("%s: learnt %b, want %b", name, got, c.want)
		}
	}
}
