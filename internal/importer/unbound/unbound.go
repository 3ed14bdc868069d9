// Package unbound reads unbound.conf, as unbound.conf(5) describes it.
package unbound

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/rootward/rootward/internal/importer/draft"
	"github.com/rootward/rootward/wire"
)

// importer hands options to the code that knows them, and finds at the end which ones none did.
type importer struct {
	// holes are the forward-zones that name no server.
	holes []wire.Name
	draft *draft.Draft
	main  draft.Setting
	paths paths

	server   *options
	modules  []string
	families families
	tlsPort  uint16
	// policyLists holds the places of the policy zones, in order.
	policyLists []string
}

// Import reads the file, and those that it includes, into d.
func Import(d *draft.Draft, file, text string) error {
	main := draft.Setting{File: file}
	p := parser{draft: d, clauses: []clause{{Setting: draft.Setting{File: file, Name: "server"}}}}
	if err := p.read(file, text); err != nil {
		return err
	}
	byKind := map[string][]*options{}
	var server clause
	for _, c := range p.clauses {
		c, strays := c.withoutStrays()
		server.options = append(server.options, strays...)
		if c.Name == "server" {
			server.options = append(server.options, c.options...)
		} else {
			byKind[c.Name] = append(byKind[c.Name], newOptions(d, c))
		}
	}
	im := importer{draft: d, main: main, paths: p.paths, server: newOptions(d, server)}
	im.modules = strings.Fields(im.server.text("module-config", "validator iterator"))

	d.StayPut()
	im.listeners()
	im.tuning()
	im.validation()
	im.routes(byKind["stub-zone"], byKind["forward-zone"])
	im.authZones(byKind["auth-zone"])
	im.policyZones(byKind["rpz"])
	im.dnstap(byKind["dnstap"])
	im.clients(im.localData(im.server), byKind["view"])

	im.server.leaveOutRest()
	for _, clauses := range byKind {
		for _, c := range clauses {
			c.leaveOutRest()
		}
	}
	return nil
}

// withoutStrays parts from a clause the options about access, which only a server clause can have. Unbound refuses
// such a file; passing over them could let clients in.
func (c clause) withoutStrays() (rest clause, strays []option) {
	rest.Setting = c.Setting
	for _, o := range c.options {
		if strings.HasPrefix(o.Name, "access-control") {
			strays = append(strays, o)
		} else {
			rest.options = append(rest.options, o)
		}
	}
	return rest, strays
}

// options is those of one clause that have not been taken yet.
type options struct {
	draft.Setting
	draft  *draft.Draft
	byName map[string][]option
}

func newOptions(d *draft.Draft, c clause) *options {
	all := &options{Setting: c.Setting, draft: d, byName: map[string][]option{}}
	for _, o := range c.options {
		name := usualName(o.Name)
		all.byName[name] = append(all.byName[name], o)
	}
	return all
}

// usualName replaces the older of two spellings.
func usualName(name string) string {
	switch name {
	case "ip-address":
		return "interface"
	case "master":
		return "primary"
	case "tls-win-cert":
		return "tls-system-cert"
	case "additional-tls-port", "additional-ssl-port", "tls-additional-ports":
		return "tls-additional-port"
	}
	return strings.Replace(name, "ssl-", "tls-", 1)
}

// take removes and returns each use of an option.
func (c *options) take(name string) (all []option) {
	for _, o := range c.byName[name] {
		if len(o.values) > leastValues(name) {
			c.draft.Incomplete(o.Setting, fmt.Errorf("%.60q is one value too many", o.values[leastValues(name)]))
		} else {
			all = append(all, o)
		}
	}
	delete(c.byName, name)
	return all
}

// each takes an option, and leaves out each use that apply refuses.
func (c *options) each(name string, apply func(option) error) {
	for _, o := range c.take(name) {
		c.draft.LeaveOut(o.Setting, apply(o))
	}
}

// last takes an option of which the last use counts.
func (c *options) last(name string) (o option, given bool) {
	all := c.take(name)
	if len(all) == 0 {
		return o, false
	}
	return all[len(all)-1], true
}

func (c *options) text(name, otherwise string) string {
	if o, given := c.last(name); given {
		return o.value()
	}
	return otherwise
}

// toggle is a yes-or-no option. Its Line is 0 if it was not given.
type toggle struct {
	draft.Setting
	value answer
}

type answer int

const (
	unsaid answer = iota
	yes
	no
)

func (c *options) toggle(name string) (t toggle) {
	c.each(name, func(o option) error {
		switch strings.ToLower(o.value()) {
		case "yes":
			t = toggle{o.Setting, yes}
		case "no":
			t = toggle{o.Setting, no}
		default:
			return fmt.Errorf("want yes or no, not %.60q", o.value())
		}
		return nil
	})
	return t
}

// number takes a whole number. Its setting has the line 0 if none was given.
func (c *options) number(name string) (at draft.Setting, value uint64) {
	c.each(name, func(o option) error {
		n, err := strconv.ParseUint(o.value(), 10, 32)
		if err != nil {
			return fmt.Errorf("want a whole number, not %.60q", o.value())
		}
		at = o.Setting
		value = n
		return nil
	})
	return at, value
}

func (c *options) leaveOutRest() {
	for name, uses := range c.byName {
		why, known := draft.Why(reasons(), name)
		if !known && c.Name != "" {
			why = fmt.Sprintf("Rootward has no such setting for %s", c.Name)
		}
		for _, o := range uses {
			c.draft.LeaveOut(o.Setting, errors.New(why))
		}
	}
}
