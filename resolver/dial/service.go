package dial

import (
	"cmp"
	"context"
	"errors"
	"net"
	"strconv"
)

// maxTargets bounds the targets tried for one service.
const maxTargets = 32

// DialService connects to a name such as "_ldap._tcp.example.com",
// trying its targets by priority and weight (RFC 2782).
func (d *Dialer) DialService(ctx context.Context, network, name string) (net.Conn, error) {
	found, err := d.Resolver.LookupSRV(ctx, name)
	targets, err := d.lastGood.services.settle(name, found.Targets, err)
	if err != nil {
		return nil, dialError(network, err)
	}
	targets = targets[:min(len(targets), maxTargets)]
	var errs []error
	for i, target := range targets {
		dial := d.dialTargetWithTimeout
		if i == len(targets)-1 {
			dial = d.dialTarget // no other is waiting for its turn
		}
		conn, err := dial(ctx, network, target)
		if err == nil {
			return conn, nil
		}
		errs = append(errs, err)
		if ctx.Err() != nil {
			break
		}
	}
	return nil, errors.Join(errs...)
}

func (d *Dialer) dialTargetWithTimeout(ctx context.Context, network string, target net.SRV) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, cmp.Or(d.TargetTimeout, DefaultTargetTimeout))
	defer cancel()
	return d.dialTarget(ctx, network, target)
}

func (d *Dialer) dialTarget(ctx context.Context, network string, target net.SRV) (net.Conn, error) {
	return d.DialContext(ctx, network, net.JoinHostPort(target.Target, strconv.Itoa(int(target.Port))))
}
