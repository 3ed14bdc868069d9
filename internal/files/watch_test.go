package files

import (
	"fmt"
	"os"
	"syscall"
	"testing"

	"github.com/rootward/rootward/cache"
)

func TestAFileThatCouldNotBeOpenedIsTriedAgainAndReportedOnce(t *testing.T) {
	t.Chdir(t.TempDir())
	var trouble error
	v, _ := Watch(cache.New(cache.Config{Size: cache.MinSize}).Replies, func(track func(string)) (*string, error) {
		track("file")
		text, _ := os.ReadFile("file")
		return new(string(text)), trouble
	})
	errorsIn := func(polls int) (n int) {
		for range polls {
			if _, err := v.Poll(); err != nil {
				n++
			}
		}
		return n
	}
	trouble = fmt.Errorf("file: %w", syscall.EMFILE)
	_ = os.WriteFile("file", []byte("new"), 0o600)
	if n := errorsIn(10); n != 1 || *v.Get() != "" {
		t.Errorf("meanwhile: %d errors, and %q", n, *v.Get())
	}
	trouble = nil
	if n := errorsIn(2); n != 0 || *v.Get() != "new" || v.Outdated() {
		t.Errorf("afterwards: %d errors, and %q", n, *v.Get())
	}
}
