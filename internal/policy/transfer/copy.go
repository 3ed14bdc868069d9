package transfer

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"time"

	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/internal/state/statedir"
	"github.com/rootward/rootward/wire"
)

// A copy is a header, the zone's records, and a CRC-32 of both. Numbers are big-endian.
// The file's time of modification says when a primary last confirmed it.
const (
	copyMagic   = "rootward rpz"
	copyVersion = 1
	maxCopySize = maxZoneSize + 1<<10
)

// origin stands for the primaries that a version came from. Serials from other servers mean nothing to them.
type origin [sha256.Size]byte

type copyHeader struct {
	Magic   [len(copyMagic)]byte
	Version uint32
	Origin  origin
	SOA     soa
}

// diskCopy is the last good version of a zone, in the state folder.
type diskCopy struct {
	dir  statedir.Dir
	path string
}

func copyOf(apex wire.Name, dir statedir.Dir) diskCopy {
	digest := sha256.Sum256([]byte(apex))
	return diskCopy{dir: dir, path: dir.Path("lists", fmt.Sprintf("%x.rpz", digest[:12]))}
}

// save does nothing in a folder that another daemon holds.
func (c diskCopy) save(v *version) error {
	if !c.writable() {
		return nil
	}
	header := copyHeader{Version: copyVersion, Origin: v.origin, SOA: v.zone.soa}
	copy(header.Magic[:], copyMagic)
	return files.ReplaceWith(c.path, 0o600, func(file io.Writer) error {
		sum := crc32.NewIEEE()
		summed := io.MultiWriter(file, sum)
		if err := binary.Write(summed, binary.BigEndian, header); err != nil {
			return err
		}
		if _, err := summed.Write(v.zone.records); err != nil {
			return err
		}
		return binary.Write(file, binary.BigEndian, sum.Sum32())
	})
}

func (c diskCopy) writable() bool { return c.dir.Writable() == nil }

func (c diskCopy) confirm(now time.Time) {
	if c.writable() {
		_ = os.Chtimes(c.path, now, now) // at worst, the copy seems older after a restart
	}
}

func (c diskCopy) load() (*version, error) {
	info, err := os.Stat(c.path)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() || info.Size() > maxCopySize {
		return nil, errors.New("it is too large, or no ordinary file")
	}
	raw, err := os.ReadFile(c.path)
	if err != nil {
		return nil, err
	}
	v, err := decodeCopy(raw)
	if err != nil {
		return nil, err
	}
	v.confirmed = info.ModTime()
	return v, nil
}

func decodeCopy(raw []byte) (*version, error) {
	var header copyHeader
	start, err := binary.Decode(raw, binary.BigEndian, &header)
	end := len(raw) - crc32.Size
	switch {
	case err != nil || end < start || !bytes.HasPrefix(raw, []byte(copyMagic)):
		return nil, errors.New("it is not a copy of a zone")
	case header.Version != copyVersion:
		return nil, fmt.Errorf("it has format %d, and this Rootward reads format %d", header.Version, copyVersion)
	case crc32.ChecksumIEEE(raw[:end]) != binary.BigEndian.Uint32(raw[end:]):
		return nil, errors.New("it is damaged")
	}
	z := &zone{soa: header.SOA, records: raw[start:end]}
	return &version{zone: z, origin: header.Origin}, z.countRecords()
}
