package cli

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"os"
	"runtime"
	"testing"
	"time"

	"github.com/rootward/rootward/internal/testing/daemontest"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/wire"
)

func TestTrace(t *testing.T) {
	r := daemontest.New(t)
	out := run(r, "trace", "www.secure.example")
	t.Log(out)
	r.Want(out, "└─ find www.secure.example. A", "over udp for example. A: referral to example.")
	r.Want(out, "secure . DNSKEY", "secure secure.example. DS", "prove it", "exit 0", "!\x1b")
	r.Want(run(r, "trace", "www.bogus.example"), "expired 30 days ago; the operator of bogus.example. must re-sign it.\nexit 1")
	r.Want(run(r, "trace", "no.secure.example", "mx", "--json"), `"rcode": "NXDOMAIN"`, `"protocol": "udp"`, "does not exist", "exit 0")
	r.Want(run(r, "trace", "www.insecure.example"), "not proven", "exit 0")
	_, err := os.Stat(r.Dir + "/state")
	r.Want(fmt.Sprint(err), "no such file")
}

func TestAPastedURLIsTracedToItsRecords(t *testing.T) {
	const url = "https://www.secure.example:8443/a?b=c#d"
	r := daemontest.New(t).Start("")
	r.Want(run(r, "trace", url), " A 192.0.2.1\nwww.secure.example. A resolves to 192.0.2.1, and", "exit 0")
	r.Want(run(r, "trace", "http://192.0.2.1/"), "has no domain name", "exit 1")
	r.Want(run(r, "query", "@"+r.Daemon.Addr(wire.UDP).String(), url), daemontest.Address)
	r.Want(run(r, "cache", "show", url), daemontest.Address)
	r.Want(run(r, "block", "check", url), "www.secure.example. is not blocked", "exit 0")
	r.Want(run(r, "records", "add", url, "A", "10.0.0.1"), "not to a URL", "exit 1")
	r.Want(run(r, "insecure", "add", url), "www.secure.example. until")
}

func TestDoctor(t *testing.T) {
	r := daemontest.New(t).Start("")
	listen := "--set=listen.dns=" + r.Daemon.Addr(wire.UDP).String()
	r.Write("etc/resolv.conf", "nameserver 192.0.2.53")
	out := run(r, "doctor", listen)
	t.Log(out)
	r.Want(out, "Rootward answers on", "programs ask 192.0.2.53", "service install")
	r.Want(out, "ok    roots IPv4 TCP", "warn  roots IPv6 UDP", "ok    clock", "ok    anchors", "exit 0")
	r.Want(run(r, "doctor", listen, "--set=dnssec.trust_anchors="+testnet.New().Root.Anchor()), "fail  anchors", "exit 1")
	r.Net.Root.SignBetween(400*24*time.Hour, 420*24*time.Hour)
	r.Want(run(r, "doctor", listen), "fail  clock", "exit 1")
	r.Net.Root.Script(testnet.Portal)
	r.Want(run(r, "doctor", listen, "--json"), "intercepts port 53", "network.fallback", "exit 1")
	if runtime.GOOS == "linux" {
		holder, err := net.Listen("tcp", "127.0.0.1:0")
		r.Must(err)
		defer holder.Close()
		r.Want(run(r, "doctor", "--set=listen.dns="+holder.Addr().String()), fmt.Sprintf("(process %d)", os.Getpid()))
	}
}

func TestPortal(t *testing.T) {
	r := daemontest.New(t)
	r.Write("etc/resolv.conf", "nameserver "+r.Net.NewForwarder().Script(testnet.Portal).Addr.String())
	r.Start("")
	r.Want(r.Ask("login.example"), "NXDOMAIN")
	r.Want(run(r, "portal")+r.Ask("login.example"), "unsigned or do not exist", "exit 0", testnet.Forged)
	r.Want(r.Ask("www.secure.example")+r.Ask("www.bogus.example"), daemontest.Address, "SERVFAIL", "!"+testnet.Forged)
	r.Net.Root.Script(testnet.Portal)
	r.Want(run(r, "portal")+r.Ask("www.secure.example"), "sign in", "exit 0", testnet.Forged)
}

func TestAWrongAnchorIsNoPortal(t *testing.T) {
	r := daemontest.New(t)
	r.Write("etc/resolv.conf", "nameserver "+r.Net.NewForwarder().Addr.String())
	r.Start(fmt.Sprintf("dnssec: {trust_anchors: [%q]}\nnetwork: {portal: auto}", testnet.New().Root.Anchor()))
	r.Want(run(r, "portal"), "match no trust anchor", "exit 1")
	r.Want(run(r, "status")+r.Ask("www.secure.example"), "wrong_anchor", "SERVFAIL", "!sign-in")
}

func TestDoctorProvesThatQuestionsArrive(t *testing.T) {
	r := daemontest.New(t).Start("")
	r.Write("etc/resolv.conf", "nameserver 127.0.0.1")
	r.Write("etc/rootward/installed.json", "")
	ours := net.Resolver{PreferGo: true, Dial: func(_ context.Context, network, _ string) (net.Conn, error) {
		return net.Dial(network, r.Daemon.Addr(wire.UDP).String())
	}}
	out := new(daemontest.Buffer)
	a := app(r, out)
	a.lookUp = func(ctx context.Context, name string) []netip.Addr {
		addrs, _ := ours.LookupNetIP(ctx, "ip4", name)
		return addrs
	}
	a.Run(t.Context(), []string{"doctor"})
	r.Want(out.String(), "a fresh name arrived")
	r.Want(run(r, "doctor"), "fail  system", "did not arrive", "exit 1")
}

func TestCommandsFindTheServicesConfiguration(t *testing.T) {
	r := daemontest.New(t)
	check := func() string {
		out := new(daemontest.Buffer)
		(&App{Stdout: out, Stderr: out, Daemon: r.Options}).Run(t.Context(), []string{"config", "check"})
		return out.String()
	}
	r.Want(check(), "No configuration file")
	path := r.Write("etc/rootward/rootward.yaml", "")
	r.Want(check(), "valid: "+path)
	r.Write("etc/rootward/rootward.yaml", "cahce: {}")
	r.Want(check(), path, "cahce")
}

func TestATraceWithoutADaemonSaysThatANameIsBlocked(t *testing.T) {
	r := daemontest.New(t)
	r.Configure("block: {rules: [ads.insecure.example]}")
	r.Want(run(r, "trace", "ads.insecure.example"), "Clients do not see that: for them it is blocked")
}

func TestATraceTakesTheFallbackThatADaemonWould(t *testing.T) {
	r := daemontest.New(t)
	fallback := r.Net.NewForwarder()
	r.Configure(fmt.Sprintf("network: {fallback: [%s]}", fallback.Addr))
	r.Net.Root.Script(testnet.Portal)
	r.Want(run(r, "trace", "www.secure.example"), fallback.Addr.String(), "exit 0")
}
