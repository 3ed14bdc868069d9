package cli

import (
	"context"
	"errors"
	"io"
	"testing"
	"testing/synctest"
	"time"
)

// slowWriter stands for any work that takes long and has no context.
type slowWriter struct{}

func (slowWriter) Write(p []byte) (int, error) {
	time.Sleep(time.Minute)
	return len(p), nil
}

func TestABusyCommandEndsOnASignal(t *testing.T) {
	for want, args := range [][]string{{"serve", "--help"}, {"config", "default"}} {
		synctest.Test(t, func(t *testing.T) {
			ctx, signal := context.WithCancel(t.Context())
			signal()
			start := time.Now()
			status := (&App{Stdout: slowWriter{}, Stderr: io.Discard}).Run(ctx, args)
			if status != want || time.Since(start) != endWithin {
				t.Errorf("%v ended with %d after %v", args, status, time.Since(start))
			}
			time.Sleep(24 * time.Hour) // for the command that was left behind
		})
	}
}

func TestAChangeToTheSystemIsFinishedDespiteASignal(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, signal := context.WithCancel(t.Context())
		signal()
		a, result := new(App), errors.New("its own")
		slow := func() error {
			time.Sleep(time.Minute)
			return result
		}
		if err := a.unlessInterrupted(ctx, func() error { return a.toTheEnd(slow) }); !errors.Is(err, result) {
			t.Errorf("got %v", err)
		}
	})
}
