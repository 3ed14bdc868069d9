package service

// What the sandbox of rootward.service keeps from it.

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rootward/rootward/internal/config"
)

// LogDir is the folder under /var/log that systemd makes for the service.
const LogDir = "/var/log/rootward"

// RunsSandboxed reports whether systemd under root starts the service with this file, in the sandbox that we made.
// An owner who has added settings to the unit may have opened that, and knows best.
func RunsSandboxed(root, configFile string) bool {
	_, notEnabled := os.Lstat(root + localUnits + "multi-user.target.wants/rootward.service")
	isInUse := IsInstalled("linux", root) || notEnabled == nil
	absolute, _ := filepath.Abs(configFile)
	return isInUse && absolute == root+InstalledConfig("linux", root) && !HasOwnSandbox(root)
}

// HasOwnSandbox reports whether the owner has added settings to the unit.
func HasOwnSandbox(root string) bool {
	dropIns, _ := filepath.Glob(root + filepath.Dir(configDropIn) + "/*.conf")
	return slices.ContainsFunc(dropIns, func(path string) bool { return path != root+configDropIn })
}

// CheckSandbox returns an error for each file of cfg that the service could not use, though this user may.
func CheckSandbox(root string, cfg *config.Config) (problems error) {
	for _, file := range cfg.Files() {
		path, _ := filepath.Abs(file.Path)
		if problem := checkUse(root, file.Key, strings.TrimPrefix(path, root)); problem != "" {
			err := fmt.Errorf("%s: the service cannot use %s: %s", file.Key, file.Path, problem)
			problems = errors.Join(problems, err)
		}
	}
	return problems
}

func isWithin(path string, folders ...string) bool {
	return slices.ContainsFunc(folders, func(folder string) bool { return strings.HasPrefix(path+"/", folder+"/") })
}

// checkUse returns what is in the way and what to do, or nothing.
func checkUse(root, key, path string) string {
	own := []string{stateDir("linux"), "/var/lib/private/rootward", LogDir, "/var/log/private/rootward"}
	switch {
	case isWithin(path, own...), key == "log.queries" && isWithin(path, "/dev"):
		return ""
	case key == "log.queries":
		return "it may write only in " + LogDir + " and " + stateDir("linux") + "; put the file there"
	case key == "state_dir":
		return "it may keep its state only in " + stateDir("linux")
	}
	target := path
	if resolved, err := filepath.EvalSymlinks(root + path); err == nil {
		target = strings.TrimPrefix(resolved, root)
	}
	hidden := []string{"/tmp", "/var/tmp"}
	isLent := key == "tls.cert" || key == "tls.key" // by rootward-key@.service
	if !isLent {
		hidden = append(hidden, "/home", "/root", "/run/user")
	}
	switch {
	case isWithin(path, hidden...), isWithin(target, hidden...):
		return "it does not see that folder; move the file to /etc/rootward"
	case isLent:
		return ""
	}
	return closedToOthers(root, filepath.Dir(path), target)
}

// closedToOthers looks for a mode that keeps out a user who neither owns a file nor is in its group.
func closedToOthers(root, folder, file string) string {
	isClosed := func(path string, needed fs.FileMode) bool {
		info, err := os.Stat(root + path)
		return err == nil && info.Mode()&needed == 0 && !isGivenToService(root+path, info)
	}
	const ownUser = "it runs as a user of its own"
	const read, enter = 0o004, 0o001
	if isClosed(file, read) {
		return ownUser + `; run "chmod o+r" on the file, or make a user ` + Name + " and give it to that"
	}
	for _, dir := range []string{folder, filepath.Dir(file)} {
		for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
			if isClosed(dir, enter) {
				return ownUser + ", who may not enter " + dir + `; move the file, or run "chmod o+x" on that`
			}
		}
	}
	return ""
}
