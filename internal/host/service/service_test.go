package service

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// machine is a root folder, and a record of the commands that would have run on it.
type machine struct {
	*Installer
	t          *testing.T
	output     strings.Builder
	broken     string // a command that fails
	newService string // a Mac's
}

func newMachine(t *testing.T, system string, files map[string]string) *machine {
	m := &machine{t: t, Installer: &Installer{OS: system, Root: t.TempDir() + "/", Binary: filepath.Join(t.TempDir(), "rootward")}}
	_ = os.WriteFile(m.Binary, []byte("\x00program"), 0o700)
	for path, text := range files {
		_ = os.MkdirAll(filepath.Dir(m.Root+path), 0o755)
		if target, isLink := strings.CutPrefix(text, "-> "); isLink {
			_ = os.Symlink(target, m.Root+path)
		} else {
			_ = os.WriteFile(m.Root+path, []byte(text), 0o640)
		}
	}
	m.Out = &m.output
	m.Run = func(command []string) (string, error) {
		switch line := strings.Join(command, " "); {
		case m.broken != "" && strings.Contains(line, m.broken):
			return "", errors.New("it broke")
		case strings.Contains(line, "-listallnetworkservices"):
			return "An asterisk (*) denotes a disabled service.\nWi-Fi\n*Old\nUSB LAN\n" + m.newService, nil
		case strings.Contains(line, "-listnetworkserviceorder"):
			return "An asterisk (*) denotes a disabled service.\n(1) Work (L2TP)\n(Hardware Port: L2TP, Device: )\n\n" +
				"(2) Wi-Fi\n(Hardware Port: Wi-Fi, Device: en0)\n", nil
		case line == "networksetup -getdnsservers USB LAN":
			return "192.0.2.1\n192.0.2.2\n", nil
		}
		return "", nil
	}
	return m
}

// tree lists everything under the root.
func (m *machine) tree() (list string) {
	_ = filepath.WalkDir(m.Root, func(path string, entry fs.DirEntry, _ error) error {
		info, _ := entry.Info()
		link, _ := os.Readlink(path)
		text, _ := os.ReadFile(path)
		list += fmt.Sprintln(strings.TrimPrefix(path, m.Root), info.Mode(), link, string(text))
		return nil
	})
	return list
}

func (m *machine) want(text string, parts ...string) {
	m.t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			m.t.Errorf("no %q in\n%s", part, text)
		}
	}
}

func (m *machine) unchangedSince(before string, err error) {
	m.t.Helper()
	if err != nil || m.tree() != before {
		m.t.Errorf("%v; before:\n%s\nafter:\n%s", err, before, m.tree())
	}
}

func TestUninstallRestoresExactlyWhatWasThere(t *testing.T) {
	for name, c := range map[string]struct {
		system string
		files  map[string]string
		want   []string
	}{
		"a plain file": {"linux", map[string]string{"etc/resolv.conf": "search lan\r\nnameserver 10.0.0.1"},
			[]string{"nameserver 127.0.0.1\nsearch lan\noptions edns0 trust-ad\n", "resolv.conf.original",
				"ExecStart=/usr/local/bin/rootward serve", "DynamicUser=yes"}},
		"systemd-resolved": {"linux", map[string]string{
			"etc/resolv.conf":   "-> ../run/systemd/resolve/stub-resolv.conf",
			"etc/nsswitch.conf": "hosts: resolve dns\n",
		},
			[]string{"DNSOverTLS=no", "hosts: dns\n", "nameserver 127.0.0.1", "try-restart systemd-resolved"}},
		"NetworkManager": {"linux", map[string]string{
			"etc/resolv.conf":                     "-> nm.conf",
			"etc/nm.conf":                         "nameserver 10.0.0.1",
			"etc/NetworkManager/x":                "",
			"etc/systemd/system/rootward.service": "mine",
		},
			[]string{"rc-manager=unmanaged", "nameserver 127.0.0.1"}},
		"dhclient and openresolv": {"linux", map[string]string{"etc/dhcp/dhclient-enter-hooks.d/x": "", "etc/resolvconf.conf": "mine"},
			[]string{"make_resolv_conf", "resolv_conf=/run", "resolvconf -u"}},
		"nothing": {"linux", nil, []string{"nameserver 127.0.0.1"}},
		"macOS": {"darwin", nil,
			[]string{"<string>serve</string>", "-setdnsservers Wi-Fi 127.0.0.1", "-setdnsservers Wi-Fi Empty", "-setdnsservers USB LAN 192.0.2.1 192.0.2.2"}},
		"Windows": {"windows", nil,
			[]string{"sc.exe create rootward", "serve --service", "Add-DnsClientNrptRule", "Remove-DnsClientNrptRule", "sc.exe delete"}},
	} {
		t.Run(name, func(t *testing.T) {
			m := newMachine(t, c.system, c.files)
			before := m.tree()
			m.DryRun = true
			m.unchangedSince(before, m.Install())
			m.DryRun = false
			m.output.Reset()
			m.want(fmt.Sprint(m.Install(), "; ", m.Install()), "<nil>; it is installed already")
			installed := m.tree()
			m.unchangedSince(before, m.Uninstall())
			m.want(installed+m.output.String()+fmt.Sprint(m.Uninstall()), append(c.want, "not installed")...)
		})
	}
}

func TestAFailedInstallLeavesNothing(t *testing.T) {
	m := newMachine(t, "linux", map[string]string{"etc/resolv.conf": "nameserver 10.0.0.1"})
	before := m.tree()
	m.broken = "enable"
	m.want(fmt.Sprint(m.Install()), "it broke")
	m.unchangedSince(before, nil)
}

func TestAnEditedConfigurationStaysAndPathsStayText(t *testing.T) {
	m := newMachine(t, "linux", nil)
	_ = m.Install()
	_ = os.WriteFile(m.Root+usualConfig("linux"), []byte("mine: true"), 0o600)
	m.Config = "/etc/my 100% $HOME.yaml"
	m.want(fmt.Sprint(m.Uninstall(), m.Install(), m.tree()), "mine: true", `--config "/etc/my 100%% $$HOME.yaml"`)
}

func TestJournalFormat1Opens(t *testing.T) {
	journal, _ := os.ReadFile("../../../testdata/state/v1/installed.json")
	m := newMachine(t, "linux", map[string]string{"etc/rootward/installed.json": string(journal), "etc/resolv.conf": "ours"})
	m.want(fmt.Sprint(m.Uninstall(), m.tree(), m.output.String()), "<nil>", "resolv.conf -rw-r--r--  nameserver 10.0.0.1", "systemctl disable")
}

func TestJournalFormat2Opens(t *testing.T) {
	journal, _ := os.ReadFile("../../../testdata/state/v2/installed.json")
	m := newMachine(t, "linux", map[string]string{
		"etc/rootward/installed.json": string(journal), "etc/resolv.conf": "ours", "etc/nsswitch.conf": "new: line\nhosts: files dns\n",
	})
	m.want(fmt.Sprint(m.Uninstall(), m.tree(), m.output.String()),
		"<nil>", "stub-resolv.conf", "new: line\nhosts: files resolve dns", "systemctl disable")
}

func TestAnInstallThatCannotBeProvedIsUndone(t *testing.T) {
	for _, system := range []string{"linux", "darwin", "windows"} {
		m := newMachine(t, system, map[string]string{"etc/resolv.conf": "nameserver 10.0.0.1"})
		before := m.tree()
		m.Prove = func() error { return errors.New("it did not arrive") }
		m.want(fmt.Sprint(m.Install()), "it did not arrive", "log")
		m.unchangedSince(before, nil)
	}
}

func TestTheInstalledConfigurationIsFoundAndOutlastsAnUpgrade(t *testing.T) {
	for _, system := range []string{"linux", "darwin", "windows"} {
		const path = "/srv/my <100%> $HOME.yaml"
		m := newMachine(t, system, nil)
		m.Config = path
		m.want(fmt.Sprint(m.Install(), InstalledConfig(system, m.Root)), "<nil>"+path)
		m.Config = ""
		m.want(fmt.Sprint(m.Upgrade(), InstalledConfig(system, m.Root)), "<nil>"+path)
	}
}

func TestUninstallGivesThePresentNetworksResolvers(t *testing.T) {
	m := newMachine(t, "linux", map[string]string{"etc/resolv.conf": "nameserver 10.0.0.1", "etc/dhcp/dhclient-enter-hooks.d/x": ""})
	m.want(fmt.Sprint(m.Install()), "<nil>")
	_ = os.Chtimes(m.Root+"etc/rootward/resolv.conf.original", time.Time{}, time.Unix(1, 0))
	_ = os.MkdirAll(m.Root+"run/rootward/leases", 0o755)
	_ = os.WriteFile(m.Root+"run/rootward/leases/air0.4", []byte("search cafe\nnameserver 10.3.0.1\n"), 0o644)
	m.want(fmt.Sprint(m.Uninstall(), m.tree()), "<nil>", "resolv.conf -rw-r-----  search cafe\nnameserver 10.3.0.1\n")
}

func TestAMacsNewNetworkServiceIsTakenOverAndGivenBack(t *testing.T) {
	m := newMachine(t, "darwin", nil)
	m.want(fmt.Sprint(m.Install()), "<nil>")
	m.newService = "Phone"
	m.output.Reset()
	m.want(fmt.Sprint(m.AdoptNewServices(), m.AdoptNewServices(), m.output.String())+"|", "<nil> <nil>run   networksetup -setdnsservers Phone 127.0.0.1\n|")
	m.want(fmt.Sprint(m.Uninstall(), m.output.String()), "-setdnsservers Phone Empty")
}
