package history

// The texts in an index, which have a name or a client to a line, and at most as many lines as a block has rows.

import (
	"bytes"
	"iter"
)

// lineSet is a text in which each line is different.
type lineSet struct {
	text    []byte
	numbers map[string]int
}

// lineOf adds the line if it is new.
func (s *lineSet) lineOf(line []byte) int {
	if number, known := s.numbers[string(line)]; known {
		return number
	}
	if s.numbers == nil {
		s.numbers = map[string]int{}
	}
	number := len(s.numbers)
	s.numbers[string(line)] = number
	s.text = append(append(s.text, line...), '\n')
	return number
}

// lines yields the lines of a text with their numbers.
func lines(text []byte) iter.Seq2[int, []byte] {
	return func(yield func(int, []byte) bool) {
		for number := range blockRows {
			end := bytes.IndexByte(text, '\n')
			if end < 0 || !yield(number, text[:end]) {
				return
			}
			text = text[end+1:]
		}
	}
}

// lineFinder reads a text only as far as it must.
type lineFinder struct {
	text   []byte
	starts [blockRows + 1]uint32
	found  int // lines
}

// line returns nil if there is none of that number, which must be below blockRows.
func (f *lineFinder) line(number int) []byte {
	for f.found <= number {
		start := f.starts[f.found]
		length := bytes.IndexByte(f.text[start:], '\n')
		if length < 0 {
			return nil
		}
		f.found++
		f.starts[f.found] = start + uint32(length) + 1
	}
	return f.text[f.starts[number] : f.starts[number+1]-1]
}
