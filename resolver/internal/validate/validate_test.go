package validate

import (
	"testing"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

func TestOnlyFailuresAndBogusEntriesHaveFailed(t *testing.T) {
	for _, c := range []struct {
		e    cache.Entry
		want bool
	}{
		{cache.Entry{Origin: cache.OriginFailure, Security: wire.Indeterminate}, true},
		{cache.Entry{Origin: cache.OriginAnswer, Security: wire.Bogus}, true},
		{cache.Entry{Origin: cache.OriginAnswer, Security: wire.Insecure}, false},
		{cache.Entry{Origin: cache.OriginNXDomain, Security: wire.Secure}, false},
	} {
		if Failed(&c.e) != c.want {
			t.Errorf("%s, %s: want %t", c.e.Origin, c.e.Security, c.want)
		}
	}
}

func TestOnlyDSLivesAboveItsOwner(t *testing.T) {
	name := wire.MustName("a.example")
	for rrtype, want := range map[wire.Type]wire.Name{wire.TypeDS: name.Parent(), wire.TypeDNSKEY: name, wire.TypeNS: name} {
		if got := Home(wire.Question{Name: name, Type: rrtype}); got != want {
			t.Errorf("%s lives in %s", rrtype, got)
		}
	}
}

func TestTheRootIsNamedInWords(t *testing.T) {
	for zone, want := range map[string]string{".": "the root zone", "example": "example."} {
		if got := ZoneText(wire.MustName(zone)); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
