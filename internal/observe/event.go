package observe

import (
	"net/netip"
	"time"

	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/wire"
)

// Source is where an answer came from.
type Source uint8

// Sources.
const (
	FromServer   Source = iota // a refusal, an error or the like
	FromCache                  // without waiting
	FromUpstream               // it had to wait
	FromLocal
	FromBlock

	Sources = 5
)

func (s Source) String() string {
	return [...]string{"server", "cache", "upstream", "local", "blocked"}[s]
}

// Event is one query answered.
type Event struct {
	Time     time.Time
	Waited   time.Duration // zero if it was answered on the spot, when no clock is read
	Client   netip.Addr
	Type     wire.Type
	Rcode    wire.Rcode
	Protocol wire.Protocol
	Source   Source
	Secure   bool
	Reason   *block.Reason // nil unless it was blocked. It is shared, and never changed
	View     string
	Error    wire.Error // why it failed, if it did
}

// Query is an Event for people and programs to read.
type Query struct {
	Time time.Time `json:"time"`
	wire.Question
	Client   netip.Addr    `json:"client"`
	Protocol wire.Protocol `json:"transport"`
	Rcode    string        `json:"rcode"`
	Source   string        `json:"source"`
	Secure   bool          `json:"secure"`
	WaitedMS float64       `json:"waited_ms"`
	Reason   *block.Reason `json:"reason,omitempty"`
}

func (e *Event) query(name []byte) Query {
	return Query{
		Time:     e.Time,
		Question: wire.Question{Name: wire.Name(name), Type: e.Type},
		Client:   e.Client,
		Protocol: e.Protocol,
		Rcode:    e.Rcode.String(),
		Source:   e.Source.String(),
		Secure:   e.Secure,
		WaitedMS: e.Waited.Seconds() * 1000,
		Reason:   e.Reason,
	}
}
