package local

import (
	"fmt"

	"github.com/rootward/rootward/internal/files"
)

// maxWarnings bounds how many of a file's warnings are kept.
const maxWarnings = 10

// warnings are about the lines of a file that were skipped, or not taken as they stand.
type warnings struct {
	first []string
	count int
}

func (w *warnings) add(at *files.LineError) {
	w.count++
	if w.count <= maxWarnings {
		w.first = append(w.first, at.Error())
	}
}

// Warnings returns a line about each of the first few odd places in the file, and one that counts the rest.
func (d *Data) Warnings() []string {
	w := d.warnings
	if rest := w.count - len(w.first); rest > 0 {
		return append(w.first[:maxWarnings:maxWarnings], fmt.Sprintf("and %d more", rest))
	}
	return w.first
}
