package admin

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"path/filepath"
	"strings"

	"github.com/rootward/rootward/internal/files"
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
func EnsureToken(stateDir string) (string, error) {
	token, err := ReadToken(stateDir)
	unreadable := err != nil && !errors.Is(err, fs.ErrNotExist)
	if token != "" || unreadable {
		return token, err
	}
	token = rand.Text()
	return token, files.Replace(filepath.Join(stateDir, tokenFile), []byte(token+"\n"), 0o600)
}
