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
	"github.com/rootward/rootward/internal/server/listeners"
	"github.com/rootward/rootward/resolver"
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

func passed(check, detail string) Finding {
	return Finding{Check: check, Level: OK, Detail: detail}
}

func warning(check, detail, advice string) Finding {
	return Finding{Check: check, Level: Warn, Detail: detail, Advice: advice}
}

func failure(check, detail, advice string) Finding {
	return Finding{Check: check, Level: Fail, Detail: detail, Advice: advice}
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
		return failure(check, broken.Error(), advice)
	case path == "":
		return passed(check, "there is no file, so the defaults hold")
	}
	return passed(check, path)
}

// Problems are the findings about what a running daemon has reported of itself.
func Problems(reported []string) (findings []Finding) {
	for _, problem := range reported {
		findings = append(findings, failure("daemon", problem, "mend that; it tries again by itself"))
	}
	return findings
}

// Examine runs every other check. network is what a daemon has found, or would.
func Examine(ctx context.Context, cold *daemon.Cold, machine Machine, network connectivity.Status) []Finding {
	addrs := listeners.OwnAddresses(cold.Config)
	findings := []Finding{checkListening(ctx, cold, addrs), machine.checkSystem(ctx, addrs)}
	findings = append(findings, machine.Names(network)...)
	if network.VPN != nil { // it may well keep the root servers from us
		return findings
	}
	if slices.ContainsFunc(cold.Settings.Routes, func(r resolver.Route) bool { return r.Zone == "." }) {
		return append(findings, checkForwarders(ctx, cold))
	}
	paths, best := checkRoots(ctx, cold)
	findings = append(findings, paths...)
	return append(findings, checkPath(best), checkClock(best, cold.Settings.Now()), checkAnchors(best, cold))
}

func checkForwarders(ctx context.Context, cold *daemon.Cold) Finding {
	a := cold.Resolver.Lookup(ctx, resolver.Query{Question: wire.Question{Name: wire.Root, Type: wire.TypeSOA}})
	if a.Rcode == wire.ServFail {
		const advice = "check the servers configured for the root, the clock and dnssec.trust_anchors"
		return failure("forwarders", a.Err.Text, advice)
	}
	return passed("forwarders", fmt.Sprintf("the configured servers answer for the root, and it is %s", a.Security))
}

// family is what came of asking the root servers in one address family.
type family struct {
	name     string
	leaveOut func(netip.Addr) bool
	udp, tcp connectivity.Finding
}

// checkRoots tries each family and protocol at once, and also returns the most telling finding over UDP.
func checkRoots(ctx context.Context, cold *daemon.Cold) (findings []Finding, best connectivity.Finding) {
	checker := connectivity.NewRootChecker(&cold.Settings, cold.Resolver)
	families := []*family{
		{name: "IPv4", leaveOut: netip.Addr.Is6},
		{name: "IPv6", leaveOut: netip.Addr.Is4},
	}
	var all sync.WaitGroup
	for _, f := range families {
		addrs := slices.DeleteFunc(connectivity.RootAddresses(&cold.Settings), f.leaveOut)
		all.Go(func() { f.udp = checker.Roots(ctx, addrs, wire.UDP) })
		all.Go(func() { f.tcp = checker.Roots(ctx, addrs, wire.TCP) })
	}
	all.Wait()
	for _, f := range families {
		findings = append(findings, describePath("roots "+f.name+" UDP", f.udp))
		findings = append(findings, describePath("roots "+f.name+" TCP", f.tcp))
		if f.udp.Evidence > best.Evidence {
			best = f.udp
		}
	}
	return findings, best
}

func describePath(check string, f connectivity.Finding) Finding {
	switch f.Evidence {
	case connectivity.NoRoute:
		return warning(check, "no route, or this family is off", "nothing, if the other family works")
	case connectivity.Silent:
		return warning(check, "no reply", "let port 53 out through the firewall; without TCP, large answers fail")
	case connectivity.Impostor:
		return warning(check, "something else answers in their place", "see below")
	}
	return passed(check, "the root servers answer")
}

func checkPath(f connectivity.Finding) Finding {
	const check = "interception"
	const advice = "Rootward will use network.fallback; add a tls:// or https:// server there, " +
		`or run "rootward portal" if there is a sign-in page`
	switch f.Evidence {
	case connectivity.NoRoute:
		return failure(check, "there is no network", "connect to one")
	case connectivity.Silent:
		return failure(check, "this network blocks port 53", advice)
	case connectivity.Impostor:
		return failure(check, "this network intercepts port 53", advice)
	}
	return passed(check, "no sign of it")
}

func unknown(check string) Finding {
	return warning(check, "cannot be checked without the root's signatures", "mend the rest, and run this again")
}

func checkClock(f connectivity.Finding, now time.Time) Finding {
	switch f.Evidence {
	case connectivity.OutOfTime:
		const advice = "turn on automatic time; the names in network.time_servers still resolve"
		return failure("clock", connectivity.ClockAdvice(f, now), advice)
	case connectivity.Genuine:
		return passed("clock", "it is "+now.UTC().Format(time.DateTime)+" UTC, and nothing contradicts that")
	}
	return unknown("clock")
}

func checkAnchors(f connectivity.Finding, cold *daemon.Cold) Finding {
	switch {
	case !cold.Resolver.Validates(wire.Root):
		const advice = "check dnssec.validate, dnssec.trust_anchors and dnssec.insecure"
		return warning("anchors", "the root is not validated", advice)
	case f.Evidence == connectivity.UnknownKey:
		const advice = "upgrade Rootward, or correct dnssec.trust_anchors"
		return failure("anchors", "no trust anchor matches the root's keys", advice)
	case f.Evidence >= connectivity.OutOfTime:
		return passed("anchors", "a trust anchor matches the root's keys")
	}
	return unknown("anchors")
}
