// Package tree reads TOML and YAML into nodes that know their lines, and whether anyone has asked for them.
package tree

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/rootward/rootward/internal/importer/draft"
)

// maxSize is far above a real file's, and bounds the parsers' memory.
const maxSize = 16 << 20

type kind int

const (
	missing kind = iota
	scalar
	list
	table
)

// Node is a value. Its setting's name is the path to it, such as "dns.port". A missing node has no line.
type Node struct {
	At draft.Setting

	draft    *draft.Draft
	kind     kind
	text     string
	children []*Node
	byKey    map[string]*Node
	taken    bool
}

func newRoot(d *draft.Draft, file, text string) (*Node, error) {
	root := &Node{At: draft.Setting{File: file}, draft: d, kind: table}
	if len(text) > maxSize {
		return nil, root.At.Errorf("it is larger than the limit of %d MiB", maxSize>>20)
	}
	return root, nil
}

// child returns a node for a key, without adding it.
func (n *Node) child(key string, line int) *Node {
	at := draft.Setting{File: n.At.File, Line: line, Name: strings.TrimPrefix(n.At.Name+"."+key, ".")}
	return &Node{At: at, draft: n.draft}
}

func (n *Node) addKey(key string, line int) (*Node, error) {
	c := n.child(key, line)
	if n.byKey[strings.ToLower(key)] != nil {
		return nil, c.At.Errorf("it is given twice")
	}
	if n.byKey == nil {
		n.byKey = map[string]*Node{}
	}
	n.byKey[strings.ToLower(key)] = c
	n.children = append(n.children, c)
	return c, nil
}

func (n *Node) addItem(line int) *Node {
	item := &Node{At: n.At, draft: n.draft}
	item.At.Line = line
	n.children = append(n.children, item)
	return item
}

// Get returns the node at the first of these paths that has one, or else a missing node.
func (n *Node) Get(paths ...string) *Node {
	for _, path := range paths {
		found := n
		for key := range strings.SplitSeq(strings.ToLower(path), ".") {
			if found != nil {
				found = found.byKey[key]
			}
		}
		if found != nil && found.kind != missing {
			return found
		}
	}
	return n.child(paths[0], 0)
}

// Exists reports whether the file has the node.
func (n *Node) Exists() bool { return n.kind != missing }

// IsTable reports whether the node has keys.
func (n *Node) IsTable() bool { return n.kind == table }

// Ignore marks a node that needs neither an equivalent nor a note.
func (n *Node) Ignore() { n.taken = true }

// LeaveOut notes why the node has no equivalent.
func (n *Node) LeaveOut(why error) {
	n.taken = true
	n.draft.LeaveOut(n.At, why)
}

// Text returns a scalar's text.
func (n *Node) Text(otherwise string) string {
	switch n.kind {
	case missing:
		return otherwise
	case scalar:
		n.taken = true
		return strings.TrimSpace(n.text)
	}
	n.taken = true
	n.draft.Incomplete(n.At, errors.New("want a single value"))
	return otherwise
}

// Bool returns a scalar's truth.
func (n *Node) Bool(otherwise bool) bool {
	switch text := strings.ToLower(n.Text("")); text {
	case "true", "yes", "on":
		return true
	case "false", "no", "off":
		return false
	case "":
	default:
		n.LeaveOut(fmt.Errorf("want true or false, not %.60q", text))
	}
	return otherwise
}

// Number returns a scalar's whole number, if it has one.
func (n *Node) Number() (value int64, found bool) {
	text := n.Text("")
	value, err := strconv.ParseInt(strings.ReplaceAll(text, "_", ""), 10, 64)
	if err != nil && text != "" {
		n.LeaveOut(fmt.Errorf("want a whole number, not %.60q", text))
	}
	return value, err == nil
}

// Items returns a list's items, and takes a lone value as a list of one. Each item is to be asked for in its turn.
func (n *Node) Items() []*Node {
	switch {
	case n.kind == list:
		return slices.DeleteFunc(slices.Clone(n.children), func(item *Node) bool { return item.kind == missing })
	case n.isEmpty():
		return nil
	}
	return []*Node{n}
}

// Each gives apply the text of each item, and leaves out those that it refuses.
func (n *Node) Each(apply func(at draft.Setting, text string) error) {
	for _, item := range n.Items() {
		if text := item.Text(""); text != "" {
			item.LeaveOut(apply(item.At, text))
		}
	}
}

func (n *Node) isEmpty() bool { return n.text == "" && len(n.children) == 0 }

// isSettled reports whether all that is in the node was asked for, or is off. What is off needs no equivalent.
func (n *Node) isSettled() bool {
	isOff := n.kind == scalar && slices.Contains([]string{"", "false", "0"}, strings.ToLower(n.text))
	switch {
	case n.taken || isOff:
		return true
	case n.kind == scalar:
		return false
	}
	return !slices.ContainsFunc(n.children, func(c *Node) bool { return !c.isSettled() })
}

// LeaveOutRest notes each node that nobody asked for. A reason for a table covers all its keys with one note.
// Values are never shown, since some are secrets.
func (n *Node) LeaveOutRest(reasons []draft.Reason) {
	if n.isSettled() {
		return
	}
	why, known := draft.Why(reasons, strings.ToLower(n.At.Name))
	hasTables := n.kind == table || slices.ContainsFunc(n.children, (*Node).IsTable)
	if known || !hasTables {
		n.LeaveOut(errors.New(why))
		return
	}
	for _, c := range n.children {
		c.LeaveOutRest(reasons)
	}
}
