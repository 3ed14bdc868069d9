package cache

import (
	"strings"
	"time"

	"github.com/rootward/rootward/wire"
)

// Mode is how far a server's encrypted transports are known and required.
type Mode uint8

// Modes.
const (
	Legacy        Mode = iota // no signal
	Opportunistic             // an unvalidated signal or a probe: upgrade only
	Validated                 // a secure signal; the certificate is held to TLSA records where they exist
	Strict                    // authenticated and encrypted, or not at all
)

func (m Mode) String() string {
	return [...]string{"legacy", "opportunistic", "validated", "strict"}[m]
}

// Weights is the percentage of queries to send over each encrypted transport. The rest go over Do53.
type Weights struct{ DoT, DoQ uint8 }

// AuthServer is what one name server has signalled about its transports. All zones that it serves share it.
type AuthServer struct {
	Mode    Mode
	Weights Weights
	// PortDoT and PortDoQ are zero for the standard port.
	PortDoT, PortDoQ uint16
	// Expires is when the signal ends, and AskAfter when to query for one. Both are readings of Servers.Now.
	Expires, AskAfter time.Duration
}

// AuthServer returns what is known about a server's name, expired or not.
func (s *Servers) AuthServer(name wire.Name) AuthServer {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.names.get(name, s.lately)
}

// SetAuthServer replaces what is known about a server's name.
func (s *Servers) SetAuthServer(name wire.Name, a AuthServer) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.names.set(wire.Name(strings.Clone(string(name))), a, heapSize(len(name)), s.lately)
}
