package tree

// Only go-toml's parser is linked, not its decoder: the parser alone knows where each value stands.

import (
	"errors"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/rootward/rootward/internal/importer/draft"
)

type tomlReader struct {
	parser     unstable.Parser
	lineStarts []int
}

// ParseTOML reads a file.
func ParseTOML(d *draft.Draft, file, text string) (*Node, error) {
	root, err := newRoot(d, file, text)
	if err != nil {
		return nil, err
	}
	var r tomlReader
	data, err := r.splitLines(root.At, text)
	if err != nil {
		return nil, err
	}
	r.parser.Reset(data)
	current := root
	for err == nil && r.parser.NextExpression() {
		switch e := r.parser.Expression(); e.Kind {
		case unstable.KeyValue:
			err = r.addPair(current, e)
		case unstable.Table, unstable.ArrayTable:
			current, err = r.descend(root, e)
		}
	}
	if bad, ok := errors.AsType[*unstable.ParserError](r.parser.Error()); ok {
		at := draft.Setting{File: file, Line: len(r.lineStarts)}
		if len(bad.Highlight) > 0 {
			at.Line = r.line(r.parser.Range(bad.Highlight))
		}
		return nil, at.Errorf("not valid TOML: %s", bad.Message)
	}
	return root, errors.Join(err, r.parser.Error())
}

// splitLines also mends a comment in a legacy code page, which the parser would refuse.
func (r *tomlReader) splitLines(at draft.Setting, text string) (data []byte, err error) {
	for line := range strings.Lines(text) {
		r.lineStarts = append(r.lineStarts, len(data))
		at.Line++
		if !utf8.ValidString(line) {
			before, _, _ := strings.Cut(line, "#")
			if !utf8.ValidString(before) || strings.Count(before, `"`)%2 != 0 {
				return nil, at.Errorf("%w", draft.ErrCodePage)
			}
			line = before + "\n"
		}
		data = append(data, line...)
	}
	return data, nil
}

func (r *tomlReader) line(of unstable.Range) int {
	line, _ := slices.BinarySearch(r.lineStarts, int(of.Offset)+1)
	return line
}

// descend returns the node that an expression's dotted key names, and makes the tables on the way to it.
func (r *tomlReader) descend(from *Node, e *unstable.Node) (*Node, error) {
	const maxDepth = 32
	for keys := e.Key(); keys.Next(); {
		key := keys.Node()
		next := from.byKey[strings.ToLower(string(key.Data))]
		isValue := e.Kind == unstable.KeyValue && keys.IsLast()
		if next == nil || next.kind != table || isValue {
			var err error
			next, err = from.addKey(string(key.Data), r.line(key.Raw))
			if err != nil {
				return nil, err
			}
			next.kind = table
		}
		if strings.Count(next.At.Name, ".") > maxDepth {
			return nil, next.At.Errorf("keys nest more than %d deep", maxDepth)
		}
		from = next
	}
	return from, nil
}

func (r *tomlReader) addPair(to *Node, pair *unstable.Node) error {
	n, err := r.descend(to, pair)
	if err != nil {
		return err
	}
	return r.fill(n, pair.Value())
}

func (r *tomlReader) fill(n *Node, from *unstable.Node) (err error) {
	switch from.Kind {
	case unstable.Array:
		n.kind = list
		for items := from.Children(); err == nil && items.Next(); {
			err = r.fill(n.addItem(max(n.At.Line, r.line(items.Node().Raw))), items.Node())
		}
	case unstable.InlineTable:
		n.kind = table
		for pairs := from.Children(); err == nil && pairs.Next(); {
			err = r.addPair(n, pairs.Node())
		}
	default:
		n.kind = scalar
		n.text = string(from.Data)
	}
	return err
}
