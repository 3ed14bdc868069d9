package draft

// A file that blocks thousands of names is a block list, which some job keeps up to date. Rootward reads such files
// as they are, so it is named rather than copied.

import (
	"io"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/internal/policy/block"
)

const minListSize = 1000

// list is one such file.
type list struct {
	at         Setting
	path       string
	size       int
	answer     string
	exceptions []string
}

// takeLists removes from the layout what the lists stand for.
func (l *layout) takeLists() (lists []list) {
	votes := l.blocksByFile()
	for _, file := range l.names.draft.files.read {
		found := list{at: Setting{File: file}, answer: commonest(votes[file])}
		found.size = votes[file][found.answer]
		delete(votes, file)
		if found.size < minListSize {
			continue
		}
		found.path = l.listPath(file, found.size)
		if found.path == "" {
			continue
		}
		found.exceptions = l.removeBlocks(file, found.answer)
		l.names.draft.Note(found.at, "it blocks %d names, so block.lists names it; keep the file", found.size)
		lists = append(lists, found)
	}
	return lists
}

// blocksByFile counts, for each file, the blocks that give each answer.
func (l *layout) blocksByFile() map[string]map[string]int {
	votes := map[string]map[string]int{}
	vote := func(file, answer string) {
		if votes[file] == nil {
			votes[file] = map[string]int{}
		}
		if answer != "" {
			votes[file][answer]++
		}
	}
	for _, domain := range l.names.order {
		vote(domain.At.File, l.listedAnswer(domain))
	}
	for _, r := range l.records {
		vote(r.At.File, modeFor([]Record{r}))
	}
	return votes
}

// listedAnswer returns nothing for a domain that a list cannot stand for.
func (l *layout) listedAnswer(domain *Domain) string {
	isOwners := domain.Treatment == Private || l.occupied[domain]
	if isOwners || isWildcard(domain.Name) || domain.Name.Labels() <= 1 {
		return ""
	}
	if parent := l.names.above(domain.Name); parent != nil && parent.answer() != domain.answer() {
		return "" // the parent, or its exception, would come first
	}
	return domain.answer()
}

// listPath returns a file's absolute path, if Rootward finds at least so many entries in it.
func (l *layout) listPath(file string, entries int) string {
	path, _ := filepath.Abs(file)
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return ""
	}
	set, err := readList(path)
	if err != nil || set.Taken < entries {
		return ""
	}
	if l.names.draft.views != nil && set.Taken > l.entriesFrom(file) { // the rest may be another view's
		return ""
	}
	return path
}

// entriesFrom returns the most entries that a list could find in what this view has from a file.
func (l *layout) entriesFrom(file string) (count int) {
	for _, domain := range l.names.order {
		if domain.At.File == file {
			count++
		}
	}
	for _, r := range l.records {
		if r.At.File == file && modeFor([]Record{r}) != "" {
			count++
		}
	}
	return count
}

func readList(path string) (set *block.Set, err error) {
	err = files.OpenText(path, func(r io.Reader) (err error) {
		set, err = block.Parse(r, path)
		return err
	})
	return set, err
}

// LocateList returns a list's URL as it is, or the path of its file if Rootward can read that.
func (d *Draft) LocateList(at Setting, place string) (string, error) {
	if u, err := url.Parse(place); err == nil && u.Host != "" && slices.Contains([]string{"http", "https"}, u.Scheme) {
		return place, nil
	}
	path, err := d.LocateFile(at, strings.TrimPrefix(place, "file://"))
	if err == nil {
		_, err = readList(path)
	}
	return path, err
}

// removeBlocks drops a file's blocks, and returns the exceptions that the domains below them need.
func (l *layout) removeBlocks(file, answer string) (exceptions []string) {
	l.records = slices.DeleteFunc(l.records, func(r Record) bool {
		return r.At.File == file && modeFor([]Record{r}) == answer
	})
	for _, domain := range l.names.order {
		if domain.At.File != file || domain.Treatment == Resolved {
			continue
		}
		l.listed[domain] = l.listedAnswer(domain) == answer
		for _, child := range l.children[domain] { // read as a list, the file blocks the owner's domains too
			if child.Treatment == Resolved {
				exceptions = append(exceptions, "@@"+withOptions(l.scope(child)))
			}
		}
	}
	return exceptions
}
