package service

import (
	"cmp"
	"os"
	"runtime"
)

// StateDir returns the installed service's state folder on this system.
func StateDir() string { return stateDir(runtime.GOOS) }

func stateDir(system string) string {
	switch system {
	case "darwin":
		return "/Library/Application Support/Rootward"
	case "windows":
		return cmp.Or(os.Getenv("ProgramData"), `C:\ProgramData`) + `\Rootward`
	}
	return "/var/lib/rootward"
}

func usualConfig(system string) string {
	if system == "windows" {
		return windowsHome() + `\rootward.yaml`
	}
	return "/etc/rootward/rootward.yaml"
}

// logHint says where a person finds the service's log.
func logHint(system string) string {
	switch system {
	case "darwin":
		return launchdLog
	case "windows":
		return windowsLog()
	}
	return `shown by "journalctl -u rootward"`
}

// IsInstalled reports whether the service is installed under root. It needs no privilege.
func IsInstalled(system, root string) bool {
	_, err := os.Lstat(root + journalPath(system))
	return err == nil
}

// InstalledConfig returns the configuration file that the service under root is started with, or would be.
// It is empty if there is no such file. It needs no privilege.
func InstalledConfig(system, root string) string {
	var path string
	switch system {
	case "linux":
		path = systemdConfig(root)
	case "darwin":
		path = launchdConfig(root)
	case "windows":
		path = windowsConfig(root)
	}
	if _, err := os.Lstat(root + usualConfig(system)); path == "" && err == nil {
		return usualConfig(system)
	}
	return path
}
