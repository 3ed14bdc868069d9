package files

import "golang.org/x/sys/unix"

const selinuxLabel = "security.selinux"

// copyLabel gives a new file the SELinux label of the one that it will replace. It would get its folder's,
// under which NetworkManager, for one, may not write resolv.conf.
func copyLabel(from, to string) {
	label := make([]byte, 256)
	if n, err := unix.Lgetxattr(from, selinuxLabel, label); err == nil {
		_ = unix.Lsetxattr(to, selinuxLabel, label[:n], 0) // the content matters more
	}
}
