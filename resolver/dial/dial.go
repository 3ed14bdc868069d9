// Package dial connects to hosts and services whose addresses come from a resolver.Resolver.
package dial

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"time"

	"github.com/rootward/rootward/resolver"
)

const (
	// DefaultStagger is the Connection Attempt Delay of RFC 8305 §5.
	DefaultStagger = 250 * time.Millisecond
	// DefaultTargetTimeout is how long one target of a service may take, unless it is the last.
	DefaultTargetTimeout = 5 * time.Second
)

// Dialer makes connections. It is safe for concurrent use, and must not be copied once used.
type Dialer struct {
	// Resolver must be set.
	Resolver *resolver.Resolver
	// Family is the policy on addresses. By default they alternate, from IPv6. With a preference, the
	// other family is tried after all of the preferred one. A network such as "tcp4" narrows it.
	Family resolver.Family
	// Stagger is how long an attempt runs before the next starts beside it. Default DefaultStagger.
	Stagger time.Duration
	// TargetTimeout is for DialService. Default DefaultTargetTimeout.
	TargetTimeout time.Duration
	// TLS is for DialTLSContext. Its ServerName defaults to the host. For HTTP/2, list "h2" in its NextProtos.
	TLS *tls.Config
	// Dial connects to one address. Default that of a zero net.Dialer.
	Dial func(ctx context.Context, network, address string) (net.Conn, error)

	lastGood memory
}

// DialContext connects to "host:port" by Happy Eyeballs (RFC 8305). If a lookup
// fails, other than by finding that there is no address, it uses the last that it found.
// It takes the networks and addresses of net.Dial. An empty host, as in ":8000", is this machine.
func (d *Dialer) DialContext(ctx context.Context, network, address string) (net.Conn, error) {
	if isUnix(network) {
		return d.connect(ctx, network, address)
	}
	host, port, err := splitAddress(network, address)
	if err != nil {
		return nil, dialError(network, err)
	}
	families := d.familiesFor(network)
	if families == nil {
		return nil, dialError(network, errors.New("the network's address family is not allowed"))
	}
	if host == "" && d.Family == resolver.BothFamilies {
		return d.connect(ctx, network, address) // as net.Dial chooses, which matters where UDP cannot fall back
	}
	r := &race{dialer: d, network: network, port: port}
	return r.run(ctx, host, families)
}

func (d *Dialer) familiesFor(network string) (families []resolver.Family) {
	for _, f := range d.Family.Parts() {
		if networkAllows(network, f) {
			families = append(families, f)
		}
	}
	return families
}

func dialError(network string, err error) error {
	return &net.OpError{Op: "dial", Net: network, Err: err}
}

// DialTLSContext is DialContext followed by a TLS handshake.
func (d *Dialer) DialTLSContext(ctx context.Context, network, address string) (net.Conn, error) {
	plain, err := d.DialContext(ctx, network, address)
	if err != nil {
		return nil, err
	}
	config := new(tls.Config)
	if d.TLS != nil {
		config = d.TLS.Clone()
	}
	if config.ServerName == "" {
		config.ServerName, _, _ = net.SplitHostPort(address)
	}
	conn := tls.Client(plain, config)
	if err := conn.HandshakeContext(ctx); err != nil {
		_ = plain.Close()
		return nil, err
	}
	return conn, nil
}
