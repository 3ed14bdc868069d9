package admin

import (
	"errors"
	"io/fs"
	"os"
	"runtime"
	"testing"

	"github.com/rootward/rootward/internal/state/statedir"
)

func folderWithToken(t *testing.T, text string) statedir.Dir {
	t.Helper()
	dir := statedir.At(t.TempDir())
	if err := os.WriteFile(dir.Path(tokenFile), []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestAMissingOrBlankTokenIsMadeAnewAndKeptPrivately(t *testing.T) {
	const lettersFor128Bits = 26
	seen := map[string]bool{}
	for _, dir := range []statedir.Dir{statedir.At(t.TempDir()), folderWithToken(t, ""), folderWithToken(t, " \n")} {
		made, err := EnsureToken(dir)
		if err != nil || len(made) < lettersFor128Bits || seen[made] {
			t.Fatalf("got %q, %v", made, err)
		}
		seen[made] = true
		if kept, err := ReadToken(dir.Path()); kept != made {
			t.Fatalf("made %q, and kept %q, %v", made, kept, err)
		}
		info, _ := os.Stat(dir.Path(tokenFile))
		if runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
			t.Errorf("the file's mode is %v", info.Mode())
		}
	}
}

func TestATokenThatIsThereIsUsed(t *testing.T) {
	if got, err := EnsureToken(folderWithToken(t, " Sesame\r\n")); got != "Sesame" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestAnUnreadableTokenIsNeitherUsedNorReplaced(t *testing.T) {
	const damaged = "Sesame seed\x00"
	dir := folderWithToken(t, damaged)
	if got, err := EnsureToken(dir); got != "" || err == nil {
		t.Errorf("got %q, %v", got, err)
	}
	if kept, _ := os.ReadFile(dir.Path(tokenFile)); string(kept) != damaged {
		t.Errorf("the file now holds %q", kept)
	}
}

func TestNoTokenIsMadeInAFolderThatAnotherHolds(t *testing.T) {
	holder, _ := statedir.Claim(t.TempDir())
	defer holder.Release()
	dir, _ := statedir.Claim(holder.Path())
	if got, err := EnsureToken(dir); got != "" || !errors.Is(err, statedir.ErrHeld) {
		t.Errorf("got %q, %v", got, err)
	}
	if _, err := ReadToken(dir.Path()); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("reading it gave %v", err)
	}
}
