package server

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

func networks(texts ...string) (all []netip.Prefix) {
	for _, text := range texts {
		all = append(all, netip.MustParsePrefix(text))
	}
	return all
}

func rawOption(code uint16, data string) dns.EDNS0 {
	return &dns.EDNS0_LOCAL{Code: code, Data: []byte(data)}
}

func hasOption(m *dns.Msg, code uint16) bool {
	return slices.ContainsFunc(m.IsEdns0().Option, func(o dns.EDNS0) bool { return o.Option() == code })
}

func TestOnlyAllowedClientsAreServedOverAnyTransport(t *testing.T) {
	r := newRig(t, func(o *Options) { o.Allow = networks("198.51.100.0/24", "fe80::/10") })
	for protocol := range wire.Protocol(wire.Protocols) {
		r.protocol = protocol
		for _, r.client = range []string{"198.51.100.0", "198.51.100.255", "fe80::1", "fe80::1%eth0"} {
			r.want(r.ask("localhost A"), "NOERROR", "ANSWER: 1")
		}
		for _, r.client = range []string{"198.51.99.255", "198.51.101.0", "127.0.0.1", "::1", "2001:db8::1"} {
			r.want(r.ask("localhost A edns"), "REFUSED", "ANSWER: 0", "EDE: 18")
		}
	}
}

func TestAnEmptyAllowListServesNobody(t *testing.T) {
	r := newRig(t, func(o *Options) { o.Allow = nil })
	r.want(r.ask("localhost A"), "REFUSED", "ANSWER: 0")
}

func TestAStrangerLearnsNothingButThatItIsRefused(t *testing.T) {
	r := newRig(t, func(o *Options) { o.Identity = "node-7" })
	r.client = "203.0.113.1"
	for kind, edit := range map[string]func(*dns.Msg){
		"an ordinary query": func(*dns.Msg) {},
		"our identity": func(m *dns.Msg) {
			m.Question[0] = dns.Question{Name: "id.server.", Qtype: dns.TypeTXT, Qclass: dns.ClassCHAOS}
		},
		"a cookie alone":     func(m *dns.Msg) { m.Question = nil },
		"a NOTIFY":           func(m *dns.Msg) { m.Opcode = dns.OpcodeNotify },
		"a later EDNS":       func(m *dns.Msg) { m.IsEdns0().SetVersion(1) },
		"an allowed subnet":  func(m *dns.Msg) { m.IsEdns0().Option[0] = subnetOption("127.0.0.1/32") },
		"a malformed option": func(m *dns.Msg) { m.IsEdns0().Option[0] = rawOption(dns.EDNS0SUBNET, "?") },
	} {
		m := question("localhost A", rawOption(dns.EDNS0COOKIE, "12345678"), rawOption(dns.EDNS0NSID, ""))
		edit(m)
		got := r.send(m)
		if got.Rcode != dns.RcodeRefused || got.Answer != nil || hasOption(got, dns.EDNS0COOKIE) || hasOption(got, dns.EDNS0NSID) {
			t.Errorf("%s: got\n%v", kind, got)
		}
	}
}

func TestWhichTypesMayBeAskedFor(t *testing.T) {
	r := newRig(t)
	for want, types := range map[string][]string{
		"NOERROR": {"A", "TYPE127", "ANY", "CAA"},
		"REFUSED": {"AXFR", "IXFR"},
		"FORMERR": {"TYPE0", "OPT", "TYPE128", "TSIG"},
		"NOTIMP":  {"TYPE129", "TKEY", "MAILA"},
	} {
		for _, name := range types {
			r.want(r.ask("localhost "+name), want)
		}
	}
}

func TestOnlyClassesINAndCHAOSAreAnswered(t *testing.T) {
	r := newRig(t, func(o *Options) { o.Identity = "node-7" })
	m := question("id.server TXT edns")
	m.Question[0].Qclass = dns.ClassCHAOS
	r.want(r.send(m), "NOERROR", "node-7")
	for _, class := range []uint16{0, dns.ClassHESIOD, dns.ClassNONE} {
		m = question("localhost A edns")
		m.Question[0].Qclass = class
		r.want(r.send(m), "REFUSED", "only class IN")
	}
}

func TestAMalformedQueryIsNotRedeemedByItsOptions(t *testing.T) {
	r := newRig(t)
	m := question("localhost A", rawOption(dns.EDNS0COOKIE, "12345678"))
	m.Extra = append(m.Extra, m.Extra[0])
	r.want(r.send(m), "FORMERR", "!COOKIE")
}

func TestTheOptionsOfALaterEDNSAreNotRead(t *testing.T) {
	r := newRig(t)
	m := question("localhost A", rawOption(dns.EDNS0COOKIE, "?"))
	m.IsEdns0().SetVersion(1)
	if got := r.send(m); got.Rcode != dns.RcodeBadVers {
		t.Errorf("got\n%v", got)
	}
}

func TestAMalformedSubnetIsAFormatError(t *testing.T) {
	r := newRig(t)
	const bitsBeyondThePrefix = "\x00\x01\x04\x00\xff"
	r.want(r.ask("localhost A", rawOption(dns.EDNS0SUBNET, bitsBeyondThePrefix)), "FORMERR")
}

func TestAnOptionIsAnsweredOnlyIfAskedForAndWhereItApplies(t *testing.T) {
	r := newRig(t, func(o *Options) {
		o.Identity = "node-7"
		o.IdleTimeout = time.Second
	})
	const unknown = dns.EDNS0LOCALSTART
	for _, c := range []struct {
		rule           string
		sent, answered uint16
		over           []wire.Protocol
	}{
		{"NSID is given to who asks", dns.EDNS0NSID, dns.EDNS0NSID, []wire.Protocol{wire.UDP, wire.TCP, wire.DoT, wire.DoH, wire.DoQ}},
		{"NSID is given to nobody else", unknown, dns.EDNS0NSID, nil},
		{"padding is for encrypted transports", dns.EDNS0PADDING, dns.EDNS0PADDING, []wire.Protocol{wire.DoT, wire.DoH, wire.DoQ}},
		{"only DoQ is padded unasked", unknown, dns.EDNS0PADDING, []wire.Protocol{wire.DoQ}},
		{"keepalive is for TCP and DoT", dns.EDNS0TCPKEEPALIVE, dns.EDNS0TCPKEEPALIVE, []wire.Protocol{wire.TCP, wire.DoT}},
		{"keepalive is never sent unasked", unknown, dns.EDNS0TCPKEEPALIVE, nil},
	} {
		for protocol := range wire.Protocol(wire.Protocols) {
			r.protocol = protocol
			got := r.ask("localhost A", rawOption(c.sent, ""))
			if got.Rcode != dns.RcodeSuccess || hasOption(got, c.answered) != slices.Contains(c.over, protocol) {
				t.Errorf("%s: over %v got\n%v", c.rule, protocol, got)
			}
		}
	}
}

func TestAHiddenIdentityIsNotGivenAsNSID(t *testing.T) {
	if got := newRig(t).ask("localhost A", rawOption(dns.EDNS0NSID, "")); hasOption(got, dns.EDNS0NSID) {
		t.Errorf("got\n%v", got)
	}
}

func TestAClientMayNotSetTheKeepaliveTime(t *testing.T) {
	r := newRig(t)
	for protocol, want := range map[wire.Protocol]string{wire.TCP: "FORMERR", wire.DoT: "FORMERR", wire.UDP: "NOERROR"} {
		r.protocol = protocol
		r.want(r.ask("localhost A", rawOption(dns.EDNS0TCPKEEPALIVE, "\x00\x10")), want)
	}
}
