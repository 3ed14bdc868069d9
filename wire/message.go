package wire

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
)

const (
	// HeaderLen is the size of a message header.
	HeaderLen = 12
	// MaxMessageLen is the most that the length prefix of a stream can announce.
	MaxMessageLen = math.MaxUint16

	recordHeaderLen = 10 // type, class, TTL and length

	// Grouping records into sets is quadratic, so both are bounded.
	maxRecords        = 2048
	maxSetsPerSection = 256
	// manyRecords is where a map finds duplicates faster than a search does.
	manyRecords = 128
)

var errShort = errors.New("the message is cut short")

// Question is a name and a type in class IN.
type Question struct {
	Name Name `json:"name"`
	Type Type `json:"type"`
}

func (q Question) String() string { return q.Name.String() + " " + q.Type.String() }

// Message is a parsed message with its records grouped into sets. A set whose
// Data is empty holds signatures that came without their records.
type Message struct {
	ID       uint16
	Flags    Flags
	Rcode    Rcode
	Question Question // zero if there is none

	Answer, Authority, Additional []RRset
	EDNS                          EDNS

	// Malformed counts records left out of the answer and authority sections
	// because their RDATA did not fit their type, or they cannot stand there.
	Malformed int
}

// Parse reads a message. Records of other classes than IN are left out. A
// message with TC set may end anywhere after its question. Only EDNS.Options
// refers to msg afterwards.
func Parse(msg []byte) (*Message, error) {
	if len(msg) < HeaderLen {
		return nil, errShort
	}
	word := binary.BigEndian.Uint16(msg[2:])
	m := &Message{ID: binary.BigEndian.Uint16(msg), Flags: Flags(word &^ rcodeMask), Rcode: Rcode(word & rcodeMask)}
	p := parser{msg: msg, off: HeaderLen, into: m}
	if err := p.question(); err != nil {
		return nil, err
	}
	if err := p.sections(); err != nil && !m.Flags.Has(TC) {
		return nil, err
	}
	return m, nil
}

type parser struct {
	msg  []byte
	off  int
	into *Message
	last Name                // the previous owner, which the next record usually repeats
	seen map[seenRecord]bool // of this section, if it has manyRecords
}

type seenRecord struct {
	name   Name
	rrtype Type
	rdata  string
}

func (p *parser) name() (Name, error) {
	var buf [MaxNameLen]byte
	name, next, err := appendName(buf[:0], p.msg, p.off)
	if err != nil {
		return "", err
	}
	lower(name)
	p.off = next
	if string(name) != string(p.last) {
		p.last = Name(name)
	}
	return p.last, nil
}

func (p *parser) question() error {
	switch n := count(p.msg, questionSection); {
	case n == 0:
		return nil
	case n > 1:
		return fmt.Errorf("the message has %d questions", n)
	}
	name, err := p.name()
	if err != nil {
		return err
	}
	if p.off+questionFixedLen > len(p.msg) {
		return errShort
	}
	p.into.Question = Question{name, Type(binary.BigEndian.Uint16(p.msg[p.off:]))}
	p.off += questionFixedLen
	return nil
}

func (p *parser) sections() error {
	if countRecords(p.msg) > maxRecords {
		return fmt.Errorf("the message has more than %d records", maxRecords)
	}
	for i, section := range [...]*[]RRset{&p.into.Answer, &p.into.Authority, &p.into.Additional} {
		records := count(p.msg, answerSection+i)
		p.seen = nil
		if records >= manyRecords {
			p.seen = map[seenRecord]bool{}
		}
		for range records {
			if err := p.record(section); err != nil {
				return err
			}
			if len(*section) > maxSetsPerSection {
				return fmt.Errorf("a section has more than %d RRsets", maxSetsPerSection)
			}
		}
	}
	return nil
}

func (p *parser) record(section *[]RRset) error {
	name, err := p.name()
	if err != nil {
		return err
	}
	start, end, ok := rdataBounds(p.msg, p.off)
	if !ok {
		return errShort
	}
	fixed, m := p.msg[p.off:start], p.into
	p.off = end
	t, ttl := Type(binary.BigEndian.Uint16(fixed)), binary.BigEndian.Uint32(fixed[4:])
	if t == TypeOPT && section == &m.Additional && !m.EDNS.Present {
		m.EDNS = readEDNS(fixed, p.msg[start:end])
		m.Rcode |= Rcode(fixed[4]) << 4
	}
	class := binary.BigEndian.Uint16(fixed[2:])
	// A server that knows no EDNS may echo the query's OPT record, blanked or not.
	echoedOPT := class == 0 || t == TypeOPT
	if echoedOPT && section != &m.Additional {
		m.Malformed++
		return nil
	}
	if t == TypeOPT || class != ClassIN {
		return nil
	}
	ttl = min(ttl, math.MaxInt32) // the high bit does not make it negative (RFC 8767 §4), but some clients think so
	var buf [512]byte
	if rdata, ok := appendRData(buf[:0], p.msg, start, end, t); ok && len(rdata) <= MaxMessageLen {
		*section = p.merge(*section, name, t, ttl, rdata)
	} else if section != &m.Additional {
		m.Malformed++
	}
	return nil
}

func (p *parser) merge(sets []RRset, name Name, t Type, ttl uint32, rdata []byte) []RRset {
	if p.seen == nil {
		return Merge(sets, name, t, ttl, rdata)
	}
	sets, list := listFor(sets, name, t, ttl, rdata)
	key := seenRecord{name: name, rrtype: t, rdata: string(rdata)}
	if !p.seen[key] {
		p.seen[key] = true
		*list = list.Add(rdata)
	}
	return sets
}

// rdataBounds locates the RDATA of the record whose type field is at off.
func rdataBounds(msg []byte, off int) (start, end int, ok bool) {
	start = off + recordHeaderLen
	if start > len(msg) {
		return 0, 0, false
	}
	end = start + int(binary.BigEndian.Uint16(msg[start-2:]))
	return start, end, end <= len(msg)
}

// skipName returns the offset after the name at off, which may lie past the end of msg.
func skipName(msg []byte, off int) int {
	for off < len(msg) && msg[off] != 0 {
		if msg[off] > maxLabelLen {
			return off + 2
		}
		off += 1 + int(msg[off])
	}
	return off + 1
}
