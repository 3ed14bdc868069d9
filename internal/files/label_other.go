//go:build !linux

package files

func copyLabel(_, _ string) {}
