package block

// Reading a policy zone from text, in such a way that an odd line costs only itself.

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/internal/policy/zonefile"
	"github.com/rootward/rootward/wire"
)

const (
	// rpzOrigin stands in for the name of a policy zone that does not give its own.
	rpzOrigin = wire.Name("\x03rpz\x00")

	// The parser stops at an error. So it is given batches, and the records of a bad one singly.
	batchLen       = 256
	maxOddLines    = 10_000
	maxZoneRecords = 10_000_000
)

// zoneReader turns statements into a zone's rules.
type zoneReader struct {
	name        string
	set         *Set
	apex        wire.Name
	firstOrigin wire.Name
	origin      wire.Name // zero after a bad $ORIGIN, so that no relative name is misread
	ttl         string    // the last good $TTL line
	owner       string    // of the last record, as written
	batch       []statement
	records     int
	oddLines    int
}

// readZone reads the rest of a list as a response policy zone.
func (s *Set) readZone(name string, text *statements) error {
	z := zoneReader{name: name, set: s, origin: rpzOrigin}
	for {
		next, err := text.next()
		if errors.Is(err, io.EOF) {
			z.flush()
			return z.checkLimits()
		}
		if err != nil {
			return err
		}
		z.read(next)
		if err := z.checkLimits(); err != nil {
			return err
		}
	}
}

func (z *zoneReader) checkLimits() error {
	switch {
	case z.oddLines > maxOddLines:
		return fmt.Errorf("more than %d of its lines cannot be read; it %s", maxOddLines, z.set.concerns.first)
	case z.records > maxZoneRecords:
		return fmt.Errorf("it has more than %d records", maxZoneRecords)
	}
	return nil
}

func (z *zoneReader) read(s statement) {
	switch {
	case s.unbalanced:
		z.flush()
		z.skip(s, errors.New("a quotation mark or a bracket has no partner"))
		return
	case s.text[0] == '$':
		z.flush()
		z.readDirective(s)
		return
	case s.text[0] == ' ' || s.text[0] == '\t':
		s.text = z.owner + s.text
	default:
		z.owner = s.text[:strings.IndexAny(s.text+" ", " \t")]
	}
	z.batch = append(z.batch, s)
	if len(z.batch) == batchLen {
		z.flush()
	}
}

func (z *zoneReader) readDirective(s statement) {
	words := strings.Fields(s.text)
	switch strings.ToUpper(words[0]) {
	case "$ORIGIN":
		z.changeOrigin(s, strings.Join(words[1:], " "))
	case "$TTL":
		if _, err := z.parse([]statement{s}); err != nil {
			z.skip(s, err)
		} else {
			z.ttl = s.text
		}
	default:
		z.add([]statement{s})
	}
}

func (z *zoneReader) changeOrigin(s statement, name string) {
	if owner, err := z.complete(z.owner); err == nil {
		z.owner = owner.String()
	}
	var err error
	z.origin, err = z.complete(name)
	if err != nil {
		z.skip(s, err)
	}
	if z.firstOrigin == "" {
		z.firstOrigin = z.origin
	}
}

// complete reads a name under the current origin.
func (z *zoneReader) complete(name string) (wire.Name, error) {
	records, err := z.parse([]statement{{text: name + " CNAME ."}})
	if err != nil || name == "" || len(records) != 1 {
		return "", errors.New("bad origin")
	}
	return records[0].set.Name, nil
}

func (z *zoneReader) flush() {
	z.add(z.batch)
	z.batch = z.batch[:0]
}

func (z *zoneReader) add(batch []statement) {
	if len(batch) == 0 {
		return
	}
	records, err := z.parse(batch)
	switch {
	case err == nil:
		for i := range records {
			z.addRecord(&records[i])
		}
	case len(batch) == 1:
		z.skip(batch[0], err)
	default:
		z.add(batch[:len(batch)/2])
		z.add(batch[len(batch)/2:])
	}
}

func (z *zoneReader) skip(s statement, why error) {
	if placed, ok := errors.AsType[*files.LineError](why); ok {
		why = errors.New(placed.Problem)
	}
	z.oddLines++
	place := func() string { return fmt.Sprintf("line %d: %.60q", s.line, s.text) }
	z.set.skip(blameEncoding([]byte(s.text), concern{why}), place)
}

// placedRecord is a record and the number of its line.
type placedRecord struct {
	set  wire.RRset
	line int
}

func (z *zoneReader) parse(batch []statement) ([]placedRecord, error) {
	given := -1 // the $TTL line comes first
	lines := func() (string, error) {
		given++
		switch {
		case given == 0:
			return z.ttl, nil
		case given > len(batch):
			return "", io.EOF
		}
		return batch[given-1].text, nil
	}
	records := make([]placedRecord, 0, len(batch))
	reader := zonefile.Reader{Origin: z.origin}
	err := reader.ReadLines(z.name, lines, func(r zonefile.Record) error {
		records = append(records, placedRecord{set: r.RRset, line: batch[min(given, len(batch))-1].line})
		return nil
	})
	return records, err
}

func (z *zoneReader) addRecord(r *placedRecord) {
	z.records++
	if r.set.Type == wire.TypeSOA && z.apex == "" {
		z.apex = r.set.Name
	}
	trigger := r.set.Name
	for _, origin := range [...]wire.Name{z.apex, z.firstOrigin, rpzOrigin} {
		if origin != "" && r.set.Name.Within(origin) {
			trigger, _ = r.set.Name.Rebase(origin, wire.Root)
			break
		}
	}
	z.set.AddPolicy(trigger, &r.set, func() string { return fmt.Sprint("line ", r.line) })
}
