package daemon_test

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/testing/daemontest"
	"github.com/rootward/rootward/wire"
)

func TestALargeSnapshotSurvivesAFlushAndAStopWhileItLoads(t *testing.T) {
	const config, count = "cache: {persist: true, persist_every: 10ms}", 40_000
	key := func(i int) cache.Key {
		return cache.Key{Name: wire.MustName(fmt.Sprintf("h%d.z%d.test", i, i%2)), Type: wire.TypeTXT}
	}
	r := daemontest.New(t).Start("cache: {persist: true}")
	text := []byte("\xFA" + strings.Repeat("a", 0xFA)) // so that the file is too large to be loaded first
	for i := range count {
		set := wire.NewRRset(key(i).Name, wire.TypeTXT, 3600, text)
		r.Daemon.Resolver().Cache().Put(key(i), cache.Entry{RRset: set, Origin: cache.OriginAnswer, Security: wire.Insecure})
	}
	r.Start(config).Daemon.Resolver().Cache().Flush(cache.Selection{Name: wire.MustName("z1.test"), Subtree: true})
	restored := r.Start(config).Daemon.Resolver().Cache()
	r.Stop()
	for i := range count {
		if _, found := restored.Get(key(i)); found != (i%2 == 0) {
			t.Fatalf("%s is there: %v", key(i).Name, found)
		}
	}
}

func TestACacheThatHasNotChangedIsNotSavedAgain(t *testing.T) {
	r := daemontest.New(t).Start("cache: {persist: true, persist_every: 10ms}")
	path := r.Dir + "/state/cache.snapshot"
	staysAway := func() string {
		_ = os.Remove(path)
		time.Sleep(50 * time.Millisecond)
		_, err := os.Stat(path)
		return fmt.Sprint(err)
	}
	r.Eventually(staysAway, "no such file")
	r.Ask("www.secure.example")
	r.Eventually(func() string {
		_, err := os.Stat(path)
		return fmt.Sprint(err)
	}, "<nil>")
	r.Eventually(staysAway, "no such file")
}
