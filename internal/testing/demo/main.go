// Command demo serves a small signed hierarchy through the real resolver, so that it can be tried offline.
package main

import (
	"context"
	"crypto/rand"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"

	"github.com/rootward/rootward/internal/admin"
	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/daemon"
	"github.com/rootward/rootward/internal/host/sysdns"
	"github.com/rootward/rootward/internal/server/certs"
	"github.com/rootward/rootward/internal/server/listeners"
	"github.com/rootward/rootward/internal/state/edits"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/wire"
)

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "demo:", err)
		os.Exit(1)
	}
}

func hierarchy() *testnet.Net {
	const day = 24 * time.Hour
	const site = "www A 192.0.2.80\nwww AAAA 2001:db8::80\n@ MX 10 www\nalias CNAME www\n*.cdn A 192.0.2.81"
	n := testnet.New()
	n.Zone("secure.example", site, testnet.Signed())
	n.Zone("insecure.example", site)
	n.Zone("bogus.example", site, testnet.Signed()).SignBetween(-60*day, -30*day)
	for i, s := range n.Servers() {
		// The servers differ in distance, and every other one speaks DoQ.
		s.Delay(time.Duration(8+3*i) * time.Millisecond)
		protocol := wire.UDP
		if i%2 == 0 {
			protocol = wire.DoQ
		}
		s.Encrypt(certs.Generate(), protocol)
	}
	return n
}

func run() error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	dir, err := os.MkdirTemp("", "rootward-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	n := hierarchy()
	sockets := n.Sockets()
	defer sockets.Close()
	hints := filepath.Join(dir, "hints.zone")
	if err := os.WriteFile(hints, []byte(n.HintsText()), 0o600); err != nil {
		return err
	}
	token := rand.Text()
	settings := []string{
		"listen.dns=127.0.0.1:0",
		"admin.listen=127.0.0.1:0",
		"state_dir=" + dir,
		"log.level=warn",
		"admin.token=" + token,
		"resolver.root_hints=" + hints,
		"dnssec.trust_anchors=" + n.Root.Anchor(),
	}
	d, err := daemon.Start(daemon.Options{
		Log:       os.Stderr,
		Exchanger: sockets,
		System:    sysdns.System{Root: dir},
		Sources:   config.Sources{Set: settings},
	})
	if err != nil {
		return err
	}
	defer d.Stop()
	blockAds := func(b *edits.Blocks) { b.Blocked = []wire.Name{wire.MustName("ads.example")} }
	if err := d.Edits().ChangeBlocks(blockAds); err != nil {
		return err
	}
	introduce(d, token)
	<-ctx.Done()
	return nil
}

func introduce(d *daemon.Daemon, token string) {
	fmt.Print("Rootward is resolving a made-up Internet; nothing leaves this machine. In another terminal, try:\n\n")
	for _, example := range []struct{ name, result string }{
		{"www.secure.example", "signed: the ad flag is set"},
		{"www.insecure.example", "unsigned: an answer, without ad"},
		{"www.bogus.example", "expired signatures: SERVFAIL, and the reason"},
		{"ads.example", "blocked"},
	} {
		fmt.Printf("  %-48s # %s\n", listeners.DigCommand(d.Addr(wire.UDP), example.name), example.result)
	}
	client := admin.Client{Addr: d.AdminAddr(), Token: token}
	fmt.Printf("\nThe dashboard: %s\nCtrl-C stops it.\n", client.DashboardURL())
}
