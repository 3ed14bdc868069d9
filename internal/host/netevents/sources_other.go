//go:build !linux && !darwin && !freebsd

package netevents

import "io"

func openRoutes() io.ReadCloser { return nil }
func openClock() io.ReadCloser  { return nil }
