package config

import (
	"encoding"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/token"

	"github.com/rootward/rootward/internal/files"
)

// maxNodes bounds the work that aliases can multiply.
const maxNodes = 1 << 20

// listRule says what becomes of a list that has been given before.
type listRule uint8

const (
	replaceLists listRule = iota
	extendLists
)

// decoder fills a Config from a YAML tree. It walks the tree itself so that
// every error has a position, and so that keys match in any letter case.
type decoder struct {
	file    string
	dir     string            // that paths are relative to
	given   map[string]string // nil while reading the defaults
	anchors map[string]ast.Node
	lists   listRule
	nodes   int // decoded so far
}

func (d *decoder) decodeText(text string, into reflect.Value, key string) error {
	file, err := ParseYAML(d.file, text)
	if err != nil {
		return err
	}
	d.anchors = map[string]ast.Node{}
	for _, doc := range file.Docs {
		if _, directive := doc.Body.(*ast.DirectiveNode); doc.Body != nil && !directive {
			if err := d.decode(doc.Body, into, key); err != nil {
				return err
			}
		}
	}
	return nil
}

func (d *decoder) errorAt(node ast.Node, text, format string, args ...any) error {
	at := node.GetToken().Position
	problem := fmt.Sprintf(format, args...)
	return &files.LineError{File: d.file, Line: at.Line, Column: at.Column, Text: text, Problem: problem}
}

func (d *decoder) decode(node ast.Node, into reflect.Value, key string) error {
	d.nodes++
	if d.nodes > maxNodes {
		return d.errorAt(node, "", "the file expands to more than %d values", maxNodes)
	}
	switch n := node.(type) {
	case *ast.NullNode, *ast.CommentGroupNode:
		return nil // a key with nothing after it keeps its default
	case *ast.TagNode:
		return d.decode(n.Value, into, key)
	case *ast.AnchorNode:
		defer func() { d.anchors[n.Name.String()] = n.Value }() // afterwards, so that it cannot contain itself
		return d.decode(n.Value, into, key)
	case *ast.AliasNode:
		if target := d.anchors[n.Value.String()]; target != nil {
			return d.decode(target, into, key)
		}
		return d.errorAt(node, n.String(), "%s: unknown alias; put a value that starts with * in quotes", key)
	}
	return d.decodeValue(node, into, key)
}

// decodeValue reads a node as the type of into demands.
func (d *decoder) decodeValue(node ast.Node, into reflect.Value, key string) error {
	_, isText := into.Addr().Interface().(encoding.TextUnmarshaler)
	switch {
	case into.Kind() == reflect.Slice:
		return d.decodeList(node, into, key)
	case into.Type() == reflect.TypeFor[Zone]() && node.Type() == ast.StringType:
		return d.decode(node, into.FieldByName("File"), key)
	case into.Kind() == reflect.Struct && !isText:
		return d.decodeStruct(node, into, key)
	}
	text, ok := scalarText(node)
	if !ok {
		return d.errorAt(node, "", "%s takes a single value (put an address with brackets in quotes)", key)
	}
	if err := d.setScalar(into, text); err != nil {
		return d.errorAt(node, text, "%s: %v", key, err)
	}
	if include, ok := into.Addr().Interface().(*Include); ok {
		at := node.GetToken().Position
		include.place = files.LineError{File: d.file, Line: at.Line, Column: at.Column}
	}
	return nil
}

func scalarText(node ast.Node) (string, bool) {
	switch n := node.(type) {
	case *ast.LiteralNode:
		return strings.TrimSpace(n.Value.Value), true
	case *ast.StringNode:
		return strings.TrimSpace(n.Value), true
	case ast.ScalarNode:
		return n.GetToken().Value, true
	}
	return "", false
}

func isBlank(node ast.Node) bool {
	if node.Type() == ast.NullType {
		return true
	}
	text, scalar := scalarText(node)
	return scalar && text == ""
}

// decodeList takes a lone value as a list of one.
func (d *decoder) decodeList(node ast.Node, into reflect.Value, key string) error {
	items := []ast.Node{node}
	if list, ok := node.(*ast.SequenceNode); ok {
		items = list.Values
	}
	items = slices.DeleteFunc(slices.Clone(items), isBlank)
	into.Set(reflect.MakeSlice(into.Type(), len(items), len(items)))
	for i, item := range items {
		if err := d.decode(item, into.Index(i), key); err != nil {
			return err
		}
	}
	return nil
}

func (d *decoder) decodeStruct(node ast.Node, into reflect.Value, prefix string) error {
	mapping, ok := node.(ast.MapNode)
	if !ok {
		text, _ := scalarText(node)
		example := keysOf(into.Type())[0] + ": ..."
		return d.errorAt(node, text, "%s takes keys and values, such as %q", nameOf(prefix), example)
	}
	var seen []string
	for pairs := mapping.MapRange(); pairs.Next(); {
		written, _ := scalarText(pairs.Key())
		name := strings.ReplaceAll(strings.ToLower(written), "-", "_")
		field, known := fieldFor(into.Type(), name)
		switch {
		case !known:
			return d.errorAt(pairs.Key(), "", "%s", unknownKey(join(prefix, written), nearest(prefix, name)))
		case slices.Contains(seen, name):
			return d.errorAt(pairs.Key(), "", "%s is given twice", join(prefix, name))
		}
		seen = append(seen, name)
		if err := d.decodeField(pairs.Value(), into, field, join(prefix, name)); err != nil {
			return err
		}
	}
	return d.checkRequired(node, into, prefix)
}

func (d *decoder) checkRequired(node ast.Node, section reflect.Value, prefix string) error {
	for _, field := range reflect.VisibleFields(section.Type()) {
		if field.Tag.Get("required") != "" && isEmpty(section.FieldByIndex(field.Index)) {
			return d.errorAt(node, "", "each of %s needs %q", prefix, field.Tag.Get("key"))
		}
	}
	return nil
}

func isEmpty(value reflect.Value) bool {
	if value.Kind() == reflect.Slice {
		return value.Len() == 0
	}
	return value.IsZero()
}

// isWordNull reports whether "null" was written out, rather than "~" or nothing.
func isWordNull(node ast.Node) bool {
	if node.Type() != ast.NullType {
		return false
	}
	written := node.GetToken()
	return strings.EqualFold(written.Value, "null") && written.Type != token.ImplicitNullType
}

func (d *decoder) decodeField(node ast.Node, parent reflect.Value, field reflect.StructField, key string) error {
	into := parent.FieldByIndex(field.Index)
	if field.Tag.Get("null") != "" && isWordNull(node) {
		node = ast.String(node.GetToken()) // here it is a word, though YAML says otherwise
	}
	decode := d.decode
	if d.extends(field, key) {
		decode = d.extendList
	}
	if err := decode(node, into, key); err != nil {
		return err
	}
	if d.given != nil && node.Type() != ast.NullType {
		d.given[key] = fmt.Sprintf("%s:%d", d.file, node.GetToken().Position.Line)
	}
	if err := normaliseChoice(field, into); err != nil {
		return d.errorAt(node, into.String(), "%s: %v", key, err)
	}
	return nil
}

// extends reports whether a value is to be added to what the user has given already. A default is always replaced.
func (d *decoder) extends(field reflect.StructField, key string) bool {
	isList := field.Type.Kind() == reflect.Slice && field.Tag.Get("whole") == ""
	return isList && d.lists == extendLists && d.given[key] != ""
}

func (d *decoder) extendList(node ast.Node, into reflect.Value, key string) error {
	more := reflect.New(into.Type()).Elem()
	if err := d.decode(node, more, key); err != nil {
		return err
	}
	if into.IsNil() { // in a view, an empty list and none mean different things
		into.Set(more)
	} else {
		into.Set(reflect.AppendSlice(into, more))
	}
	return nil
}

// normaliseChoice puts the value of a field with a "oneof" tag in lower case, and checks that it is on offer.
func normaliseChoice(field reflect.StructField, value reflect.Value) error {
	choices := strings.Fields(field.Tag.Get("oneof"))
	if len(choices) == 0 || value.String() == "" {
		return nil
	}
	value.SetString(strings.ToLower(value.String()))
	if !slices.Contains(choices, value.String()) {
		return fmt.Errorf("want one of %s", strings.Join(choices, ", "))
	}
	return nil
}
