package block

import "github.com/rootward/rootward/wire"

// action is what a rule says to do. Among the rules of one standing the higher wins, from allow upward.
type action uint8

const (
	none action = iota
	deny        // in the configured mode
	// These four are explicit in a policy zone.
	denyName
	denyType
	rewrite
	pass // a zone's exception, which yields to a closer rule and to an earlier zone

	allow
	denyImportant
	allowImportant
	respond // $dnsrewrite
	exempt  // an entry of an allow list, or an exception made by hand

	// withholdResponse is an exception with $dnsrewrite. It decides nothing, but cancels other rules.
	withholdResponse
)

// isException is false for pass, which is weaker.
func (a action) isException() bool { return a == allow || a == allowImportant || a == exempt }

// rule is all that a rule for one name says, in a byte: an action in the low half, a scope and a style.
type rule uint8

const (
	actionBits rule = 0x0F

	// The scope is which names the rule is for.
	itself  rule = 0x10
	below   rule = 0x20
	subtree      = itself | below

	// The style is how it was written. Without one, it is a bare name or *.name.
	adblockStyle rule = 0x40
	zoneStyle    rule = 0x80
)

func (r rule) action() action { return action(r & actionBits) }
func (r rule) scope() rule    { return r & subtree }

// text writes the rule out. A zone's has no action here.
func (r rule) text(name wire.Name) string {
	if r&adblockStyle != 0 {
		return adblockText(r.action(), r.adblockMask(dotless(name)))
	}
	if r&below != 0 {
		return "*." + dotless(name)
	}
	return dotless(name)
}

func (r rule) adblockMask(name string) string {
	switch r.scope() {
	case itself:
		return "|" + name + "^"
	case below:
		return "||*." + name + "^"
	default:
		return "||" + name + "^"
	}
}

func adblockText(a action, mask string) string {
	if a.isException() {
		mask = "@@" + mask
	}
	if a == denyImportant || a == allowImportant {
		mask += "$important"
	}
	return mask
}
