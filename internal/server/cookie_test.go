package server

import (
	"encoding/hex"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"
)

// The examples of RFC 9018, appendix A.
const (
	exampleSecret = "e5e973e5a6b2a43f48e7dc849e37bfcf"
	exampleClient = "198.51.100.100"
	exampleCookie = "2464c4abcf10c957010000005cf79f111f8130c3eee29480"
	exampleTime   = 1559731985

	retiredSecret = "dd3bdf9344b678b185a6f5cb60fca715"
	currentSecret = "445536bcd2513298075a5d379663c962"
	sixClient     = "2001:db8:220:1:59de:d0f4:8769:82b8"
	retiredCookie = "22681ab97d52c298010000005cf7c57926556bd0934c72f8"
	currentCookie = "22681ab97d52c298010000005cf7c609a6bb79d16625507a"
	rolloverTime  = 1559741961
)

// cookieTrial is a query without a question, which only tries a cookie (RFC 7873 §5.4).
type cookieTrial struct {
	secret, previous string
	client, cookie   string
	at               int64
}

func (c cookieTrial) send(t *testing.T) *dns.Msg {
	r := newRig(t, func(o *Options) {
		o.Allow = networks("0.0.0.0/0", "::/0")
		_, _ = hex.Decode(o.CookieSecret[:], []byte(c.secret))
		_, _ = hex.Decode(o.PreviousCookieSecret[:], []byte(c.previous))
	})
	r.client = c.client
	r.clock.Store(new(time.Unix(c.at, 0)))
	m := question("localhost A", &dns.EDNS0_COOKIE{Cookie: c.cookie})
	m.Question = nil
	return r.send(m)
}

func TestWhichCookiesAreBelieved(t *testing.T) {
	const good, bad = dns.RcodeSuccess, dns.RcodeBadCookie
	const reservedBytesSet = "fc93fc62807ddb8601abcdef5cf78f71a314227b6679ebf5"
	ofNoSecret := cookieIn(cookieTrial{"", "", exampleClient, exampleCookie[:16], exampleTime}.send(t)).Cookie
	for _, c := range []struct {
		rule  string
		trial cookieTrial
		want  int
	}{
		{"a client cookie alone asks for ours", cookieTrial{exampleSecret, "", exampleClient, exampleCookie[:16], exampleTime}, good},
		{"a new one", cookieTrial{exampleSecret, "", exampleClient, exampleCookie, exampleTime}, good},
		{"an hour old", cookieTrial{exampleSecret, "", exampleClient, exampleCookie, exampleTime + 3600}, good},
		{"older", cookieTrial{exampleSecret, "", exampleClient, exampleCookie, exampleTime + 3601}, bad},
		{"five minutes ahead", cookieTrial{exampleSecret, "", exampleClient, exampleCookie, exampleTime - 300}, good},
		{"further ahead", cookieTrial{exampleSecret, "", exampleClient, exampleCookie, exampleTime - 301}, bad},
		{"from another address", cookieTrial{exampleSecret, "", "198.51.100.101", exampleCookie, exampleTime}, bad},
		{"of another secret", cookieTrial{currentSecret, "", exampleClient, exampleCookie, exampleTime}, bad},
		{"cut short", cookieTrial{exampleSecret, "", exampleClient, exampleCookie[:32], exampleTime}, bad},
		{"with more after it", cookieTrial{exampleSecret, "", exampleClient, exampleCookie + "00", exampleTime}, bad},
		{"another node set the reserved bytes", cookieTrial{exampleSecret, "", "203.0.113.203", reservedBytesSet, 1559727985}, good},
		{"of the current secret", cookieTrial{currentSecret, retiredSecret, sixClient, currentCookie, rolloverTime}, good},
		{"of the previous secret", cookieTrial{currentSecret, retiredSecret, sixClient, retiredCookie, rolloverTime}, good},
		{"of the previous secret, and old", cookieTrial{currentSecret, retiredSecret, sixClient, retiredCookie, rolloverTime + 3600}, bad},
		{"of neither secret", cookieTrial{currentSecret, exampleSecret, sixClient, retiredCookie, rolloverTime}, bad},
		{"from a neighbour in the /64", cookieTrial{currentSecret, "", "2001:db8:220:1::1", currentCookie, rolloverTime}, bad},
		{"an unset previous secret is not a secret of zeros", cookieTrial{exampleSecret, "", exampleClient, ofNoSecret, exampleTime}, bad},
	} {
		if got := c.trial.send(t).Rcode; got != c.want {
			t.Errorf("%s: got %s", c.rule, dns.RcodeToString[got])
		}
	}
}

func TestNoByteOfACookieCanBeChanged(t *testing.T) {
	for i := range cookieLen {
		changed, _ := hex.DecodeString(exampleCookie)
		changed[i] ^= 1
		trial := cookieTrial{exampleSecret, "", exampleClient, hex.EncodeToString(changed), exampleTime}
		if got := trial.send(t).Rcode; got != dns.RcodeBadCookie {
			t.Errorf("byte %d: got %s", i, dns.RcodeToString[got])
		}
	}
}

func TestCookiesAreGivenOutUnderTheCurrentSecret(t *testing.T) {
	reply := cookieTrial{currentSecret, retiredSecret, sixClient, retiredCookie, rolloverTime}.send(t)
	if got := cookieIn(reply).Cookie; got != currentCookie {
		t.Errorf("got %s", got)
	}
}

func TestACookieHasEightBytesOrSixteenToForty(t *testing.T) {
	r := newRig(t)
	for size, want := range map[int]string{
		0: "FORMERR", 7: "FORMERR", 8: "NOERROR", 9: "FORMERR", 15: "FORMERR", 16: "NOERROR", 40: "NOERROR", 41: "FORMERR",
	} {
		r.want(r.ask("localhost A", &dns.EDNS0_COOKIE{Cookie: strings.Repeat("ab", size)}), want)
	}
}
