package resolver_test

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

func reportChannel(data wire.Name) testnet.Fault {
	return testnet.Edit(func(reply *dns.Msg) {
		if opt := reply.IsEdns0(); opt != nil {
			opt.Option = append(opt.Option, &dns.EDNS0_LOCAL{Code: 18, Data: []byte(data)})
		}
	})
}

// brokenZone has good keys, and addresses and texts that fail validation.
func (w *world) brokenZone(name string, channel wire.Name) {
	unsigned := testnet.When(testnet.OfType(dns.TypeA, dns.TypeTXT), testnet.Strip(dns.TypeRRSIG))
	w.Zone(name, "* A 192.0.2.1\n* TXT ok", testnet.Signed()).Script(unsigned, reportChannel(channel))
}

// namesAsked returns the distinct names that were asked for with a type and a prefix.
func (w *world) namesAsked(t uint16, prefix string) map[string]bool {
	synctest.Wait()
	names := map[string]bool{}
	for _, q := range w.Queries(testnet.OfType(t)) {
		if strings.HasPrefix(q.Name, prefix) {
			names[q.Name] = true
		}
	}
	return names
}

func (w *world) reports() map[string]bool { return w.namesAsked(dns.TypeTXT, "_er.") }

func TestAFailureIsReportedToTheAgentWithoutDelayingTheClient(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.ReportErrors = true
		w.Zone("agent.example", "* TXT thanks").Script(testnet.Late(100 * time.Millisecond))
		w.brokenZone("broken.example", "\x05AGENT\x07example\x00")
		w.ask("www.broken.example").bogus().within(50 * time.Millisecond)
		time.Sleep(time.Second)
		got := w.reports()
		w.check(len(got) == 1 && got["_er.1.www.broken.example.10._er.agent.example."], "reports: %v", got)
	})
}

func TestWhenNoReportIsSent(t *testing.T) {
	agent := wire.MustName("agent.example")
	type setup struct {
		channel wire.Name
		change  func(*world)
	}
	each(t, map[string]setup{
		"by default":      {agent, func(w *world) { w.cfg.ReportErrors = false }},
		"empty":           {channel: ""},
		"the root":        {channel: wire.Root},
		"cut off":         {channel: agent[:8]},
		"trailing bytes":  {channel: agent + "x"},
		"within the zone": {channel: wire.MustName("agent.broken.example")},
		"too long":        {channel: wire.MustName(strings.Repeat("a.", 110) + "agent.example")},
		"from a forwarder": {agent, func(w *world) {
			forwarder := w.NewForwarder().Script(testnet.When(testnet.OfType(dns.TypeA), testnet.Strip(dns.TypeRRSIG)), reportChannel(agent))
			w.cfg.Routes = []resolver.Route{{Zone: ".", Servers: []string{forwarder.Addr.String()}, Forward: true}}
		}},
	}, func(w *world, c setup) {
		w.cfg.ReportErrors = true
		w.cfg.NoMinimisation = true
		w.Zone("agent.example", "* TXT thanks")
		w.brokenZone("broken.example", c.channel)
		if c.change != nil {
			c.change(w)
		}
		w.ask("www.broken.example").bogus()
		w.check(len(w.reports()) == 0, "reports: %v", w.reports())
	})
}

func TestAReportThatFailsIsNotReported(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.ReportErrors = true
		w.brokenZone("one.example", wire.MustName("two.example"))
		w.brokenZone("two.example", wire.MustName("one.example"))
		w.ask("www.one.example").bogus()
		time.Sleep(time.Minute)
		w.check(len(w.reports()) == 1, "reports: %v", w.reports())
	})
}

func TestReportsAreLimitedByZoneAndInAll(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.ReportErrors = true
		w.Zone("agent.example", "* TXT thanks")
		for zone := range 8 {
			w.brokenZone(fmt.Sprintf("z%d.example", zone), wire.MustName("agent.example"))
		}
		for zone := range 8 {
			for host := range 12 {
				w.ask(fmt.Sprintf("h%d.z%d.example", host, zone)).bogus()
				synctest.Wait()
			}
			w.check(len(w.reports()) == min(10*(zone+1), 60), "%d reports after zone %d", len(w.reports()), zone)
		}
		time.Sleep(time.Minute)
		w.ask("later.z0.example").bogus()
		w.check(len(w.reports()) == 61, "%d reports in the next minute", len(w.reports()))
	})
}
