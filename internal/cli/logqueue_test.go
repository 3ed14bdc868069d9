package cli

import (
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestAStalledLogHoldsNobodyUpAndCountsWhatItDrops(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		reader, pipe := io.Pipe()
		log, began := newLogQueue(pipe, t.Context().Done()), time.Now()
		for range 1 + maxQueuedEntries + 7 {
			fmt.Fprintln(log, "entry")
		}
		if waited := time.Since(began); waited != logPatience {
			t.Errorf("its writers waited for %v", waited)
		}
		time.AfterFunc(time.Second, func() { _ = pipe.Close() })
		text, _ := io.ReadAll(reader)
		if strings.Count(string(text), "entry\n") != 1+maxQueuedEntries || !strings.HasSuffix(string(text), "entries=7\n") {
			t.Errorf("it ends in %q", text[max(len(text)-100, 0):])
		}
	})
}
