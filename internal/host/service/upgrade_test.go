package service

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
)

func (m *machine) lacks(text string, parts ...string) {
	m.t.Helper()
	for _, part := range parts {
		if strings.Contains(text, part) {
			m.t.Errorf("%q is in\n%s", part, text)
		}
	}
}

func installedMachine(t *testing.T) (m *machine, before string) {
	m = newMachine(t, "linux", map[string]string{
		"etc/resolv.conf":                 "-> ../run/systemd/resolve/stub-resolv.conf",
		"run/systemd/resolve/resolv.conf": "",
		"etc/nsswitch.conf":               "hosts: resolve dns\n",
		"etc/resolvconf.conf":             "mine",
		"usr/bin/other":                   "",
		"lib/systemd/system/other":        "",
	})
	before = m.tree()
	m.want(fmt.Sprint(m.Install()), "<nil>")
	m.output.Reset()
	m.program = []byte("\x00newer")
	return m, before
}

func TestAnUpgradeLeavesTheSocketsAndTheSystemsSettingsAlone(t *testing.T) {
	m, before := installedMachine(t)
	m.want(fmt.Sprint(m.Upgrade(), m.tree()), "<nil>", "newer")
	m.want(m.output.String(), "systemctl restart rootward.service rootward-dns.service")
	m.lacks(m.output.String(), "disable", "stop", "restart rootward.socket", "resolv", "nsswitch")
	m.unchangedSince(before, m.Uninstall())
}

func TestAnUpgradeThatCannotBeProvedGoesBack(t *testing.T) {
	m, _ := installedMachine(t)
	installed := m.tree()
	m.Prove = func() error { return errors.New("it did not arrive") }
	m.want(fmt.Sprint(m.Upgrade()), "it did not arrive")
	m.unchangedSince(installed, nil)
}

func TestAPackageTakesOverFromABareProgram(t *testing.T) {
	m, before := installedMachine(t)
	packaged := []string{m.Root + packagedBinary, m.Root + packagedUnits + "rootward-dns.service"}
	for _, path := range packaged {
		_ = os.WriteFile(path, nil, 0o600)
	}
	m.Binary = packagedBinary
	m.want(fmt.Sprint(m.Upgrade()), "<nil>")
	m.lacks(m.tree(), "usr/local/bin/rootward -", "etc/systemd/system/rootward.service -")
	m.unchangedSince(before, errors.Join(m.Uninstall(), os.Remove(packaged[0]), os.Remove(packaged[1])))
}

func TestAMacsVPNKeepsItsResolvers(t *testing.T) {
	m := newMachine(t, "darwin", nil)
	m.newService = "Work (L2TP)"
	m.want(fmt.Sprint(m.Install(), m.output.String()), "<nil>", "-setdnsservers Wi-Fi")
	m.lacks(m.output.String(), "Work")
}
