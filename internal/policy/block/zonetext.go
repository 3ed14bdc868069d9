package block

// Reading a policy zone from text, in such a way that an odd line costs only itself.

import (
	"errors"
	"fmt"
	"io"

	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/internal/policy/zonefile"
	"github.com/rootward/rootward/wire"
)

const (
	// rpzOrigin stands in for the name of a policy zone that does not give its own.
	rpzOrigin = wire.Name("\x03rpz\x00")

	maxOddLines = 10_000
)

// zoneText is a list that has turned out to be a zone file.
type zoneText struct {
	first       string // the line that showed it
	firstNumber int
	rest        func() ([]byte, error, bool)
}

// zoneReader turns a zone's records into its rules.
type zoneReader struct {
	set      *Set
	text     zoneText
	reader   zonefile.Reader
	apex     wire.Name
	lines    int // given to the reader
	oddLines int
}

// readZone reads the rest of a list as a response policy zone.
func (s *Set) readZone(name string, text zoneText) error {
	z := zoneReader{set: s, text: text}
	z.reader = zonefile.Reader{Origin: rpzOrigin, Skip: z.skip, Warn: func(*files.LineError) {}}
	return z.reader.ReadLines(name, z.nextLine, z.add)
}

func (z *zoneReader) nextLine() (string, error) {
	z.lines++
	switch {
	case z.oddLines > maxOddLines:
		return "", fmt.Errorf("more than %d of its lines cannot be read; it %s", maxOddLines, z.set.concerns.first)
	case z.lines < z.text.firstNumber:
		return "", nil // so that the reader counts lines as the file does
	case z.lines == z.text.firstNumber:
		return z.text.first, nil
	}
	line, err, more := z.text.rest()
	if !more {
		return "", io.EOF
	}
	return string(line), err
}

func (z *zoneReader) skip(at *files.LineError) {
	z.oddLines++
	why := blameEncoding([]byte(at.Text), concern{errors.New(at.Problem)})
	z.set.skip(why, func() string { return fmt.Sprintf("line %d: %.60q", at.Line, at.Text) })
}

func (z *zoneReader) add(r zonefile.Record) error {
	if r.RRset.Type == wire.TypeSOA && z.apex == "" {
		z.apex = r.RRset.Name
	}
	trigger := r.RRset.Name
	for _, origin := range [...]wire.Name{z.apex, z.reader.FirstOrigin, rpzOrigin} {
		if origin != "" && r.RRset.Name.Within(origin) {
			trigger, _ = r.RRset.Name.Rebase(origin, wire.Root)
			break
		}
	}
	z.set.AddPolicy(trigger, &r.RRset, func() string { return fmt.Sprint("line ", r.Line) })
	return nil
}
