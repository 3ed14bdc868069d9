package edits

import (
	"maps"
	"net/netip"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	maxDeviceNames   = 4096
	maxDeviceNameLen = 64
)

// DeviceNames is the names that were typed for clients.
type DeviceNames map[netip.Addr]string

// DeviceNames returns them. Do not write to them.
func (s *Store) DeviceNames() DeviceNames { return *s.devices.Load() }

// NameDevice gives a client a name, in place of any that it has.
func (s *Store) NameDevice(addr netip.Addr, name string) error {
	name = strings.TrimSpace(name)
	length := utf8.RuneCountInString(name)
	if length == 0 || length > maxDeviceNameLen {
		return invalid("a device's name has 1 to %d characters", maxDeviceNameLen)
	}
	if !utf8.ValidString(name) || strings.ContainsFunc(name, disturbsDisplay) {
		return invalid("%q is not one line of plain text", name)
	}
	return s.changeDevices(func(names DeviceNames) { names[addr] = name })
}

// disturbsDisplay knows the characters that would change how the text around a name is shown.
func disturbsDisplay(c rune) bool {
	return unicode.In(c, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control)
}

// ForgetDevice removes a client's typed name, if it has one.
func (s *Store) ForgetDevice(addr netip.Addr) error {
	return s.changeDevices(func(names DeviceNames) { delete(names, addr) })
}

func (s *Store) changeDevices(edit func(DeviceNames)) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	next := DeviceNames{}
	maps.Copy(next, s.DeviceNames())
	edit(next)
	if len(next) > maxDeviceNames {
		return invalid("there may be %d typed names; put more in a hosts file", maxDeviceNames)
	}
	if err := s.devicesFile.Save(next); err != nil {
		return err
	}
	s.devices.Store(&next)
	return nil
}
