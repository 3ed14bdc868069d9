package sysdns

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/godbus/dbus/v5"

	"github.com/rootward/rootward/internal/testing/encodings"
)

func systemWith(t *testing.T, files map[string]string) System {
	s := System{Root: t.TempDir()}
	for path, text := range files {
		put(s, path, text)
	}
	return s
}

func put(s System, path, text string) {
	_ = os.MkdirAll(filepath.Dir(s.Root+path), 0o700)
	_ = os.Remove(s.Root + path)
	_ = os.WriteFile(s.Root+path, []byte(text), 0o600)
}

func describe(links []Link) string {
	var parts []string
	for _, l := range links {
		parts = append(parts, strings.TrimSpace(fmt.Sprint(l.Interface, " ", l.Servers, l.Domains, l.Search)))
	}
	return strings.Join(parts, "; ")
}

func want(t *testing.T, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestAResolvConfHoweverItWasSaved(t *testing.T) {
	for _, raw := range encodings.Variants("# b\nnameserver 10.0.0.1\nnameserver nonsense\nsearch lan .\n") {
		want(t, describe(systemWith(t, map[string]string{ResolvConf: string(raw)}).Links()), "[10.0.0.1] [lan] [lan]")
	}
}

func TestResolvconfKeepsEachInterfaceApart(t *testing.T) {
	s := systemWith(t, map[string]string{
		ResolvConf: Notice + "nameserver 127.0.0.1",
		"/run/resolvconf/interface/air0.dhclient": "nameserver fe80::1\nsearch lan",
		"/run/resolvconf/interface/tun.work":      "nameserver 10.0.0.2\nsearch corp",
	})
	want(t, describe(s.Links()), "tun [10.0.0.2] [corp] [corp]; air0 [fe80::1%air0] [lan] [lan]")
}

func TestNetworkManagersEntriesAreJoinedAndOrdered(t *testing.T) {
	entry := func(name string, priority int32, server string, domains ...string) map[string]dbus.Variant {
		return map[string]dbus.Variant{
			"interface": dbus.MakeVariant(name), "priority": dbus.MakeVariant(priority),
			"nameservers": dbus.MakeVariant([]string{server}), "domains": dbus.MakeVariant(domains),
		}
	}
	links := systemWith(t, nil).networkManagerLinks([]map[string]dbus.Variant{
		entry("air0", 100, "10.0.0.1", "Lan", "bad\nnameserver 10.6.6.6"), entry("air0", 100, "fe80::1"),
		entry("work0", 50, "10.9.0.1", "~corp", "~."), {"priority": dbus.MakeVariant("odd")},
	})
	want(t, describe(links), "[] [] []; work0 [10.9.0.1] [corp] []; air0 [10.0.0.1 fe80::1%air0] [lan] [lan]")
}

func TestResolvedsPropertiesMakeLinks(t *testing.T) {
	links := resolvedLinks(
		[]resolvedServer{{0, 2, []byte{127, 0, 0, 1}}, {2, 2, []byte{10, 0, 0, 1}}, {7, 2, []byte{10, 9, 0, 1}}, {7, 2, []byte{1}}},
		[]resolvedDomain{{2, "lan", false}, {7, "corp", true}, {7, ".", true}},
		func(index int32) Link { return Link{Interface: fmt.Sprint("if", index)} })
	want(t, describe(links), "if7 [10.9.0.1] [corp] []; if2 [10.0.0.1] [lan] [lan]")
}

func TestResolvedsModuleLeavesTheHostsLine(t *testing.T) {
	for line, edited := range map[string]string{
		"hosts: files resolve [!UNAVAIL=return] dns":           "hosts: files dns",
		"hosts:\tfiles resolve [ !UNAVAIL=return ] myhostname": "hosts:\tfiles dns myhostname",
		"hosts: files mdns4 [NOTFOUND=return] dns":             "hosts: files mdns4 [NOTFOUND=return] dns",
	} {
		_, got := withoutNSSResolve("# hosts: resolve\npasswd: files\n" + line + "\n")
		want(t, got, edited)
	}
}

func TestAnotherWritersResolversAreTheNetworksUntilItLeaves(t *testing.T) {
	s := systemWith(t, map[string]string{ResolvConf: "nameserver 10.0.0.1\nsearch lan\noptions ndots:2"})
	f := follower{system: s, log: slog.New(slog.DiscardHandler)}
	step := func(wantLinks, wantSearch string) {
		t.Helper()
		if err := f.catchUp(); err != nil {
			t.Fatal(err)
		}
		want(t, describe(s.Links()), wantLinks)
		want(t, describe([]Link{parseResolvConf(s.read(ResolvConf))}), "[127.0.0.1] "+wantSearch+" "+wantSearch)
	}
	step("[10.0.0.1] [lan] [lan]", "[lan]")
	backup := s.read(ResolvConf)
	put(s, ResolvConf, Notice+"nameserver 10.9.0.1\nsearch corp")
	step("[10.9.0.1] [corp] [corp]", "[corp]")
	step("[10.9.0.1] [corp] [corp]", "[corp]")
	put(s, ResolvConf, backup)
	_ = os.Chtimes(s.Root+ResolvConf, time.Time{}, time.Unix(1, 0))
	step("[10.0.0.1] [lan] [lan]", "[lan]")
	want(t, fmt.Sprint(strings.Contains(s.read(ResolvConf), "ndots:2")), "true")
}

func FuzzLinks(f *testing.F) {
	f.Add(splitVPNOnMac + macLeases + "nameserver ::1\n")
	f.Fuzz(func(t *testing.T, text string) {
		for _, link := range append(System{Root: "/none"}.parseScutil(text), parseLeases("en0", text), parseResolvConf(text)) {
			if len(link.Servers) > maxPerLink || len(link.Domains) > MaxDomains || strings.Count(searchLine([]Link{link}), "\n") > 1 {
				t.Fatalf("got %v", link)
			}
		}
	})
}
