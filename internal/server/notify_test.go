package server

import (
	"net/netip"
	"testing"

	"github.com/miekg/dns"
)

const notifyingPrimary = "203.0.113.53" // which is not among the allowed clients

// welcomeThePrimary acknowledges whatever it is shown from notifyingPrimary.
func welcomeThePrimary(o *Options) {
	o.AnswerNotify = func(message []byte, from netip.Addr) []byte {
		m := new(dns.Msg)
		if from.String() != notifyingPrimary || m.Unpack(message) != nil {
			return nil
		}
		reply, _ := new(dns.Msg).SetReply(m).Pack()
		return reply
	}
}

func TestAPrimaryMayNotifyButNotAsk(t *testing.T) {
	r := newRig(t, welcomeThePrimary)
	r.client = notifyingPrimary
	r.want(r.send(new(dns.Msg).SetNotify("feed.example.")), "opcode: NOTIFY", "NOERROR")
	r.want(r.ask("localhost A"), "REFUSED")
}

func TestAnUnwelcomeNotifyIsTurnedAway(t *testing.T) {
	for _, r := range []*rig{newRig(t), newRig(t, welcomeThePrimary)} {
		for client, want := range map[string]string{"127.0.0.1": "NOTIMP", "203.0.113.54": "REFUSED"} {
			r.client = client
			r.want(r.send(new(dns.Msg).SetNotify("feed.example.")), "opcode: NOTIFY", want)
		}
	}
}
