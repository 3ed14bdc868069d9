package wire

import "encoding/binary"

const (
	maxPointer          = 0x3FFF
	maxCompressionNames = 64
)

// Append appends the message in wire form, with names compressed. The caller
// checks the length against its transport's limit.
func (m *Message) Append(dst []byte) []byte {
	p := packer{buf: dst, base: len(dst)}
	p.buf = AppendHeader(p.buf, m.ID, m.Flags, m.Rcode, [4]uint16{})
	var counts [4]uint16
	if m.Question.Name != "" {
		counts[questionSection] = 1
		p.name(m.Question.Name)
		p.buf = append(p.buf, byte(m.Question.Type>>8), byte(m.Question.Type), 0, byte(ClassIN))
	}
	for i, section := range [...][]RRset{m.Answer, m.Authority, m.Additional} {
		for j := range section {
			set := &section[j]
			counts[answerSection+i] += p.records(set, set.Type, set.Data) + p.records(set, TypeRRSIG, set.Sigs)
		}
	}
	if m.EDNS.Present {
		counts[additionalSection]++
		p.buf = AppendOPT(p.buf, m.EDNS, m.Rcode)
	}
	AppendHeader(p.buf[:p.base], m.ID, m.Flags, m.Rcode, counts)
	return p.buf
}

// AppendHeader appends a header with the given counts of questions, answers, authority and additional records.
func AppendHeader(dst []byte, id uint16, flags Flags, rcode Rcode, counts [4]uint16) []byte {
	dst = binary.BigEndian.AppendUint16(dst, id)
	dst = binary.BigEndian.AppendUint16(dst, uint16(flags)|uint16(rcode&rcodeMask))
	for _, n := range counts {
		dst = binary.BigEndian.AppendUint16(dst, n)
	}
	return dst
}

type packer struct {
	buf  []byte
	base int // where the message starts in buf

	// The first known of names have been written, at offsets, and can be pointed to.
	known   int
	names   [maxCompressionNames]Name
	offsets [maxCompressionNames]uint16
}

func (p *packer) records(set *RRset, t Type, list Records) (n uint16) {
	for rdata := range list.All {
		p.name(set.Name)
		p.buf = append(p.buf, byte(t>>8), byte(t), 0, byte(ClassIN))
		p.buf = append(binary.BigEndian.AppendUint32(p.buf, set.TTL), 0, 0)
		start := len(p.buf)
		p.rdata(t, rdata)
		binary.BigEndian.PutUint16(p.buf[start-2:], uint16(len(p.buf)-start))
		n++
	}
	return n
}

func (p *packer) rdata(t Type, rdata []byte) {
	if l := layoutOf(t); l.compress && len(rdata) > l.prefix {
		p.buf = append(p.buf, rdata[:l.prefix]...)
		rdata = rdata[l.prefix:]
		for range l.names {
			n := nameLen(rdata)
			if n == 0 {
				break
			}
			p.name(Name(rdata[:n])) // compared byte for byte, so capitals survive
			rdata = rdata[n:]
		}
	}
	p.buf = append(p.buf, rdata...)
}

func (p *packer) name(name Name) {
	for ; len(name) > 1; name = name.Parent() {
		for i, known := range p.names[:p.known] {
			if known == name {
				p.buf = binary.BigEndian.AppendUint16(p.buf, pointerTag<<8|p.offsets[i])
				return
			}
		}
		if off := len(p.buf) - p.base; off <= maxPointer && p.known < maxCompressionNames {
			p.names[p.known] = name
			p.offsets[p.known] = uint16(off)
			p.known++
		}
		p.buf = append(p.buf, name[:1+int(name[0])]...)
	}
	p.buf = append(p.buf, 0)
}

// Truncate cuts a message with one question down to the answers that fit in limit bytes,
// in place, and sets TC (RFC 2181 §9).
func Truncate(msg []byte, limit int) []byte {
	if len(msg) <= HeaderLen {
		return msg
	}
	end, kept := min(questionEnd(msg), len(msg)), 0
	for ; kept < count(msg, answerSection); kept++ {
		_, next, ok := rdataBounds(msg, skipName(msg, end))
		if !ok || next > limit {
			break
		}
		end = next
	}
	AppendHeader(msg[:0], binary.BigEndian.Uint16(msg), flagsOf(msg)|TC, 0, [4]uint16{1, uint16(kept), 0, 0})
	return msg[:end]
}
