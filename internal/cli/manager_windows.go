package cli

import (
	"context"
	"errors"
	"os"

	"golang.org/x/sys/windows"
	"golang.org/x/sys/windows/svc"

	"github.com/rootward/rootward/internal/host/service"
)

// startWithin is the milliseconds that the manager is told to allow, for large block lists.
const startWithin = 60_000

func inheritedSockets() []*os.File { return nil }

func startedByManager() bool {
	managed, _ := svc.IsWindowsService()
	return managed
}

// underServiceManager answers the service control manager, if that started us. Only trying tells for sure.
func underServiceManager(ctx context.Context, run func(ctx context.Context, ready func()) error) error {
	err := svc.Run(service.Name, windowsService(run))
	if errors.Is(err, windows.ERROR_FAILED_SERVICE_CONTROLLER_CONNECT) {
		return run(ctx, func() {})
	}
	return err
}

type windowsService func(ctx context.Context, ready func()) error

// Execute reports the service as running only once it serves, so that "net start" fails if it cannot.
func (run windowsService) Execute(
	_ []string, requests <-chan svc.ChangeRequest, status chan<- svc.Status,
) (ownCode bool, code uint32) {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	status <- svc.Status{State: svc.StartPending, WaitHint: startWithin}
	ready := func() { status <- svc.Status{State: svc.Running, Accepts: svc.AcceptStop | svc.AcceptShutdown} }
	done := make(chan error, 1)
	go func() { done <- run(ctx, ready) }()
	for {
		select {
		case err := <-done:
			if err != nil {
				return true, 1
			}
			return false, 0
		case request := <-requests:
			if request.Cmd == svc.Interrogate {
				status <- request.CurrentStatus
			} else {
				status <- svc.Status{State: svc.StopPending}
				stop()
			}
		}
	}
}
