package rediscache

import (
	"context"
	"log/slog"
	"strings"
	"testing"
	"time"
)

type serverError string

func (e serverError) Error() string { return string(e) }
func (serverError) RedisError()     {}

func TestEachReasonForRefusingWritesIsLoggedOnce(t *testing.T) {
	var log strings.Builder
	tier := newTier(t, time.Now())
	tier.opts.Log = slog.New(slog.NewTextHandler(&log, nil))
	for _, err := range []error{serverError("OOM full"), nil, serverError("OOM still"), context.Canceled, serverError("READONLY replica")} {
		tier.noteWrite(err)
	}
	if text := log.String(); strings.Count(text, "\n") != 2 || !strings.Contains(text, "READONLY") {
		t.Errorf("got %s", text)
	}
}
