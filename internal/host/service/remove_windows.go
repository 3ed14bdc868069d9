package service

import (
	"crypto/rand"
	"errors"
	"os"
	"path/filepath"

	"golang.org/x/sys/windows"
)

// removeEvenIfRunning lets the installed program uninstall itself. Windows does
// not delete a running program, but moves it, and can delete it at the next boot.
func removeEvenIfRunning(path string) error {
	err := os.Remove(path)
	if inUse := errors.Is(err, os.ErrPermission) || errors.Is(err, windows.ERROR_SHARING_VIOLATION); !inUse {
		return err
	}
	// A move stays within one volume, so the folder above is surer than the temporary one.
	aside := filepath.Join(filepath.Dir(filepath.Dir(path)), "rootward-"+rand.Text()+".deleted")
	if err := os.Rename(path, aside); err != nil {
		return err
	}
	name, err := windows.UTF16PtrFromString(aside)
	if err != nil {
		return err
	}
	return windows.MoveFileEx(name, nil, windows.MOVEFILE_DELAY_UNTIL_REBOOT)
}
