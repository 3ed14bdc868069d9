// Package doctor checks a machine and its network for what keeps Rootward from working.
package doctor

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/rootward/rootward/internal/daemon"
	"github.com/rootward/rootward/internal/host/connectivity"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// Level is how bad a finding is.
type Level string

// Levels.
const (
	OK   Level = "ok"
	Warn Level = "warn"
	Fail Level = "fail"
)

// Finding is the result of one check.
type Finding struct {
	Check  string `json:"check"`
	Level  Level  `json:"level"`
	Detail string `json:"detail"`
	Advice string `json:"advice,omitempty"`
}

func (f Finding) String() string {
	line := fmt.Sprintf("%-4s  %-16s %s", f.Level, f.Check, f.Detail)
	if f.Advice != "" {
		line += fmt.Sprintf("\n%23s→ %s", "", f.Advice)
	}
	return line
}

// Configuration is the finding about a configuration file, which broken may say is wrong.
func Configuration(path string, broken error) Finding {
	const check = "configuration"
	switch {
	case broken != nil:
		const advice = `mend it, and run "rootward reload"; until then a service keeps to the last good configuration`
		return Finding{check, Fail, broken.Error(), advice}
	case path == "":
		return Finding{Check: check, Level: OK, Detail: "there is no file, so the defaults hold"}
	}
	return Finding{Check: check, Level: OK, Detail: path}
}

// Examine runs every other check.
func Examine(ctx context.Context, cold *daemon.Cold, machine Machine) []Finding {
	var client transport.Client
	defer client.CloseConnections()
	if cold.Settings.Exchanger == nil {
		cold.Settings.Exchanger = &client
	}
	addrs := daemon.OwnAddresses(cold.Config)
	port := checkPort(ctx, addrs, !cold.Config.Given("listen.dns"))
	findings := []Finding{port, machine.checkSystem(ctx, addrs)}
	if slices.ContainsFunc(cold.Settings.Routes, func(r resolver.Route) bool { return r.Zone == "." }) {
		return append(findings, checkForwarders(ctx, cold))
	}
	paths, best := checkRoots(ctx, cold)
	return append(append(findings, paths...), checkPath(best), checkClock(best, cold.Settings.Now()), checkAnchors(best, cold))
}

func checkForwarders(ctx context.Context, cold *daemon.Cold) Finding {
	a := cold.Lookup(ctx, resolver.Query{Question: wire.Question{Name: wire.Root, Type: wire.TypeSOA}})
	if a.Rcode == wire.ServFail {
		return Finding{"forwarders", Fail, a.Err.Text, "check the servers configured for the root, the clock and dnssec.trust_anchors"}
	}
	return Finding{Check: "forwarders", Level: OK, Detail: fmt.Sprintf("the configured servers answer for the root, and it is %s", a.Security)}
}

// checkRoots tries each family and protocol at once, and also returns the most telling finding over UDP.
func checkRoots(ctx context.Context, cold *daemon.Cold) (findings []Finding, best connectivity.Finding) {
	prober := connectivity.NewProber(&cold.Settings, cold.Resolver)
	var results [2][2]connectivity.Finding
	var all sync.WaitGroup
	for family := range results {
		addrs := slices.DeleteFunc(connectivity.RootAddresses(&cold.Settings), func(a netip.Addr) bool { return a.Is4() != (family == 0) })
		for protocol := range results[family] {
			all.Go(func() { results[family][protocol] = prober.Roots(ctx, addrs, wire.Protocol(protocol)) })
		}
	}
	all.Wait()
	for family, name := range []string{"IPv4", "IPv6"} {
		findings = append(findings, describePath("roots "+name+" UDP", results[family][wire.UDP]), describePath("roots "+name+" TCP", results[family][wire.TCP]))
		if results[family][wire.UDP].Verdict > best.Verdict {
			best = results[family][wire.UDP]
		}
	}
	return findings, best
}

func describePath(check string, f connectivity.Finding) Finding {
	switch f.Verdict {
	case connectivity.NoRoute:
		return Finding{check, Warn, "no route, or this family is off", "nothing, if the other family works"}
	case connectivity.Silent:
		return Finding{check, Warn, "no reply", "let port 53 out through the firewall; without TCP, large answers fail"}
	case connectivity.Impostor:
		return Finding{check, Warn, "something else answers in their place", "see below"}
	}
	return Finding{Check: check, Level: OK, Detail: "the root servers answer"}
}

func checkPath(f connectivity.Finding) Finding {
	const check, advice = "interception", `Rootward will use network.fallback; add a tls:// or https:// server there, or run "rootward portal" if there is a sign-in page`
	switch f.Verdict {
	case connectivity.NoRoute:
		return Finding{check, Fail, "there is no network", "connect to one"}
	case connectivity.Silent:
		return Finding{check, Fail, "this network blocks port 53", advice}
	case connectivity.Impostor:
		return Finding{check, Fail, "this network intercepts port 53", advice}
	}
	return Finding{Check: check, Level: OK, Detail: "no sign of it"}
}

func unknown(check string) Finding {
	return Finding{check, Warn, "cannot be checked without the root's signatures", "mend the rest, and run this again"}
}

func checkClock(f connectivity.Finding, now time.Time) Finding {
	switch f.Verdict {
	case connectivity.OutOfTime:
		return Finding{"clock", Fail, connectivity.ClockAdvice(f, now), "turn on automatic time; the names in network.time_servers still resolve"}
	case connectivity.Genuine:
		return Finding{Check: "clock", Level: OK, Detail: "it is " + now.UTC().Format(time.DateTime) + " UTC, and nothing contradicts that"}
	}
	return unknown("clock")
}

func checkAnchors(f connectivity.Finding, cold *daemon.Cold) Finding {
	switch {
	case !cold.Validates(wire.Root):
		return Finding{"anchors", Warn, "the root is not validated", "check dnssec.validate, dnssec.trust_anchors and dnssec.insecure"}
	case f.Verdict == connectivity.UnknownKey:
		return Finding{"anchors", Fail, "no trust anchor matches the root's keys", "upgrade Rootward, or correct dnssec.trust_anchors"}
	case f.Verdict >= connectivity.OutOfTime:
		return Finding{Check: "anchors", Level: OK, Detail: "a trust anchor matches the root's keys"}
	}
	return unknown("anchors")
}
