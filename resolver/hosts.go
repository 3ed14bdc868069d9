package resolver

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

// Family is a policy on IPv4 and IPv6.
type Family uint8

// Families.
const (
	BothFamilies Family = iota
	PreferIPv4
	PreferIPv6
	RequireIPv4
	RequireIPv6
)

// Parts returns RequireIPv4, RequireIPv6 or both, in the order in which f would use them.
func (f Family) Parts() []Family {
	switch f {
	case RequireIPv4, RequireIPv6:
		return []Family{f}
	case PreferIPv4:
		return []Family{RequireIPv4, RequireIPv6}
	}
	return []Family{RequireIPv6, RequireIPv4}
}

// Addrs is the addresses of a host.
type Addrs struct {
	Addrs []netip.Addr
	Verdict
}

// LookupAddrs returns a host's addresses. With a preference, it gives the other family only if
// the preferred one has none. It fails, with a *net.DNSError, only if it finds no address at all.
func (r *Resolver) LookupAddrs(ctx context.Context, host string, family Family) (Addrs, error) {
	parts := family.Parts()
	if len(parts) == 1 {
		return lookupFamily(ctx, r, host, family)
	}
	ctx, cancel := context.WithCancel(ctx)
	var second Addrs
	var secondErr error
	done := make(chan struct{})
	go func() {
		defer close(done)
		second, secondErr = lookupFamily(ctx, r, host, parts[1])
	}()
	defer func() {
		cancel()
		<-done
	}()
	first, err := lookupFamily(ctx, r, host, parts[0])
	if err == nil && family != BothFamilies {
		return first, nil
	}
	<-done
	switch {
	case err == nil && secondErr == nil:
		return bothOf(first, second), nil
	case secondErr == nil, IsNotFound(err):
		return second, secondErr
	}
	return first, err
}

// bothOf joins two families' addresses, under the weaker of their verdicts.
func bothOf(first, second Addrs) Addrs {
	verdict := Verdict{
		TTL:      min(first.TTL, second.TTL),
		Security: min(first.Security, second.Security),
		Stale:    first.Stale || second.Stale,
	}
	return Addrs{Addrs: append(first.Addrs, second.Addrs...), Verdict: verdict}
}

func lookupFamily(ctx context.Context, r *Resolver, host string, family Family) (Addrs, error) {
	if addr, err := netip.ParseAddr(host); err == nil {
		literal := Addrs{Verdict: Verdict{TTL: r.store.MaxTTL, Security: wire.Secure}}
		addr = addr.Unmap()
		if addr.Is4() != (family == RequireIPv4) {
			return literal, dnsError(host, &Error{kind: ErrNoData})
		}
		literal.Addrs = []netip.Addr{addr}
		return literal, nil
	}
	name, err := wire.ParseIDN(host)
	if err != nil {
		return Addrs{}, dnsError(host, err)
	}
	q := wire.Question{Name: name, Type: wire.TypeAAAA}
	if family == RequireIPv4 {
		q.Type = wire.TypeA
	}
	a := answerQuestion(ctx, r, q)
	found := Addrs{Verdict: verdictOf(&a)}
	for i := range a.Records {
		found.Addrs = slices.AppendSeq(found.Addrs, a.Records[i].Addresses)
	}
	if found.Addrs == nil {
		return found, dnsError(host, errorFor(ctx, q, &a))
	}
	return found, nil
}

// Services is the targets of a service, in an order to try them in (RFC 2782).
type Services struct {
	Targets []net.SRV
	Verdict
}

// LookupSRV returns the targets of a name such as "_ldap._tcp.example.com", by
// priority and shuffled by weight. Any error is a *net.DNSError.
func (r *Resolver) LookupSRV(ctx context.Context, name string) (Services, error) {
	result, err := r.Resolve(ctx, name, dns.TypeSRV)
	found := Services{Verdict: result.Verdict}
	for _, rr := range result.Records {
		if srv, ok := rr.(*dns.SRV); ok && srv.Target != "." { // which says that there is no such service
			target := net.SRV{Target: srv.Target, Port: srv.Port, Priority: srv.Priority, Weight: srv.Weight}
			found.Targets = append(found.Targets, target)
		}
	}
	if found.Targets == nil {
		return found, dnsError(name, cmp.Or[error](err, &Error{kind: ErrNoData}))
	}
	shuffleByWeight(found.Targets)
	return found, nil
}

// shuffleByWeight sorts by a race of exponential clocks, which each target wins in proportion to its weight.
func shuffleByWeight(targets []net.SRV) {
	const zeroWeight = 0.001 // "a very small chance"
	finish := make(map[net.SRV]float64, len(targets))
	for _, t := range targets {
		finish[t] = rand.ExpFloat64() / max(float64(t.Weight), zeroWeight)
	}
	slices.SortFunc(targets, func(a, b net.SRV) int {
		return cmp.Or(cmp.Compare(a.Priority, b.Priority), cmp.Compare(finish[a], finish[b]))
	})
}

// IsNotFound reports whether err says that there are no such records, rather than that they could not be had.
func IsNotFound(err error) bool {
	if e, ok := errors.AsType[*net.DNSError](err); ok && e.IsNotFound {
		return true
	}
	return errors.Is(err, ErrNoSuchName) || errors.Is(err, ErrNoData)
}

func dnsError(name string, err error) *net.DNSError {
	e, asked := errors.AsType[*Error](err)
	switch {
	case !asked:
		return &net.DNSError{UnwrapErr: err, Name: name, Err: err.Error(), IsNotFound: true}
	case IsNotFound(err):
		return &net.DNSError{UnwrapErr: err, Name: name, Err: "no such host", IsNotFound: true}
	}
	return &net.DNSError{
		UnwrapErr:   err,
		Name:        name,
		Err:         e.reason(),
		IsTemporary: !errors.Is(err, ErrBogus) && !errors.Is(err, context.Canceled),
		IsTimeout:   errors.Is(err, context.DeadlineExceeded) || e.Cause.Code == wire.CodeUnreachable,
	}
}
