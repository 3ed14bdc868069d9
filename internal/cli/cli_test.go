package cli

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/rootward/rootward/internal/testing/daemontest"
	"github.com/rootward/rootward/wire"
)

func app(r *daemontest.Rig, out *daemontest.Buffer) *App {
	a := &App{Stdout: out, Stderr: out, Daemon: r.Options, Env: []string{"ROOTWARD_CONFIG=" + r.Options.Sources.File}}
	a.lookUp = func(context.Context, string) []netip.Addr { return nil } // never this machine's own resolver
	if r.Daemon != nil {
		a.Env = append(a.Env, "ROOTWARD_ADMIN_LISTEN="+r.Daemon.AdminAddr().String())
	}
	return a
}

// run returns a command's output, and then its exit status.
func run(r *daemontest.Rig, args ...string) string {
	out := new(daemontest.Buffer)
	status := app(r, out).Run(r.T.Context(), args)
	return fmt.Sprintf("%sexit %d", out, status)
}

func TestSmallCommands(t *testing.T) {
	r := daemontest.New(t)
	r.Want(run(r, "version"), "rootward devel (go", "exit 0")
	r.Want(run(r, "config", "default"), "qname_minimisation: true", "exit 0")
	r.Want(run(r, "config", "check"), "valid", "exit 0")
	r.Want(run(r, "config", "check", r.Write("bad", "cach: {}")), `bad:1:1: unknown key "cach"; the nearest known key is "cache"`, "exit 1")
	r.Want(run(r, "config", "chekc"), "unknown command", "exit 1")
	r.Want(run(r, "serve", "--listen", "nowhere"), "listen.dns", "exit 1")
}

func TestServeStopsCleanly(t *testing.T) {
	r := daemontest.New(t)
	ctx, stop := context.WithCancel(t.Context())
	status := make(chan int)
	go func() { status <- app(r, r.Log).Run(ctx, []string{"serve"}) }()
	r.Eventually(r.Log.String, "ready")
	stop()
	r.Want(fmt.Sprint("exit ", <-status, r.Log), "exit 0", "stopped")
}

func TestAFatalErrorReachesTheLogFile(t *testing.T) {
	for _, mode := range []string{"--service=false", "--service=true"} {
		r := daemontest.New(t)
		r.Configure("cahce: {}")
		path := r.Write("log", "")
		r.Want(run(r, "serve", mode, "--log-file", path, "--state-dir", r.Dir), "cahce", "exit 1")
		logged, err := os.ReadFile(path)
		r.Must(err)
		r.Want(mode+": "+string(logged), "rootward: ", `unknown key "cahce"`)
	}
}

func TestQuery(t *testing.T) {
	r := daemontest.New(t).Start("listen: {dot: '127.0.0.1:0', doh: '127.0.0.1:0', doq: '127.0.0.1:0'}")
	ca := filepath.Join(r.Dir, "state", "self-signed.crt")
	listeners := map[string]wire.Protocol{"": wire.UDP, "tcp://": wire.UDP, "tls://": wire.DoT, "https://": wire.DoH, "h3://": wire.DoH, "quic://": wire.DoQ}
	for scheme, protocol := range listeners {
		out := run(r, "query", "@"+scheme+r.Daemon.Addr(protocol).String(), "www.secure.example", "--ca-file", ca)
		r.Want(out, "status: NOERROR", " ad", daemontest.Address, "exit 0")
	}
	server := "@" + r.Daemon.Addr(wire.UDP).String()
	r.Want(run(r, "query", server, "Bücher.insecure.example", "--json"), `"name":"xn--bcher-kva.insecure.example."`)
	r.Want(run(r, "query", "-x", "127.0.0.1", "--short", "--set", "listen.dns="+server[1:]), "localhost.\nexit 0")
	r.Want(run(r, "query", server, "a", "www.bogus.example"), "SERVFAIL", "EDE: 7 (Signature Expired)")
	r.Want(run(r, "query", "@tls://"+r.Daemon.Addr(wire.DoT).String(), "a"), "certificate", "exit 1")
	r.Want(run(r, "query", server, "a..b"), "not a domain name", "exit 1")
}

func TestQueryAsksWhereTheInstalledServiceListens(t *testing.T) {
	if runtime.GOOS != "linux" && runtime.GOOS != "darwin" {
		t.Skip("the test knows only the installed file's place under /etc")
	}
	r := daemontest.New(t).Start("")
	addr := r.Daemon.Addr(wire.UDP)
	r.Write("etc/rootward/rootward.yaml", fmt.Sprintf("listen: {dns: [%q]}", addr))
	out := new(daemontest.Buffer)
	a := &App{Stdout: out, Stderr: out, Daemon: r.Options} // no file is named
	targets, err := a.ownTargets()
	r.Must(err)
	if len(targets) != 1 || targets[0].Addr != addr { // stop before asking this machine's own resolver
		t.Fatalf("it would ask %v, not %s", targets, addr)
	}
	status := a.Run(t.Context(), []string{"query", "www.secure.example"})
	r.Want(fmt.Sprintf("%sexit %d", out, status), daemontest.Address, "exit 0")
}

// closedPort returns a loopback address that was ours a moment ago, and where nothing listens now.
func closedPort(r *daemontest.Rig) string {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	r.Must(err)
	r.Must(l.Close())
	return l.Addr().String()
}

func TestOperating(t *testing.T) {
	r := daemontest.New(t)
	r.Want(run(r, "status", "--set=admin.listen="+closedPort(r)), "nothing answers", "exit 1")
	r.Start("").Ask("www.secure.example")
	for _, step := range [][2]string{
		{"status", "100% secure"},
		{"status --json", `"total":1`},
		{"servers", "ns1.secure.example."},
		{"reload", "Reloaded."},
		{"cache show www.secure.example a", "secure"},
		{"cache flush secure.example --subtree --keep-infrastructure", "Removed"},
		{"block add *.ads.example", "blocked by the admin API"},
		{"block allow ok.ads.example", "allowed by"},
		{"block list", "blocked *.ads.example.\nallowed ok."},
		{"block remove *.ads.example", "not blocked"},
		{"block check x.ads.example --json", `"blocked":false`},
		{"block pause", "paused until"},
		{"block resume", "not paused"},
		{"records add bücher.lan mx 10 nas.lan --ttl 5", "10 nas.lan."},
		{"records update 1 nas.lan A 10.0.0.1 --weight 2", "weight=2"},
		{"records list 10.0.0.1", "nas.lan."},
		{"records delete 1", "nas.lan."},
		{"insecure add bogus.example", "bogus.example. until"},
		{"insecure remove bogus.example", "no zone"},
		{"dashboard", r.Client().DashboardURL()},
		{"completion bash", "__start_rootward"},
	} {
		r.Want(step[0]+": "+run(r, strings.Fields(step[0])...), step[1], "exit 0")
	}
	r.Want(run(r, "records", "delete", "1"), "record 1 not found", "exit 1")
	r.Want(run(r, "status", "--set=admin.token=wrong"), "no admin token", "exit 1")
}
