package service

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rootward/rootward/internal/config"
)

func TestWhatTheSandboxKeepsFromTheServiceIsNamed(t *testing.T) {
	for setting, want := range map[string]string{
		"local: {hosts: [@/etc/hosts]}":                              "<nil>",
		"local: {hosts: [@/etc/private]}":                            "local.hosts: the service cannot use",
		"views: [{clients: [any], block: {lists: [@/etc/private]}}]": "views.block.lists",
		"block: {lists: [@/etc/closed/list]}":                        "may not enter /etc/closed",
		"block: {lists: [@/etc/link]}":                               "does not see that folder",
		"block: {lists: ['https://lists.example/a']}":                "<nil>",
		"tls: {cert: @/etc/closed/list, key: @/etc/private}":         "<nil>",
		"log: {queries: @/var/log/queries.log}":                      "only in /var/log/rootward",
		"log: {queries: @/var/log/rootward/queries.log}":             "<nil>",
		"state_dir: @/srv/state":                                     "only in /var/lib/rootward",
	} {
		m := newMachine(t, "linux", map[string]string{
			"etc/hosts": "", "etc/private": "", "etc/closed/list": "", "home/me/list": "", "etc/link": "-> ../home/me/list",
		})
		root := filepath.Clean(m.Root)
		for path, mode := range map[string]os.FileMode{"/etc/hosts": 0o644, "/etc/closed/list": 0o644, "/etc/closed": 0o700} {
			_ = os.Chmod(root+path, mode)
		}
		file := root + "/etc/hosts"
		_ = os.WriteFile(file, []byte(strings.ReplaceAll(setting, "@", root)), 0o600)
		cfg, err := config.Sources{File: file}.Load()
		if err != nil {
			t.Fatal(err)
		}
		m.want(setting+": "+fmt.Sprint(CheckSandbox(root, cfg)), want)
	}
}
