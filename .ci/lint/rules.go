//go:build ruleguard

// Package gorules holds the project's own rules of style, which golangci-lint runs through gocritic.
package gorules

import "github.com/quasilyte/go-ruleguard/dsl"

func hidden(m dsl.Matcher) {
	m.Match(`$*_ = $*_`, `$_ += $_`, `$_ -= $_`, `$_ |= $_`, `$_++`, `$_--`).
		Where(m["$$"].Node.Parent().Is("IfStmt") || m["$$"].Node.Parent().Is("SwitchStmt")).
		Report("state changes in this header; give that a line of its own")
}

func joined(m dsl.Matcher) {
	m.Match(`$_.$_, $*_ = $a, $b, $*_`, `$_, $_.$_ = $a, $b`).
		Report("several things are set in one statement; give each a line")
}

func tangled(m dsl.Matcher) {
	m.Match(`$_ && $_ || $_`, `$_ || $_ && $_`).Report("&& is mixed with ||; name one half")
}
