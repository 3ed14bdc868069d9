package server

import (
	"fmt"
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/testing/bubble"
	"github.com/rootward/rootward/wire"
)

// admitted sends one client's queries all at one time.
func admitted(l *limiter, at time.Time, queries int) (count int) {
	return admittedFrom(l, "192.0.2.1", false, at, queries)
}

func admittedFrom(l *limiter, client string, verified bool, at time.Time, queries int) (count int) {
	x := &exchange{origin: origin{client: netip.MustParseAddr(client), arrived: at}, verified: verified}
	for range queries {
		if l.allow(x) {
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

func TestAClientThatHasSpentItsAllowanceLeavesOthersTheirs(t *testing.T) {
	for _, c := range []struct {
		rule, looping, other string
		verified             bool
	}{
		{"two IPv4 addresses", "192.0.2.1", "192.0.2.2", false},
		{"neighbours in one /64", "2001:db8::1", "2001:db8::8000:0:0:2", false},
		{"two /64s", "2001:db8::1", "2001:db8:0:1::1", false},
		{"a forger and its victim", "192.0.2.1", "192.0.2.1", true},
	} {
		l, now := newLimiter(10), time.Unix(1e9, 0)
		admittedFrom(l, c.looping, false, now, 1000)
		if got := admittedFrom(l, c.other, c.verified, now, 100); got != 20 {
			t.Errorf("%s: %d were admitted", c.rule, got)
		}
	}
}

func TestAHostGainsLittleByChangingItsIPv6Address(t *testing.T) {
	l, now, total := newLimiter(10), time.Unix(1e9, 0), 0
	for i := range 1000 {
		total += admittedFrom(l, fmt.Sprintf("2001:db8::%x", i), false, now, 1)
	}
	if total != ratesPerPrefix*20 {
		t.Errorf("%d were admitted", total)
	}
}

func TestAnExemptClientHasNoRate(t *testing.T) {
	r := newRig(t, func(o *Options) {
		o.RateLimit = 1
		o.RateExempt = []netip.Prefix{netip.MustParsePrefix("198.51.100.0/25")}
	})
	for client, last := range map[string]string{"198.51.100.1": "ANSWER: 1", "198.51.100.200": " tc "} {
		r.client = client
		r.ask("localhost A")
		r.ask("localhost A")
		r.want(r.ask("localhost A"), last)
	}
}

func TestNoMoreRepliesAreOwedToAForgeableAddressThanItsBurst(t *testing.T) {
	for protocol, want := range map[wire.Protocol]int{wire.UDP: 20, wire.TCP: 30} {
		bubble.Test(t, func(t *testing.T) {
			r := newRig(t, func(o *Options) { o.RateLimit = 10 })
			r.Zone("slow.example", "www 0 TXT held").Servers[0].Delay(3100 * time.Millisecond)
			r.client = "198.51.100.1"
			r.protocol = protocol
			query, _ := question("www.slow.example TXT").Pack()
			var released atomic.Int32
			for range 30 {
				if _, later := r.HandleDeferring(nil, r.request(query)); later != nil {
					later(t.Context(), func([]byte) { released.Add(1) })
				}
				r.advance(100 * time.Millisecond)
				time.Sleep(100 * time.Millisecond)
			}
			time.Sleep(time.Second)
			if int(released.Load()) != want {
				t.Errorf("over %s, %d replies were released at once", protocol, released.Load())
			}
			r.want(r.ask("www.a.example A"), "192.0.2.1")
		})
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
