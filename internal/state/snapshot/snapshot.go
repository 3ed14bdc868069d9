// Package snapshot keeps the cache in a file between runs.
//
// The file is the magic "rootward cache\n", a two-byte version, the 32-byte
// fingerprint of the settings, the Unix time in eight bytes, what cache.Export
// wrote, and the SHA-256 of all that. Numbers are big-endian.
package snapshot

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/files"
)

// FileName is the snapshot's name in the state folder.
const FileName = "cache.snapshot"

const (
	magic   = "rootward cache\n"
	version = 1
)

// ErrOtherSettings says that the verdicts in a snapshot were reached under other anchors or servers.
var ErrOtherSettings = errors.New("the trust anchors or upstream settings have changed")

// Fingerprint stands for all the settings that cached answers and verdicts depend on.
type Fingerprint = [sha256.Size]byte

type header struct {
	Magic       [len(magic)]byte
	Version     uint16
	Fingerprint Fingerprint
	Saved       int64
}

// Save writes the entries that keep accepts.
func Save(path string, c *cache.Cache, settings Fingerprint, now time.Time, keep func(cache.Key) bool) error {
	return files.ReplaceWith(path, 0o600, func(file io.Writer) error {
		sum := sha256.New()
		w := io.MultiWriter(file, sum)
		h := header{Version: version, Fingerprint: settings, Saved: now.Unix()}
		copy(h.Magic[:], magic)
		if err := binary.Write(w, binary.BigEndian, h); err != nil {
			return err
		}
		if err := c.Export(w, keep); err != nil {
			return err
		}
		_, err := file.Write(sum.Sum(nil))
		return err
	})
}

// Importer is a cache, or a cache.Importer for one.
type Importer interface {
	Import(r io.Reader, ago time.Duration) (int, error)
}

// Load fills c and returns the number of entries. Nothing is taken from a file unless all of it is sound.
func Load(path string, c Importer, settings Fingerprint, now time.Time) (int, error) {
	f, err := os.Open(path)
	if err != nil {
		return 0, err
	}
	defer f.Close()
	body, err := verified(f)
	if err != nil {
		return 0, err
	}
	var h header
	err = binary.Read(body, binary.BigEndian, &h)
	switch ago := now.Sub(time.Unix(h.Saved, 0)); {
	case err != nil || string(h.Magic[:]) != magic:
		return 0, errors.New("it is not a cache snapshot")
	case h.Version != version:
		return 0, fmt.Errorf("its format, %d, is unknown", h.Version)
	case h.Fingerprint != settings:
		return 0, ErrOtherSettings
	case ago < 0:
		return 0, errors.New("the clock is earlier than when it was saved, so its age is unknown")
	default:
		return c.Import(body, ago)
	}
}

// verified returns the file without its checksum, if that is right.
func verified(f *os.File) (io.Reader, error) {
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	size := max(info.Size()-sha256.Size, 0)
	sum := sha256.New()
	if _, err := io.Copy(sum, io.NewSectionReader(f, 0, size)); err != nil {
		return nil, err
	}
	stored := make([]byte, sha256.Size)
	if _, err := f.ReadAt(stored, size); err != nil || !bytes.Equal(stored, sum.Sum(nil)) {
		return nil, errors.New("it is damaged: the checksum does not match")
	}
	return io.NewSectionReader(f, 0, size), nil
}
