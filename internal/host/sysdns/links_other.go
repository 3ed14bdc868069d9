//go:build !darwin && !windows

package sysdns

func platformLinks() []Link { return nil }
