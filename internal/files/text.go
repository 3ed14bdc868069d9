package files

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"slices"
	"strings"
	"syscall"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// MaxLineLen bounds a line read by Lines.
const MaxLineLen = 256 << 10

const (
	endOfFile = 0x1A // as DOS marked it
	gzipMagic = "\x1F\x8B"
)

var errNotText = errors.New("it holds NUL bytes, so it is not text")

// ReadText returns a file's text as DecodeText does.
func ReadText(path string, limit int64) (text []byte, err error) {
	err = OpenText(path, func(r io.Reader) error {
		text, err = DecodeText(r, limit)
		return err
	})
	return text, err
}

// OpenText gives use a file, and names the file in any error that does not.
func OpenText(path string, use func(io.Reader) error) error {
	f, err := os.Open(path)
	if err == nil {
		defer f.Close()
		err = use(f)
	}
	if _, placed := errors.AsType[*LineError](err); placed || err == nil {
		return err
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("%s: %w", path, err)
}

// DecodeText reads at most limit bytes of text, which may be gzipped and in UTF-8,
// UTF-16 or UTF-32. It returns UTF-8 with plain line feeds and no byte-order
// mark. Bytes of some other code page are kept, as nothing says which it is.
func DecodeText(r io.Reader, limit int64) ([]byte, error) {
	r, err := unwrap(r, limit)
	if err != nil {
		return nil, err
	}
	raw, err := io.ReadAll(r)
	if err == nil && bytes.IndexByte(raw, 0) >= 0 {
		err = errNotText
	}
	if err != nil {
		return nil, err
	}
	return tidy(raw), nil
}

// Lines is DecodeText a line at a time, for texts too large to hold.
// A line lasts until the next is yielded; an error ends them.
func Lines(r io.Reader, limit int64) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		r, err := unwrap(r, limit)
		if err != nil {
			yield(nil, err)
			return
		}
		scanner := bufio.NewScanner(r)
		scanner.Buffer(make([]byte, 64<<10), MaxLineLen)
		scanner.Split(splitLine)
		for scanner.Scan() && scanner.Err() == nil { // after an error, the last line may be cut off
			line := scanner.Bytes()
			if bytes.IndexByte(line, 0) >= 0 {
				yield(nil, errNotText)
				return
			}
			if slices.ContainsFunc(line, func(c byte) bool { return c >= utf8.RuneSelf || c == endOfFile }) {
				line = tidy(line)
			}
			if !yield(line, nil) {
				return
			}
		}
		if err := scanner.Err(); errors.Is(err, bufio.ErrTooLong) {
			yield(nil, fmt.Errorf("a line is longer than %d KiB", MaxLineLen>>10))
		} else if err != nil {
			yield(nil, err)
		}
	}
}

// splitLine ends a line at LF, CR or CRLF.
func splitLine(data []byte, atEOF bool) (advance int, line []byte, err error) {
	end := slices.IndexFunc(data, func(c byte) bool { return c == '\n' || c == '\r' })
	switch {
	case end < 0 && atEOF && len(data) > 0:
		return len(data), data, nil
	case end < 0, end == len(data)-1 && data[end] == '\r' && !atEOF:
		return 0, nil, nil
	case bytes.HasPrefix(data[end:], []byte("\r\n")):
		return end + 2, data[:end], nil
	}
	return end + 1, data[:end], nil
}

// unwrap undoes compression and wide encodings.
func unwrap(r io.Reader, limit int64) (io.Reader, error) {
	if sizeOnDisk(r) > limit {
		return nil, tooLarge(limit)
	}
	stored := &limited{r: r, limit: limit}
	in := bufio.NewReader(stored)
	start, err := in.Peek(4)
	if bytes.HasPrefix(start, []byte(gzipMagic)) {
		var unzipped *gzip.Reader
		unzipped, err = gzip.NewReader(in)
		if err == nil {
			in = bufio.NewReader(&unpacked{limited{r: unzipped, limit: limit}, stored})
			start, err = in.Peek(4)
		}
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if wide := wideEncoding(start); wide != nil {
		return wide.NewDecoder().Reader(in), nil
	}
	return in, nil
}

// sizeOnDisk returns zero unless r is a file.
func sizeOnDisk(r io.Reader) int64 {
	if f, ok := r.(*os.File); ok {
		if info, err := f.Stat(); err == nil {
			return info.Size()
		}
	}
	return 0
}

func tooLarge(limit int64) error {
	return fmt.Errorf("it is larger than the limit of %d MiB", limit>>20)
}

// Limit returns a reader that fails, rather than ends, past limit bytes.
func Limit(r io.Reader, limit int64) io.Reader { return &limited{r: r, limit: limit} }

type limited struct {
	r           io.Reader
	read, limit int64
}

func (l *limited) Read(p []byte) (int, error) {
	n, err := l.r.Read(p)
	l.read += int64(n)
	if l.read > l.limit {
		return 0, tooLarge(l.limit)
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = fmt.Errorf("it is cut off: %w", err)
	}
	return n, err
}

// wideEncoding goes by the byte-order mark, or by the zero byte that a first ASCII character has.
func wideEncoding(b []byte) encoding.Encoding {
	switch {
	case len(b) < 2:
	case bytes.HasPrefix(b, []byte{0xFF, 0xFE, 0, 0}), bytes.HasPrefix(b, []byte{0, 0, 0xFE, 0xFF}):
		return utf32.UTF32(utf32.BigEndian, utf32.ExpectBOM)
	case b[0] == 0xFF && b[1] == 0xFE, b[0] != 0 && b[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case b[0] == 0xFE && b[1] == 0xFF, b[0] == 0 && b[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

// tidy also undoes what joining files or pasting from a web page leaves: marks in the middle, and no-break spaces.
func tidy(text []byte) []byte {
	replacements := [...]struct{ from, to string }{
		{"\uFEFF", ""}, // byte-order mark
		{"\r\r\n", "\n"},
		{"\r\n", "\n"},
		{"\r", "\n"},
		{"\u00A0", " "}, // no-break space
		{"\u200B", ""},  // zero-width space
	}
	for _, r := range replacements {
		if bytes.Contains(text, []byte(r.from)) {
			text = bytes.ReplaceAll(text, []byte(r.from), []byte(r.to))
		}
	}
	return bytes.TrimSuffix(text, []byte{endOfFile})
}

// LineError is a fault at one place in a file.
type LineError struct {
	File         string
	Line, Column int    // from 1
	Text         string // what stands there
	Problem      string
}

func (e *LineError) Error() string {
	message := fmt.Sprintf("%s:%d:%d: %s", e.File, e.Line, e.Column, e.Problem)
	if e.Text != "" {
		message += fmt.Sprintf(": %.100q", e.Text)
	}
	if !utf8.ValidString(e.Text) {
		message += " (save the file as UTF-8)"
	}
	return message
}

// Unchanged reports whether two results of os.Stat, nil for a missing file, show the same content.
func Unchanged(a, b fs.FileInfo) bool {
	if a == nil || b == nil {
		return a == nil && b == nil
	}
	return os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime())
}

// ErrorAt returns the error for text, which stands somewhere in the given line.
func ErrorAt(file string, number int, line, text, problem string) *LineError {
	before, _, found := strings.Cut(line, text)
	if !found {
		before = ""
	}
	column := 1 + utf8.RuneCountInString(before)
	return &LineError{File: file, Line: number, Column: column, Text: text, Problem: problem}
}

// MayPass reports whether a file could not be read for a reason that can end while the file stays as it is,
// such as a shortage of open files.
func MayPass(err error) bool {
	errno, ok := errors.AsType[syscall.Errno](err)
	return ok && !errors.Is(errno, fs.ErrNotExist)
}
