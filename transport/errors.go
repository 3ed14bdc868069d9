package transport

import (
	"errors"
	"net"
	"net/netip"
	"syscall"
)

// Winsock's numbers for the errors of the same names.
const (
	wsaEAFNOSUPPORT  = 10047
	wsaEADDRNOTAVAIL = 10049
	wsaENETDOWN      = 10050
	wsaENETUNREACH   = 10051
	wsaEHOSTUNREACH  = 10065
)

// IsNoRoute reports whether err means that this machine has no way to the address's family.
func IsNoRoute(err error) bool {
	if IsProhibited(err) {
		return false
	}
	errno, _ := errors.AsType[syscall.Errno](err)
	switch errno {
	case syscall.ENETUNREACH, syscall.ENETDOWN, syscall.EADDRNOTAVAIL, syscall.EAFNOSUPPORT,
		wsaENETUNREACH, wsaENETDOWN, wsaEADDRNOTAVAIL, wsaEAFNOSUPPORT:
		return true
	case syscall.EHOSTUNREACH: // from our own routing table, rather than from a distant router
		op, ok := errors.AsType[*net.OpError](err)
		return ok && op.Net[0] == 'u' // udp, udp4 or udp6
	}
	return false
}

// IsProhibited reports whether err means that the query left this machine, and
// that a firewall or router on the way turned it back by ICMP. That concerns one address only.
func IsProhibited(err error) bool {
	if _, ok := errors.AsType[turnedBackError](err); ok {
		return true
	}
	op, ok := errors.AsType[*net.OpError](err)
	return ok && op.Op == "read" && isUnreachable(err)
}

// isUnreachable knows the numbers that systems give to ICMP "prohibited", and to a lack of routes too.
func isUnreachable(err error) bool {
	errno, _ := errors.AsType[syscall.Errno](err)
	switch errno {
	case syscall.ENETUNREACH, syscall.EHOSTUNREACH, syscall.EACCES, wsaENETUNREACH, wsaEHOSTUNREACH:
		return true
	}
	return false
}

// turnedBackError is a failure to connect to an address to which this machine does have a route.
type turnedBackError struct{ cause error }

func (e turnedBackError) Error() string { return e.cause.Error() }
func (e turnedBackError) Unwrap() error { return e.cause }

// explainDial tells ICMP from a missing route. Connecting a UDP socket consults the routes and sends nothing.
func explainDial(err error, addr netip.AddrPort) error {
	if !isUnreachable(err) {
		return err
	}
	conn, routeErr := dialUDP(origin{}, addr)
	if routeErr != nil {
		return routeErr
	}
	_ = conn.Close()
	return turnedBackError{err}
}

// IsExhausted reports whether err means that this machine ran out of descriptors, ports or buffers.
func IsExhausted(err error) bool {
	errno, _ := errors.AsType[syscall.Errno](err)
	switch errno {
	case syscall.EMFILE, syscall.ENFILE, syscall.ENOBUFS, syscall.ENOMEM, syscall.EAGAIN:
		return true
	}
	return errors.Is(err, errPoolFull)
}
