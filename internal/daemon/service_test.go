package daemon_test

import (
	"testing"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/daemon"
	"github.com/rootward/rootward/internal/testing/daemontest"
)

func TestAServiceFallsBackOnTheLastGoodConfiguration(t *testing.T) {
	r := daemontest.New(t)
	r.Options.AsService = true
	r.Options.Sources.Env = []string{"STATE_DIRECTORY=" + r.Dir + "/service"}
	r.Start("local: {records: [mine.lan A 192.0.2.7]}")
	for _, broken := range []string{"cahce: {}", "local: {hosts: [missing]}"} {
		r.Start(broken)
		r.Want(r.Ask("mine.lan")+r.Log.String(), "192.0.2.7", "last good configuration")
		if r.Daemon.About().ConfigError == "" {
			t.Errorf("%s: the status does not say so", broken)
		}
	}
	r.Configure("")
	if _, err := r.Daemon.Reload(); err != nil || r.Daemon.About().ConfigError != "" {
		t.Errorf("after mending: %v, %q", err, r.Daemon.About().ConfigError)
	}
	r.Stop()
	r.Configure("cahce: {}")
	r.Options.AsService = false
	if _, err := daemon.Start(r.Options); err == nil {
		t.Error("a daemon that is no service started with a broken file")
	}
}

func TestLastGoodConfigurationFormat1Opens(t *testing.T) {
	sources, found := daemon.LastGood(config.Sources{File: "/etc/rootward/rootward.yaml"}, "../../testdata/state/v1")
	if cfg, err := sources.Load(); !found || err != nil || cfg.Cache.Size != 8<<20 {
		t.Errorf("got %+v, %v", cfg, err)
	}
}
