//go:build system && linux

package systemtest

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
)

const (
	imageVariable = "SYSTEM_TEST_IMAGE"
	imagePackages = "systemd-sysv,dbus,systemd-resolved,libnss-resolve,network-manager,ifupdown,isc-dhcp-client," +
		"iproute2,procps,bind9-dnsutils"
)

var buildingImage sync.Mutex

// image returns a folder with Debian's files. It is made once, from this machine's package sources.
func image(t *testing.T) string {
	buildingImage.Lock()
	defer buildingImage.Unlock()
	path := filepath.Join(os.TempDir(), fmt.Sprintf("rootward-image-%.6x", sha256.Sum256([]byte(imagePackages))))
	if _, err := os.Stat(path); err == nil {
		return path
	}
	const build = `set -e; . /etc/os-release; rm -rf "$1.new"
		sources=$(grep -ls debian /etc/apt/sources.list /etc/apt/sources.list.d/debian.* || true)
		mmdebstrap --quiet --variant=apt --hook-dir=/usr/share/mmdebstrap/hooks/merged-usr --include="$2" \
			--aptopt='Acquire::Check-Valid-Until "false"' "$VERSION_CODENAME" "$1.new" $sources
		mv "$1.new" "$1"`
	if out, err := exec.Command("unshare", "--mount", "sh", "-c", build, "sh", path, imagePackages).CombinedOutput(); err != nil {
		t.Fatalf("making the image: %v\n%s", err, out)
	}
	return path
}

// isolated reports whether the test has namespaces and a control group of its own. If not, it runs it again in such.
// Nothing that it sends can then leave, and nothing that it starts outlives it.
func isolated(t *testing.T) bool {
	if os.Getenv(imageVariable) != "" {
		return true
	}
	t.Parallel()
	pattern := "^" + strings.ReplaceAll(t.Name(), "/", "$/^") + "$"
	cmd := exec.Command(os.Args[0], "-test.run="+pattern)
	cmd.Env = append(os.Environ(), imageVariable+"="+image(t))
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWNET | syscall.CLONE_NEWNS | syscall.CLONE_NEWPID | syscall.CLONE_NEWCGROUP,
		UseCgroupFD: true,
		CgroupFD:    int(newControlGroup(t).Fd()),
		Pdeathsig:   syscall.SIGKILL,
	}
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
	return false
}

func newControlGroup(t *testing.T) *os.File {
	mount, mountErr := exec.Command("findmnt", "--noheadings", "--first-only", "--types=cgroup2", "--output=TARGET").Output()
	memberships, readErr := os.ReadFile("/proc/self/cgroup")
	_, own, _ := strings.Cut(string(memberships), "0::")
	path, err := os.MkdirTemp(strings.TrimSpace(string(mount))+strings.TrimSpace(own), "rootward-")
	if err := cmp.Or(mountErr, readErr, err); err != nil {
		t.Fatalf("this test needs root and cgroup2: %v", err)
	}
	group, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		group.Close()
		removeControlGroups(path)
	})
	return group
}

func removeControlGroups(top string) {
	var groups []string
	_ = filepath.WalkDir(top, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() {
			groups = append(groups, path)
		}
		return err
	})
	for _, group := range slices.Backward(groups) {
		_ = os.Remove(group)
	}
}
