package server

import (
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

// admitted sends one client's queries all at one time.
func admitted(l *limiter, at time.Time, queries int) (count int) {
	for range queries {
		if l.allow(clientKey{}, at) {
			count++
		}
	}
	return count
}

func TestAnAllowanceRefillsWithTimeUpToTwoSecondsWorth(t *testing.T) {
	l, now := newLimiter(10), time.Unix(1e9, 0)
	for _, c := range []struct {
		rule string
		step time.Duration
		want int
	}{
		{"at first", 0, 20},
		{"at once", 0, 0},
		{"after half a second", time.Second / 2, 5},
		{"after an hour", time.Hour, 20},
		{"a query that is stamped a little earlier earns nothing", -time.Second, 0},
		{"a clock that steps back locks nobody out", -time.Hour, 20},
	} {
		now = now.Add(c.step)
		if got := admitted(l, now, 100); got != c.want {
			t.Errorf("%s: %d were admitted, want %d", c.rule, got, c.want)
		}
	}
}

func TestQueriesThatRaceShareOneAllowance(t *testing.T) {
	const perSecond = 100_000
	l, now := newLimiter(perSecond), time.Unix(1e9, 0)
	var total atomic.Int64
	var readers sync.WaitGroup
	for range 4 {
		readers.Go(func() { total.Add(int64(admitted(l, now, perSecond))) })
	}
	readers.Wait()
	if total.Load() != 2*perSecond {
		t.Errorf("%d were admitted", total.Load())
	}
}

func TestWhoSharesAnAllowance(t *testing.T) {
	key := func(client string, verified bool) clientKey {
		return (&exchange{origin: origin{client: netip.MustParseAddr(client)}, verified: verified}).clientKey()
	}
	for _, c := range []struct {
		rule   string
		a, b   clientKey
		shared bool
	}{
		{"two IPv4 addresses", key("192.0.2.1", false), key("192.0.2.2", false), false},
		{"one /64", key("2001:db8::1", false), key("2001:db8::8000:0:0:2", false), true},
		{"two /64s", key("2001:db8::1", false), key("2001:db8:0:1::1", false), false},
		{"a forger and its victim", key("192.0.2.1", false), key("192.0.2.1", true), false},
	} {
		if (c.a == c.b) != c.shared {
			t.Errorf("%s: the keys are %x and %x", c.rule, c.a, c.b)
		}
	}
}

func TestWithoutALimitEveryQueryIsAnswered(t *testing.T) {
	r := newRig(t)
	r.client = "198.51.100.1"
	for range 100 {
		r.want(r.ask("localhost A"), "ANSWER: 1")
	}
}

func TestWhatAClientOverItsRateIsTold(t *testing.T) {
	forged := &dns.EDNS0_COOKIE{Cookie: exampleCookie}
	for _, c := range []struct {
		rule     string
		protocol wire.Protocol
		options  []dns.EDNS0
		want     string
		silent   bool // every other time
	}{
		{"without a cookie, to use TCP", wire.UDP, nil, " tc ", true},
		{"with a client cookie, to use ours", wire.UDP, []dns.EDNS0{rawOption(dns.EDNS0COOKIE, "12345678")}, "BADCOOKIE", true},
		{"a forged cookie proves nothing", wire.UDP, []dns.EDNS0{forged}, "BADCOOKIE", true},
		{"a connection proves the address", wire.TCP, nil, "REFUSED", false},
		{"a connection proves it despite a bad cookie", wire.TCP, []dns.EDNS0{forged}, "REFUSED", false},
	} {
		r := newRig(t, func(o *Options) { o.RateLimit = 1 })
		r.client = "198.51.100.1"
		r.protocol = c.protocol
		for range 2 {
			r.want(r.ask("localhost A", c.options...), "ANSWER: 1")
		}
		r.want(r.ask("localhost A", c.options...), c.want, "ANSWER: 0")
		if got := r.ask("localhost A", c.options...); (got == nil) != c.silent {
			t.Errorf("%s: the next reply is\n%v", c.rule, got)
		}
	}
}
