// Package share decides who may use how much of what is scarce, so that no client or zone can take a resolver
// from the others.
//
// Each scarce thing is a [Pool] with one bound. While there is room nobody is limited, so a lone client may use all
// of it. When it is full, whoever holds the most gives way, oldest work first: of all prefixes the one that holds
// most, within that the address, and within that the zone. [Shares] is the pools of one process.
package share

import (
	"context"
	"net/netip"
)

// A prefix is what one household or site is likely to have.
const (
	prefixBits4 = 24
	prefixBits6 = 64
)

// Client is whom work is done for. The zero value is this program itself.
type Client struct {
	// Addr is where the query came from, and never an address that its sender merely names.
	Addr netip.Addr
	// Unproven says that Addr may be forged: the query came over UDP, without a valid cookie.
	Unproven bool
}

// Prefix returns the network whose clients count as one against other networks.
func (c Client) Prefix() netip.Prefix {
	addr, bits := c.Addr.Unmap(), prefixBits6
	if addr.Is4() {
		bits = prefixBits4
	}
	prefix, _ := addr.Prefix(bits) // fails only for a length that the family does not have
	return prefix
}

func (c Client) String() string {
	if !c.Addr.IsValid() {
		return "this program"
	}
	return c.Addr.String()
}

// Claim is what a place in a pool is wanted for.
type Claim struct {
	Client Client
	// Zone tells apart one client's work, so that its trouble with one zone costs it no other. It may be nil.
	Zone Zone
	// Speculative says that no client waits for the work.
	Speculative bool
}

// Zone is a comparable value, usually a wire.Name, that can name itself for a log. The name may be empty.
type Zone interface{ String() string }

type claimKey struct{}

// NewContext returns a context that tells whom the work under it is for.
func NewContext(ctx context.Context, c Claim) context.Context {
	return context.WithValue(ctx, claimKey{}, c)
}

// FromContext returns the claim that ctx carries, or else the zero one.
func FromContext(ctx context.Context) Claim {
	c, _ := ctx.Value(claimKey{}).(Claim)
	return c
}
