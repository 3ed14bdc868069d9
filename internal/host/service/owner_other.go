//go:build !linux

package service

import "io/fs"

func isGivenToService(string, fs.FileInfo) bool { return false }
