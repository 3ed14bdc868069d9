package trace

import (
	"fmt"
	"io"
	"strings"
	"time"
	"unicode"

	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

// ANSI colours.
const (
	red, green, yellow = "31", "32", "33"
	bold, faint        = "1", "2"
)

// Style is how a report is drawn.
type Style uint8

// Styles.
const (
	Plain    Style = iota
	Coloured       // with ANSI escapes, for a terminal
)

// printer draws events as a tree. children holds them by the ID of the lookup they were part of.
type printer struct {
	w        io.Writer
	style    Style
	children map[int][]resolver.Event
}

// Draw writes the report as a tree, and then its records and summary.
func (r *Report) Draw(w io.Writer, style Style) {
	p := printer{w: w, style: style, children: map[int][]resolver.Event{}}
	ended := map[int]bool{}
	for _, e := range r.Events {
		ended[e.ID] = true
	}
	for _, e := range r.Events {
		if !ended[e.Within] { // its lookup was still going on when time ran out
			e.Within = 0
		}
		p.children[e.Within] = append(p.children[e.Within], e)
	}
	fmt.Fprintln(w, p.paint(bold, r.String()))
	p.branch(0, "")
	fmt.Fprintln(w)
	for _, record := range r.Records {
		fmt.Fprintln(w, record)
	}
	fmt.Fprintln(w, p.paint(colourOf(r.Security), r.Summary))
}

func (p printer) branch(id int, indent string) {
	for i, e := range p.children[id] {
		fork, below := "├─ ", "│  "
		if i == len(p.children[id])-1 {
			fork, below = "└─ ", "   "
		}
		fmt.Fprintln(p.w, indent+fork+p.line(e))
		if e.Kind == resolver.EventLookup {
			p.branch(e.ID, indent+below)
		}
	}
}

func (p printer) line(e resolver.Event) string {
	took := p.paint(faint, fmt.Sprintf("%.1f ms", float64(e.Duration)/float64(time.Millisecond)))
	outcome := printable(e.Outcome)
	switch e.Kind {
	case resolver.EventLookup:
		return fmt.Sprintf("find %s  %s", p.paint(bold, e.String()), took)
	case resolver.EventQuery:
		return fmt.Sprintf("ask %s over %s for %s: %s  %s", e.Server, e.Protocol, e.Question, outcome, took)
	case resolver.EventCached:
		return fmt.Sprintf("known already %s: %s", e.Question, outcome)
	}
	return fmt.Sprintf("%s %s: %s", p.paint(colourOf(e.Security), e.Security.String()), e.Question, outcome)
}

func colourOf(s wire.Security) string {
	switch s {
	case wire.Secure:
		return green
	case wire.Bogus, wire.Indeterminate:
		return red
	}
	return yellow
}

func (p printer) paint(colour, text string) string {
	text = printable(text)
	if p.style == Coloured {
		return "\x1b[" + colour + "m" + text + "\x1b[0m"
	}
	return text
}

// printable keeps a server's text, such as a name in its certificate, from driving the terminal.
func printable(text string) string {
	return strings.Map(func(c rune) rune {
		if unicode.IsControl(c) {
			return unicode.ReplacementChar
		}
		return c
	}, text)
}
