package daemon_test

import (
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"testing"

	"go.uber.org/goleak"

	"github.com/rootward/rootward/internal/daemon"
	"github.com/rootward/rootward/internal/testing/daemontest"
	"github.com/rootward/rootward/internal/testing/encodings"
	"github.com/rootward/rootward/wire"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const address = daemontest.Address

func TestTheMainJob(t *testing.T) {
	r := daemontest.New(t).Start("")
	r.Want(r.Ask("www.secure.example"), address, " ad;")
	r.Want(r.Ask("www.insecure.example"), address, "! ad;")
	r.Want(r.Ask("www.bogus.example"), "SERVFAIL", "EDE: 7", "expired 30 days ago")
	r.Want(r.Log.String(), "address="+r.Daemon.Addr(wire.UDP).String(), fmt.Sprintf("dig @127.0.0.1 -p %d ", r.Daemon.Addr(wire.UDP).Port()))
	stub := net.Resolver{PreferGo: true, Dial: func(ctx context.Context, network, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, network, r.Daemon.Addr(wire.UDP).String())
	}}
	addrs, err := stub.LookupHost(t.Context(), "www.secure.example.")
	r.Want(fmt.Sprint(addrs, err), "["+address+"] <nil>")
	_, err = os.Stat(filepath.Join(r.Dir, "state", "trust-anchors.json"))
	r.Must(err)
}

func TestSettingsReachTheResolver(t *testing.T) {
	r := daemontest.New(t)
	for text, parts := range map[string][]string{
		"dnssec: {insecure: bogus.example}": {address, "! ad;"},
		"dnssec: {validate: false}":         {address, "! ad;"},
		"allow: [192.0.2.0/24]":             {"REFUSED"},
		"forwards: [{zone: bogus.example, insecure: true, servers: " + r.Net.NewForwarder().Addr.String() + "}]": {address},
	} {
		r.Want(r.Start(text).Ask("www.bogus.example"), parts...)
	}
}

func TestHintsReadTheSameHoweverTheyWereSaved(t *testing.T) {
	r := daemontest.New(t)
	for name, raw := range encodings.Variants("; b\n" + r.Net.HintsText()) {
		r.Write("variant", string(raw))
		r.Want(name+r.Start("resolver: {root_hints: variant}").Ask("www.secure.example"), address)
	}
}

func TestStartingFailsWithOneClearLine(t *testing.T) {
	r := daemontest.New(t).Start("")
	for text, want := range map[string]string{
		fmt.Sprintf("listen: {dns: [%q]}", r.Daemon.Addr(wire.UDP)): "address already in use; stop the program that holds the port",
		"resolver: {root_hints: missing}":                           "missing: no such file",
		"stubs: [{zone: a, servers: [1.2.3]}]":                      `"1.2.3"`,
	} {
		r.Configure(text)
		_, err := daemon.Start(r.Options)
		r.Want(fmt.Sprint(err), want, "!\n")
	}
}
