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

func stale(m dsl.Matcher) {
	m.Match(`$_.Invalidate`).
		Where(!m.File().PkgPath.Matches(`/rootward/(cache|internal/live)$`) && !m.File().Name.Matches(`_test\.go$`)).
		Report("keep what changes in a holder from internal/live, which drops the packed replies itself")
	m.Match(`atomic.Pointer`, `atomic.Value`).
		Where(m.File().PkgPath.Matches(`/internal/policy/`) && !m.File().Name.Matches(`_test\.go$`)).
		Report("answers are made from this; keep it in a live.Value, or packed replies will outlast it")
}
