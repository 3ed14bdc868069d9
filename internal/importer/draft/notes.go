package draft

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// maxAlike is how many notes with one text are given in full. A block list may have a million odd lines.
const maxAlike = 100

// Setting is a place in the old configuration. Line is 0 for what concerns a whole file.
type Setting struct {
	File string
	Line int
	Name string
}

// String returns the place as compilers write one.
func (s Setting) String() string {
	place := s.File
	if s.Line > 0 {
		place += fmt.Sprintf(":%d", s.Line)
	}
	if s.Name != "" {
		place += fmt.Sprintf(": %.100s", s.Name)
	}
	return place
}

// Errorf returns an error that begins with the place.
func (s Setting) Errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %w", Printable(s.String()), fmt.Errorf(format, args...))
}

// Note tells of a setting that was left out, or that works otherwise in Rootward.
type Note struct {
	Setting Setting
	Text    string
}

// String returns the note as one line.
func (n Note) String() string { return Printable(n.Setting.String() + ": " + n.Text) }

// Printable replaces what could end a line or steer a terminal.
func Printable(text string) string {
	return strings.Map(func(c rune) rune {
		if unicode.IsPrint(c) {
			return c
		}
		return '?'
	}, text)
}

// Note records a difference.
func (d *Draft) Note(at Setting, format string, args ...any) {
	d.notes = append(d.notes, Note{at, fmt.Sprintf(format, args...)})
}

// LeaveOut records that a setting was not taken, and why. It does nothing if why is nil.
func (d *Draft) LeaveOut(at Setting, why error) {
	if why != nil {
		d.Note(at, "left out: %v", why)
	}
}

// Notes returns the notes in the order of the files and their lines.
func (d *Draft) Notes() []Note {
	order := map[string]int{}
	for i, file := range d.files.read {
		order[file] = i
	}
	slices.SortStableFunc(d.notes, func(a, b Note) int {
		return cmp.Or(order[a.Setting.File]-order[b.Setting.File], a.Setting.Line-b.Setting.Line)
	})
	return abridge(slices.Compact(d.notes))
}

// abridge ends each long series of notes about one option in one file with a count of the rest.
func abridge(notes []Note) (kept []Note) {
	total, seen := map[Setting]int{}, map[Setting]int{}
	option := func(n Note) Setting { return Setting{File: n.Setting.File, Name: n.Setting.Name} }
	for _, n := range notes {
		total[option(n)]++
	}
	for _, n := range notes {
		seen[option(n)]++
		rest := total[option(n)] - maxAlike
		if seen[option(n)] == maxAlike && rest > 0 {
			n.Text += fmt.Sprintf(" (%d later notes about this option are not shown)", rest)
		}
		if seen[option(n)] <= maxAlike {
			kept = append(kept, n)
		}
	}
	return kept
}

// Reason says why some options have no equivalent.
type Reason struct {
	// Options holds names with spaces between them. One that ends in * stands for all that start so.
	Options string
	Why     string
}

// Why returns the first of the reasons that covers an option.
func Why(reasons []Reason, option string) (why string, found bool) {
	for _, reason := range reasons {
		for pattern := range strings.FieldsSeq(reason.Options) {
			start, open := strings.CutSuffix(pattern, "*")
			startsSo := open && strings.HasPrefix(option, start)
			if startsSo || option == pattern {
				return reason.Why, true
			}
		}
	}
	return "Rootward has no such setting, or the name is mistyped", false
}

// AddressesCountAsOne is the note on what local.transparent leaves private.
const AddressesCountAsOne = "a name with a local address keeps its public records, " +
	"but for A, AAAA and HTTPS, which would lead clients past it"

// Reasons that several formats share.
const (
	WhyNoDHCP    = "Rootward does DNS only; keep a DHCP server, and forward your domain to it for its clients' names"
	WhyProcess   = "how the process runs is up to the service manager; see rootward service install"
	WhyTuning    = "Rootward tunes this itself"
	WhyLogging   = "Rootward has its own logs, under the key log"
	WhyNoScripts = "Rootward runs no scripts or modules"
	WhyFastest   = "Rootward asks the quickest healthy server, and another if that one is late"
	WhyDashboard = "Rootward has its own dashboard and API, under the key admin"
	WhyNoSubnet  = "Rootward sends a client's subnet only for the zones in resolver.client_subnet"
	WhyBlockTTL  = "a blocked answer always has a TTL of 10 s"
	WhyNoIPSets  = "Rootward does not fill firewall sets"
)
