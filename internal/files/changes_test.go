package files

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"
)

func TestAChangeIsAnnouncedHoweverItIsMade(t *testing.T) {
	write := func(path string) error { return Replace(path, []byte("new"), 0o600) }
	for name, c := range map[string]struct {
		path   string
		change func() error
	}{
		"in place":                       {"old/file", func() error { return os.WriteFile("old/file", nil, 0o600) }},
		"by renaming":                    {"old/file", func() error { return write("old/file") }},
		"by removal":                     {"old/file", func() error { return os.Remove("old/file") }},
		"by moving its folder":           {"old/file", func() error { return os.Rename("old", "other") }},
		"in a folder that is new":        {"a/b/file", func() error { return write("a/b/file") }},
		"within a folder that is wanted": {"old", func() error { return write("old/more") }},
		"behind a link":                  {"mount/file", func() error { return write("old/file") }},
		"by turning a link on the way":   {"mount/file", func() error { return os.Remove("mount/data") }},
	} {
		t.Run(name, func(t *testing.T) {
			t.Chdir(t.TempDir())
			err := errors.Join(write("old/file"), os.Mkdir("mount", 0o700), // as Kubernetes lays out a ConfigMap
				os.Symlink("../old", "mount/data"), os.Symlink(filepath.Join("data", "file"), "mount/file"))
			changes := NewChanges(slowPoll)
			defer changes.Close()
			changes.Watch([]string{c.path})
			ctx, cancel := context.WithTimeout(t.Context(), slowPoll/3)
			defer cancel()
			if err := errors.Join(err, c.change()); err != nil || !changes.Wait(ctx, nil) {
				t.Errorf("it was not announced: %v", err)
			}
		})
	}
}

func TestAnotherFileInTheFolderWakesNobody(t *testing.T) {
	t.Chdir(t.TempDir())
	changes := NewChanges(slowPoll)
	defer changes.Close()
	changes.Watch([]string{"wanted"})
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if err := os.WriteFile("other", nil, 0o600); err != nil || changes.Wait(ctx, nil) {
		t.Errorf("it woke: %v", err)
	}
}
