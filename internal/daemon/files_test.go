package daemon_test

import (
	"testing"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/daemon"
	"github.com/rootward/rootward/internal/testing/daemontest"
)

func TestTrustAnchorsFromAFileAreReadAgainAtAReload(t *testing.T) {
	const text = "dnssec: {trust_anchors: [], trust_anchor_files: root.key}"
	r := daemontest.New(t)
	r.Write("root.key", r.Net.Root.Anchor())
	r.Want(r.Start(text).Ask("www.secure.example"), " ad;")
	r.Write("root.key", "; emptied\n")
	r.Want(reload(r, text)+r.Ask("www.secure.example"), "422", "dnssec.trust_anchor_files", " ad;")
	r.Write("root.key", ". DS 1 13 2 0000000000000000000000000000000000000000000000000000000000000000")
	r.Want(reload(r, text)+r.Ask("www.secure.example"), "200", "SERVFAIL")
}

func TestAReloadAndTheLastGoodConfigurationCoverIncludedFiles(t *testing.T) {
	const text = "include: conf.d/*.yaml"
	r := daemontest.New(t)
	r.Options.AsService = true
	r.Options.Sources.Env = []string{"STATE_DIRECTORY=" + r.Dir + "/service"}
	r.Write("conf.d/a.yaml", "local: {records: a.lan A 192.0.2.7}")
	r.Start(text)
	r.Write("conf.d/b.yaml", "local: {records: b.lan A 192.0.2.8}")
	r.Want(reload(r, text)+r.Ask("a.lan")+r.Ask("b.lan"), "192.0.2.7", "192.0.2.8")
	r.Write("conf.d/b.yaml", "\nlocl: {}")
	r.Write("conf.d/c.yaml", "cahce: {}")
	r.Start(text)
	r.Want(r.Ask("a.lan")+r.Ask("b.lan")+r.Daemon.About().ConfigError, "192.0.2.7", "192.0.2.8", "b.yaml:2:1")
}

func TestLastGoodConfigurationFormat2Opens(t *testing.T) {
	sources, found := daemon.LastGood(config.Sources{File: "/etc/rootward/rootward.yaml"}, "../../testdata/state/v2")
	if cfg, err := sources.Load(); !found || err != nil || cfg.Cache.Size != 8<<20 {
		t.Errorf("got %+v, %v", cfg, err)
	}
}
