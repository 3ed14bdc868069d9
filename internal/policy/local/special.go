package local

import (
	"net/netip"

	"github.com/rootward/rootward/specialuse"
	"github.com/rootward/rootward/wire"
)

// Special answers the special-use names, which must not reach the public DNS. The resolver would too,
// but as local data they are authoritative, and mix with the owner's own records in the same zones.
type Special struct {
	zones  *specialuse.Zones
	routed func(wire.Name) bool
}

// NewSpecial returns the built-in zones. They give way for names that routed says have servers of their own.
func NewSpecial(routed func(wire.Name) bool) *Special {
	return &Special{zones: specialuse.New(), routed: routed}
}

// Answer returns the reply to q, or nil if its name is an ordinary one.
func (s *Special) Answer(q wire.Question, _ netip.Addr) *Reply {
	m, zone := s.zones.Answer(q, s.routed)
	if m == nil {
		return nil
	}
	return &Reply{Message: m, Zone: zone}
}
