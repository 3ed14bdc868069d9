//go:build !unix

package share

func openFileLimit() int { return ampleFiles }
