//go:build !linux && !darwin && !freebsd

package linkwatch

// routes are not seen here.
func routes() []string { return nil }
