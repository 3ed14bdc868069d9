//go:build !windows

package service

import "os"

func removeEvenIfRunning(path string) error { return os.Remove(path) }
