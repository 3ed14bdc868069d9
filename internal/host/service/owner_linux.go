package service

import (
	"fmt"
	"io/fs"
	"os/user"
	"syscall"

	"golang.org/x/sys/unix"
)

// isGivenToService reports whether a file has an ACL, or belongs to a user or group with the service's name.
// systemd runs the service as those, if the owner has made them.
func isGivenToService(path string, info fs.FileInfo) bool {
	if _, err := unix.Getxattr(path, "system.posix_acl_access", nil); err == nil {
		return true
	}
	stat := info.Sys().(*syscall.Stat_t)
	owner, err := user.LookupId(fmt.Sprint(stat.Uid))
	if err == nil && owner.Username == Name {
		return true
	}
	group, err := user.LookupGroupId(fmt.Sprint(stat.Gid))
	return err == nil && group.Name == Name && info.Mode()&0o040 != 0
}
