package zonefile

// What a file stands for beyond its own text: the records of $GENERATE, and files that are included again.

import (
	"fmt"
	"os"
	"slices"
)

const (
	// maxExpandedRecords is the forward and reverse records of two /16 networks.
	maxExpandedRecords = 4 << 16
	// maxExpandedBytes gives each of those 256 bytes, for its text and its stored form together.
	maxExpandedBytes = 256 * maxExpandedRecords
)

var errExpansion = fmt.Errorf("$GENERATE and repeated $INCLUDE may add %d records or %d MiB to a file, in all",
	maxExpandedRecords, maxExpandedBytes>>20)

// expansion is counted over a file and all those that it includes.
type expansion struct {
	records, bytes int
	files          []os.FileInfo // those that have been read
}

// addRecords counts none if they do not all fit, so that a smaller range further on still may.
func (x *expansion) addRecords(n int64) error {
	if n > int64(maxExpandedRecords-x.records) {
		return errExpansion
	}
	x.records += int(n)
	return nil
}

func (x *expansion) addBytes(n int) error {
	if n > maxExpandedBytes-x.bytes {
		x.bytes = maxExpandedBytes
		return errExpansion
	}
	x.bytes += n
	return nil
}

// addLine counts a line of a repeated file as a record.
func (x *expansion) addLine(text []byte) error {
	if err := x.addRecords(1); err != nil {
		return err
	}
	return x.addBytes(len(text))
}

// visit notes that a file is being read, and reports whether it was before, under any name.
func (x *expansion) visit(path string) (repeated bool) {
	info, err := os.Stat(path)
	if err != nil {
		return false // opening it will say why
	}
	if slices.ContainsFunc(x.files, func(known os.FileInfo) bool { return os.SameFile(known, info) }) {
		return true
	}
	x.files = append(x.files, info)
	return false
}
