//go:build linux

package main

import (
	"fmt"
	"strings"

	"github.com/rootward/rootward/internal/testing/testnet"
)

// recursors returns Rootward and then the peers, set up to start from the root of n and to validate.
func (b *bench) recursors(n *testnet.Net) []contender {
	anchor := strings.Fields(n.Root.Anchor())
	ds := anchor[len(anchor)-4:] // key tag, algorithm, digest type and digest
	rdata := strings.Join(ds, " ")
	bindAnchor := fmt.Sprintf("%s %q", strings.Join(ds[:3], " "), ds[3])
	files := map[string]string{
		"hints":    n.HintsText(),
		"pdns.lua": fmt.Sprintf("clearTA('.')\naddTA('.', '%s')", rdata),
	}
	configs := map[string]string{
		"rootward": rootwardBase("64MiB") + fmt.Sprintf(rootwardRecursion, rdata),
		"unbound":  fmt.Sprintf(unboundRecursion, rdata),
		"bind":     fmt.Sprintf(bindRecursion, bindAnchor),
		"kresd":    fmt.Sprintf(kresdRecursion, rdata),
		"pdns":     pdnsRecursion,
	}
	all := b.forwarders("64MiB")
	for i := range all {
		all[i].config = configs[all[i].name]
		all[i].otherFiles = files
	}
	return all
}

const rootwardRecursion = `resolver: {root_hints: hints}
dnssec: {trust_anchors: [". DS %s"]}`

const unboundRecursion = unboundBase + `
  root-hints: hints
  trust-anchor: ". DS %s"`

const bindRecursion = `controls {};
options { ` + bindBase + ` dnssec-validation yes; };
zone "." { type hint; file "hints"; };
trust-anchors { . static-ds %s; };`

const kresdRecursion = `net.listen('127.0.0.1', 53)
cache.size = 256 * MB
modules.load('hints > iterate')
hints.root_file('hints')
trust_anchors.remove('.')
trust_anchors.add('. DS %s')`

const pdnsRecursion = pdnsBase + `
dnssec=validate
hint-file=hints
lua-config-file=pdns.lua`
