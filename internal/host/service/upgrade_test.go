package service

import (
	"errors"
	"fmt"
	"os"
	"slices"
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

func TestAFailedUpgradeLeavesNoNewFolder(t *testing.T) {
	m, before := installedMachine(t)
	installed := m.tree()
	m.Config = "/srv/rootward.yaml" // which needs a drop-in
	m.Prove = func() error { return errors.New("it did not arrive") }
	m.want(fmt.Sprint(m.Upgrade()), "it did not arrive")
	m.unchangedSince(installed, nil)
	m.unchangedSince(before, m.Uninstall())
}

func TestAFailedUpgradeHasOtherProgramsReadTheirOldSettings(t *testing.T) {
	m, _ := installedMachine(t)
	_ = os.MkdirAll(m.Root+"etc/NetworkManager", 0o755)
	m.Prove = func() error { return errors.New("it did not arrive") }
	m.want(fmt.Sprint(m.Upgrade()), "it did not arrive")
	_, afterwards, _ := strings.Cut(m.output.String(), "remove /etc/NetworkManager/conf.d/zz-rootward.conf")
	m.want(afterwards, "try-reload-or-restart NetworkManager")
}

func TestADryUpgradeChangesNothing(t *testing.T) {
	m, _ := installedMachine(t)
	installed := m.tree()
	m.Config = "/srv/rootward.yaml"
	m.DryRun = true
	m.unchangedSince(installed, m.Upgrade())
}

func TestAnUpgradeFromBeforeTheFollowerLeavesNoUnitRunningAfterAnUninstall(t *testing.T) {
	for _, version := range []string{"v1", "v2"} {
		journal, _ := os.ReadFile("../../../testdata/state/" + version + "/installed.json")
		m := newMachine(t, "linux", map[string]string{
			"etc/rootward/installed.json": string(journal), "etc/resolv.conf": "ours",
		})
		m.want(fmt.Sprint(m.Upgrade()), "<nil>")
		m.output.Reset()
		m.want(fmt.Sprint(m.Uninstall()), "<nil>")
		beforehand, _, _ := strings.Cut(m.output.String(), "restore /etc/resolv.conf")
		m.want(beforehand, "disable --now rootward-dns.service")
		m.lacks(m.tree(), "etc/systemd")
	}
}

func TestAFailedUpgradeStopsTheKeyLenderThatItBrought(t *testing.T) {
	m, _ := installedMachine(t)
	old, _ := m.loadJournal()
	old.Steps = slices.DeleteFunc(old.Steps, func(s step) bool { return slices.Equal(s.Undo, stopKeyLender()) })
	m.Prove = func() error { return errors.New("it did not arrive") }
	m.want(fmt.Sprint(m.saveJournal(old), m.Upgrade(), m.output.String()), "stop rootward-key.socket")
}

func TestWhatAFailedUpgradeCannotTakeBackStaysOnRecord(t *testing.T) {
	m, before := installedMachine(t)
	obstacle := m.Root + configDropIn + "/obstacle"
	m.Config = "/srv/rootward.yaml"
	m.Prove = func() error {
		_ = os.Remove(m.Root + configDropIn)
		_ = os.MkdirAll(obstacle, 0o755)
		return errors.New("it did not arrive")
	}
	m.want(fmt.Sprint(m.Upgrade()), "it did not arrive")
	_ = os.RemoveAll(m.Root + configDropIn)
	_ = os.WriteFile(m.Root+configDropIn, nil, 0o600)
	m.unchangedSince(before, m.Uninstall())
}
