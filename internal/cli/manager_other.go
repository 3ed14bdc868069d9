//go:build !windows

package cli

import (
	"context"
	"os"

	"github.com/coreos/go-systemd/v22/activation"
)

func inheritedSockets() []*os.File { return activation.Files(true) }

// startedByManager is false: systemd and launchd are given --service.
func startedByManager() bool { return false }

// underServiceManager just runs: here a service manager speaks through signals.
func underServiceManager(ctx context.Context, run func(ctx context.Context, ready func()) error) error {
	return run(ctx, func() {})
}
