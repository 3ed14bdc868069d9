package statedir

import (
	"errors"
	"os"

	"golang.org/x/sys/windows"
)

// lockedByte lies past the holder's text, because others cannot read what is locked.
func lockedByte() *windows.Overlapped { return &windows.Overlapped{Offset: 1 << 20} }

func tryLock(f *os.File) error {
	const flags = windows.LOCKFILE_EXCLUSIVE_LOCK | windows.LOCKFILE_FAIL_IMMEDIATELY
	err := windows.LockFileEx(windows.Handle(f.Fd()), flags, 0, 1, 0, lockedByte())
	if errors.Is(err, windows.ERROR_LOCK_VIOLATION) {
		return ErrHeld
	}
	return err
}

func unlock(f *os.File) { _ = windows.UnlockFileEx(windows.Handle(f.Fd()), 0, 1, 0, lockedByte()) }
