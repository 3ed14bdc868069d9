//go:build !linux && !darwin && !freebsd

package linkwatch

import "io"

// Here nothing is announced, so addresses are polled; routes are not seen.
const resolverPollTicks = 5

func routeSocket() io.ReadCloser { return nil }
func isOverrun(error) bool       { return false }
func routes() []string           { return nil }
