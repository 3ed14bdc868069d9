//go:build !windows

package history

import "golang.org/x/sys/unix"

// freeBytes returns the room left on the disk that holds a folder.
func freeBytes(folder string) (int64, error) {
	var stat unix.Statfs_t
	if err := unix.Statfs(folder, &stat); err != nil {
		return 0, err
	}
	return int64(stat.Bavail) * int64(stat.Bsize), nil //nolint:unconvert // their types differ among systems
}
