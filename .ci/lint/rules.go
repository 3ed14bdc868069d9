//go:build ruleguard

// Package gorules holds the project's own rules of style, which golangci-lint runs through gocritic.
package gorules

import "github.com/quasilyte/go-ruleguard/dsl"

func hidden(m dsl.Matcher) {
	m.Match(
		`if $*_ = $*_; $_ { $*_ }`, `if $*_ = $*_; $_ { $*_ } else { $*_ }`, `if $*_ = $*_; $_ { $*_ } else $_`,
		`if $_ += $_; $_ { $*_ }`, `if $_ -= $_; $_ { $*_ }`, `if $_++; $_ { $*_ }`, `if $_--; $_ { $*_ }`,
		`if $_($*_); $_ { $*_ }`, `switch $*_ = $*_; $_ { $*_ }`, `switch $*_ = $*_; { $*_ }`,
	).Report("state changes in this header; give that a line of its own")
}

func joined(m dsl.Matcher) {
	m.Match(`$_.$_, $*_ = $a, $b, $*_`, `$_, $_.$_ = $a, $b`).
		Report("several things are set in one statement; give each a line")
}

func tangled(m dsl.Matcher) {
	m.Match(`$_ && $_ || $_`, `$_ || $_ && $_`).Report("&& is mixed with ||; name one half")
}
