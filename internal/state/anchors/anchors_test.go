package anchors

import (
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/internal/state/statedir"
	"github.com/rootward/rootward/internal/testing/bubble"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

const day = 24 * time.Hour

// machine is a resolver that is switched on and off, while the root rolls from key old to key next.
type machine struct {
	*testnet.Net
	t         *testing.T
	dir       string
	anchor    string
	old, next *testnet.Key
}

func scenario(t *testing.T, play func(m *machine)) {
	bubble.Test(t, func(t *testing.T) {
		n := testnet.New()
		play(&machine{Net: n, t: t, dir: t.TempDir(), anchor: n.Root.Anchor(), old: n.Root.Key(), next: testnet.NewKey(".", 13)})
	})
}

// run switches the machine on for a while, with the root publishing keys, and reports whether the root then validates.
func (m *machine) run(d time.Duration, keys ...*testnet.Key) bool {
	m.Root.SetKeys(keys...)
	configured, _ := dnssec.ParseAnchors([]string{m.anchor})
	k := Open(statedir.At(m.dir), configured, time.Now, slog.New(slog.DiscardHandler))
	r, _ := resolver.New(resolver.Config{RootHints: m.Hints(), TrustAnchors: []string{m.anchor}, Exchanger: m, OnAnchorKeys: k.Observe})
	defer r.Close()
	k.Attach(r)
	ctx, cancel := context.WithTimeout(m.t.Context(), d)
	defer cancel()
	k.Run(ctx)
	a := r.Lookup(m.t.Context(), resolver.Query{Question: wire.Question{Name: wire.Root, Type: wire.TypeSOA}})
	if a.Security == wire.Insecure {
		m.t.Error("the root went unchecked")
	}
	return a.Authentic
}

func (m *machine) want(ok bool, what string) {
	m.t.Helper()
	if !ok {
		m.t.Error("want: " + what)
	}
}

func TestAWholeRollover(t *testing.T) {
	scenario(t, func(m *machine) {
		m.want(m.run(29*day, m.old, m.next), "the old key works")
		m.want(!m.run(time.Hour, m.next, m.old), "the new key is not trusted during its hold-down")
		m.run(2*day, m.old, m.next)
		m.want(m.run(time.Hour, m.next, m.old), "the new key is trusted after it")
		m.want(m.run(time.Hour, m.next) && m.run(time.Hour, m.old), "a key that is only missing stays trusted")
		m.want(m.run(time.Hour, m.next, m.old.Revoked()), "the new key works through the revocation")
		m.want(!m.run(time.Hour, m.old), "the revoked key is refused, although it is configured")
		m.anchor += "\n" + testnet.NewKey(".", 13).String()
		m.want(!m.run(time.Hour, m.old), "a changed configuration does not bring it back")
	})
}

func TestAKeyThatDisappearsStartsAgain(t *testing.T) {
	scenario(t, func(m *machine) {
		m.run(20*day, m.old, m.next)
		m.run(time.Hour, m.old)
		m.run(20*day, m.old, m.next)
		m.want(!m.run(time.Hour, m.next), "the hold-down was restarted")
	})
}

func TestOnlyAKeyCanRevokeItself(t *testing.T) {
	scenario(t, func(m *machine) {
		forged := testnet.NewKey(".", 13).Revoked()
		forged.DNSKEY = m.old.Revoked().DNSKEY
		m.run(time.Hour, m.next, forged)
		m.want(m.run(time.Hour, m.old), "the key is still trusted")
	})
}

func TestMonthsSwitchedOff(t *testing.T) {
	scenario(t, func(m *machine) {
		m.run(time.Hour, m.old, m.next)
		time.Sleep(200 * day)
		m.run(0, m.old, m.next)
		m.want(m.run(0, m.next), "the hold-down ran while it was off")
	})
	scenario(t, func(m *machine) {
		m.run(time.Hour, m.old)
		time.Sleep(200 * day)
		m.want(!m.run(40*day, m.next, m.old.Revoked()), "having missed the whole rollover, it fails closed")
		m.anchor = m.Root.Anchor()
		m.want(m.run(0, m.next), "a new anchor mends it")
	})
}

func TestUnreadableStateIsKept(t *testing.T) {
	for content, keptAs := range map[string]string{"{": fileName + ".damaged", `{"version": 2}`: fileName} {
		scenario(t, func(m *machine) {
			_ = os.WriteFile(filepath.Join(m.dir, fileName), []byte(content), 0o600)
			m.want(m.run(0, m.old), "it starts from the configured anchor")
			kept, _ := os.ReadFile(filepath.Join(m.dir, keptAs))
			m.want(string(kept) == content, "the file is not overwritten")
		})
	}
}

func TestFormat1Opens(t *testing.T) {
	configured, _ := dnssec.ParseAnchors([]string{". DS 1 13 2 01"})
	p := Open(statedir.At("../../../testdata/state/v1"), configured, time.Now, slog.New(slog.DiscardHandler)).points[wire.Root]
	if string(p.Trusted()) != "\x00\x05\x00\x02\x0d\x02\x02" || len(p.Keys) != 3 || p.Keys[2].TrustAfter.Year() != 2027 || len(p.Keys[2].Sponsors) != 1 {
		t.Errorf("got %+v", p)
	}
}
