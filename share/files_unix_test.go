//go:build unix

package share

import (
	"syscall"
	"testing"
)

func TestTheSystemsLimitOnFilesIsTheDefault(t *testing.T) {
	var before syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_NOFILE, &before); err != nil {
		t.Fatal(err)
	}
	if err := syscall.Setrlimit(syscall.RLIMIT_NOFILE, &syscall.Rlimit{Cur: 200, Max: before.Max}); err != nil {
		t.Fatal(err)
	}
	defer func() { _ = syscall.Setrlimit(syscall.RLIMIT_NOFILE, &before) }()
	if got := New(Config{}).openFiles; got != 200 {
		t.Errorf("got %d", got)
	}
}
