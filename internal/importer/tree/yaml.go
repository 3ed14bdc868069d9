package tree

import (
	"github.com/goccy/go-yaml/ast"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/importer/draft"
)

// ParseYAML reads a file whose top level has keys.
func ParseYAML(d *draft.Draft, file, text string) (*Node, error) {
	root, err := newRoot(d, file, text)
	if err != nil {
		return nil, err
	}
	parsed, err := config.ParseYAML(file, text)
	if err != nil {
		return nil, err
	}
	for _, doc := range parsed.Docs {
		if err := root.fillFromYAML(doc.Body); err != nil {
			return nil, err
		}
	}
	return root, nil
}

func (n *Node) fillFromYAML(from ast.Node) error {
	switch from := from.(type) {
	case nil, *ast.NullNode, *ast.CommentGroupNode, *ast.DirectiveNode:
	case *ast.AnchorNode:
		return n.fillFromYAML(from.Value)
	case *ast.TagNode:
		return n.fillFromYAML(from.Value)
	case *ast.AliasNode:
		return n.At.Errorf("aliases are not read; write the value out")
	case *ast.LiteralNode:
		return n.fillFromYAML(from.Value)
	case *ast.MappingNode:
		return n.fillTable(from.Values)
	case *ast.MappingValueNode:
		return n.fillTable([]*ast.MappingValueNode{from})
	case *ast.SequenceNode:
		n.kind = list
		for _, value := range from.Values {
			if err := n.addItem(value.GetToken().Position.Line).fillFromYAML(value); err != nil {
				return err
			}
		}
	default:
		n.kind = scalar
		n.text = from.GetToken().Value
	}
	return nil
}

func (n *Node) fillTable(pairs []*ast.MappingValueNode) error {
	n.kind = table
	for _, pair := range pairs {
		key := pair.Key.GetToken()
		c, err := n.addKey(key.Value, key.Position.Line)
		if err != nil {
			return err
		}
		if err := c.fillFromYAML(pair.Value); err != nil {
			return err
		}
	}
	return nil
}
