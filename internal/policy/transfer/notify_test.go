package transfer

import (
	"net/netip"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/state/statedir"
)

// notifyFromPrimary returns the reply, if any, and whether the zone is now due for a check.
func notifyFromPrimary(t *testing.T, key *Key, message []byte) (reply []byte, due bool) {
	from := netip.MustParseAddrPort("192.0.2.53:53")
	s := Open(Source{Zone: apex, Primaries: []netip.AddrPort{from}, Key: key}, statedir.At(t.TempDir()), new(cache.Replies), time.Now)
	reply = s.AnswerNotify(message, from.Addr())
	return reply, len(s.notified) > 0
}

func feedNotify() *dns.Msg { return new(dns.Msg).SetNotify(apex.String()) }

func TestOnlyANotifyOfTheZonesSOAIsAnswered(t *testing.T) {
	for rule, edit := range map[string]func(*dns.Msg){
		"an update":     func(m *dns.Msg) { m.Opcode = dns.OpcodeUpdate },
		"no question":   func(m *dns.Msg) { m.Question = nil },
		"two questions": func(m *dns.Msg) { m.Question = append(m.Question, m.Question[0]) },
		"a name below":  func(m *dns.Msg) { m.Question[0].Name = "a.feed.example." },
		"another type":  func(m *dns.Msg) { m.Question[0].Qtype = dns.TypeA },
		"another class": func(m *dns.Msg) { m.Question[0].Qclass = dns.ClassCHAOS },
	} {
		m := feedNotify()
		edit(m)
		if reply, due := notifyFromPrimary(t, feedKey(), packOrNil(m)); reply != nil || due {
			t.Errorf("%s: got %x; a check is due: %v", rule, reply, due)
		}
	}
}

func TestANotifyThatIsCutShortIsNotAnswered(t *testing.T) {
	packed, _ := rightSigner().sign(feedNotify(), "")
	if reply, due := notifyFromPrimary(t, feedKey(), packed[:len(packed)-10]); reply != nil || due {
		t.Errorf("got %x; a check is due: %v", reply, due)
	}
}

func TestASignedNotifyForAZoneWithoutAKeyIsNotAuthentic(t *testing.T) {
	packed, _ := rightSigner().sign(feedNotify(), "")
	if reply, due := notifyFromPrimary(t, nil, packed); unpacked(reply).Rcode != dns.RcodeNotAuth || due {
		t.Errorf("got %v; a check is due: %v", unpacked(reply), due)
	}
}

func TestASignatureMustBeTheLastRecordOfANotify(t *testing.T) {
	last, _ := rightSigner().sign(feedNotify().SetEdns0(512, false), "")
	if reply, due := notifyFromPrimary(t, feedKey(), last); unpacked(reply).Rcode != dns.RcodeSuccess || !due {
		t.Errorf("after the OPT: got %v; a check is due: %v", unpacked(reply), due)
	}
	signed, _ := rightSigner().sign(feedNotify(), "")
	misplaced := packOrNil(unpacked(signed).SetEdns0(512, false))
	if reply, due := notifyFromPrimary(t, feedKey(), misplaced); unpacked(reply).Rcode != dns.RcodeFormatError || due {
		t.Errorf("before the OPT: got %v; a check is due: %v", unpacked(reply), due)
	}
}

// FuzzNotify checks that a reply is to its message, and that only one without an error leads to a check.
func FuzzNotify(f *testing.F) {
	signed, _ := rightSigner().sign(feedNotify(), "")
	f.Add(signed)
	f.Add(packOrNil(feedNotify().SetEdns0(512, false)))
	from := netip.MustParseAddrPort("192.0.2.53:53")
	source := Source{Zone: apex, Primaries: []netip.AddrPort{from}, Key: feedKey()}
	f.Fuzz(func(t *testing.T, message []byte) {
		s := &Secondary{source: source, notified: make(chan netip.Addr, 1)}
		reply := unpacked(s.AnswerNotify(message, from.Addr()))
		if reply.Response && reply.Id != unpacked(message).Id {
			t.Fatalf("got %v", reply)
		}
		if accepted := reply.Response && reply.Rcode == dns.RcodeSuccess; accepted != (len(s.notified) > 0) {
			t.Fatalf("%d checks are due after %v", len(s.notified), reply)
		}
	})
}
