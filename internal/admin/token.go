package admin

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"path/filepath"
	"strings"

	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/internal/state/statedir"
)

const (
	tokenFile    = "admin.token"
	maxTokenSize = 1 << 20
)

// ReadToken reads the token kept in a state folder.
func ReadToken(stateDir string) (string, error) {
	text, err := files.ReadText(filepath.Join(stateDir, tokenFile), maxTokenSize)
	return strings.TrimSpace(string(text)), err
}

// EnsureToken is ReadToken, but makes a token if there is none.
func EnsureToken(dir statedir.Dir) (string, error) {
	token, err := ReadToken(dir.Path())
	unreadable := err != nil && !errors.Is(err, fs.ErrNotExist)
	if token != "" || unreadable {
		return token, err
	}
	if err := dir.Writable(); err != nil {
		return "", err
	}
	token = rand.Text()
	return token, files.Replace(dir.Path(tokenFile), []byte(token+"\n"), 0o600)
}
