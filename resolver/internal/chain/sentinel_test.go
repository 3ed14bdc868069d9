package chain

import (
	"testing"

	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/resolver/internal/policy"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/wire"
)

func TestTheRootKeySentinelFailsOnlyAFalseClaim(t *testing.T) {
	const prefix = "root-key-sentinel-"
	trusts42 := rules(policy.Settings{Anchors: dnssec.Anchors{wire.Root: set(". DS 42 13 2 00").Data}})
	for rule, c := range map[string]struct {
		label    string
		t        wire.Type
		security wire.Security
		purpose  store.Purpose
		fails    bool
	}{
		"a trusted key is":        {prefix + "is-ta-00042", wire.TypeA, wire.Secure, store.Validated, false},
		"a trusted key is not":    {prefix + "not-ta-00042", wire.TypeA, wire.Secure, store.Validated, true},
		"another key is":          {prefix + "is-ta-00043", wire.TypeAAAA, wire.Secure, store.Validated, true},
		"another key is not":      {prefix + "not-ta-00043", wire.TypeAAAA, wire.Secure, store.Validated, false},
		"a tag does not wrap":     {prefix + "is-ta-65578", wire.TypeA, wire.Secure, store.Validated, true},
		"not for other types":     {prefix + "is-ta-00043", wire.TypeTXT, wire.Secure, store.Validated, false},
		"not in an unsigned zone": {prefix + "is-ta-00043", wire.TypeA, wire.Insecure, store.Validated, false},
		"not under CD":            {prefix + "is-ta-00043", wire.TypeA, wire.Secure, store.CheckingDisabled, false},
		"a tag has five digits":   {prefix + "is-ta-43", wire.TypeA, wire.Secure, store.Validated, false},
		"and nothing else":        {prefix + "is-ta-0004x", wire.TypeA, wire.Secure, store.Validated, false},
		"there are two claims":    {prefix + "was-ta-00042", wire.TypeA, wire.Secure, store.Validated, false},
		"the prefix is needed":    {"is-ta-00043", wire.TypeA, wire.Secure, store.Validated, false},
		"in the first label":      {"www." + prefix + "is-ta-00043", wire.TypeA, wire.Secure, store.Validated, false},
	} {
		q := query(c.label+".example", c.t)
		q.Purpose = c.purpose
		l := judged(c.security, link(c.label+".example. 100 A 192.0.2.1"))
		l.Type = c.t
		a := answer(t, q, trusts42, l)
		if (a.Rcode == wire.ServFail) != c.fails || (a.Records == nil) != c.fails || a.Security != c.security {
			t.Errorf("%s: got %+v", rule, a)
		}
	}
}
