package block

// Lists written as dnsmasq's configuration.

import "bytes"

func isDnsmasq(word []byte) bool {
	option, _, found := bytes.Cut(word, []byte("=/"))
	return found && isAnyOf(option, "address", "local", "server")
}

// readDnsmasq reads option=/name/name/target.
func (p *parser) readDnsmasq(text, rest []byte) (err error) {
	fields := bytes.Split(text, []byte("/"))
	last := len(fields) - 1
	a := dnsmasqAction(fields[0], fields[last])
	if len(fields) < 3 || a == none || !isComment(rest) {
		return errNotARule
	}
	for _, name := range fields[1:last] {
		scope := subtree
		if bytes.HasPrefix(name, []byte("*.")) {
			name, scope = name[1:], below
		}
		if bad := p.take(bytes.TrimPrefix(name, []byte(".")), rule(a)|scope|adblockStyle); bad != nil {
			err = bad
		}
	}
	return err
}

// dnsmasqAction returns none for a line that sends names to a real server or address.
func dnsmasqAction(option, target []byte) action {
	switch {
	case len(target) == 0:
		return deny
	case !isAnyOf(option, "address="):
		if string(target) == "#" {
			return allow
		}
	case string(target) == "#", isSink(target):
		return deny
	}
	return none
}
