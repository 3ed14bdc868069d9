package sysdns

import (
	"context"
	"time"

	"github.com/godbus/dbus/v5"
)

const (
	systemBusSocket = "/run/dbus/system_bus_socket"
	busTimeout      = 2 * time.Second
)

// busSignals calls wake whenever NetworkManager's DNS settings change, or it or resolved starts or ends.
// It returns when ctx ends, or the bus does, or at once if there is none.
func (s System) busSignals(ctx context.Context, wake func()) {
	if s.Root != "" || !s.exists(systemBusSocket) {
		return
	}
	bus, err := dbus.ConnectSystemBus(dbus.WithContext(ctx))
	if err != nil {
		return
	}
	defer func() { _ = bus.Close() }()
	signals := make(chan *dbus.Signal, 1)
	bus.Signal(signals)
	for _, match := range [][]dbus.MatchOption{
		{dbus.WithMatchSender(networkManagerName), dbus.WithMatchObjectPath(dnsManagerPath)},
		{dbus.WithMatchSender(resolvedName)},
		{dbus.WithMatchMember("NameOwnerChanged"), dbus.WithMatchArg(0, networkManagerName)},
		{dbus.WithMatchMember("NameOwnerChanged"), dbus.WithMatchArg(0, resolvedName)},
	} {
		_ = bus.AddMatchSignalContext(ctx, match...) // what is not announced is still found, later
	}
	wake() // for what has happened before now
	for range signals {
		wake()
	}
}

// property reads one property of a service on the system bus, without starting that service.
// It reports whether that worked.
func (s System) property(service string, path dbus.ObjectPath, iface, name string, into any) bool {
	if s.Root != "" || !s.exists(systemBusSocket) {
		return false
	}
	bus, err := dbus.SystemBus() // one connection, which the library makes again if it has ended
	if err != nil {
		return false
	}
	ctx, cancel := context.WithTimeout(context.Background(), busTimeout)
	defer cancel()
	const get = "org.freedesktop.DBus.Properties.Get"
	var value dbus.Variant
	call := bus.Object(service, path).CallWithContext(ctx, get, dbus.FlagNoAutoStart, iface, name)
	if err := call.Store(&value); err != nil {
		return false
	}
	return value.Store(into) == nil
}
