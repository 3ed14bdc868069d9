package connectivity

import (
	"slices"

	"github.com/rootward/rootward/internal/server"
	"github.com/rootward/rootward/wire"
)

// Exception implements server.Network.
func (s *Supervisor) Exception(name wire.Name) server.Exception {
	switch status := s.status.Load(); status.State {
	case WrongClock:
		if slices.ContainsFunc(s.opts.TimeServers, name.Within) {
			return server.SkipValidation
		}
	case Captive, Unreachable:
		findsPortal := s.opts.Portal != portalOff && isConnectivityCheck(name)
		wanted := findsPortal || s.portalOpen(status)
		if wanted && s.mayPassThrough(name) {
			return server.PassThrough
		}
	case Online, Fallback:
		if !status.PortalUntil.IsZero() && s.portalOpen(status) && s.mayPassThrough(name) {
			return server.PassUnlessSigned
		}
	}
	return server.NoException
}

// Explain implements server.Network: no zone's operator is to blame for our own clock or anchors.
func (s *Supervisor) Explain(err *wire.Error) *wire.Error {
	status := s.status.Load()
	aboutTime := err.Code == wire.CodeSignatureExpired || err.Code == wire.CodeSignatureNotYetValid
	ourClock := status.State == WrongClock && aboutTime
	ourAnchors := status.State == WrongAnchor && err.Code == wire.CodeKeyMissing
	if ourClock || ourAnchors {
		return &wire.Error{Code: err.Code, Text: status.Detail}
	}
	return err
}
