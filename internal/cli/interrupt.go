package cli

// Ending on a signal, also in the middle of work that has no context, such as reading a large file.

import (
	"context"
	"errors"
	"time"
)

// endWithin is how long a command has to end by itself after a signal.
const endWithin = time.Second

var errInterrupted = errors.New("interrupted")

// unlessInterrupted leaves a command behind that goes on after ctx has ended, so the caller must then end the process.
// That harms no file, since all are replaced atomically.
func (a *App) unlessInterrupted(ctx context.Context, command func() error) error {
	done := make(chan error, 1)
	go func() { done <- command() }()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
	}
	select {
	case err := <-done:
		return err
	case <-time.After(endWithin):
	}
	if a.mustFinish.Load() {
		return <-done
	}
	return errInterrupted
}

// toTheEnd runs a change to the system that must not be left half made.
func (a *App) toTheEnd(change func() error) error {
	a.mustFinish.Store(true)
	return change()
}
