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
