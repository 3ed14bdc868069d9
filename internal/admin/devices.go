package admin

import (
	"net/http"
	"net/netip"
	"strings"

	"github.com/rootward/rootward/internal/admin/devices"
)

// DeviceName is the body of a request to name a device.
type DeviceName struct {
	Name string `json:"name"`
}

func (s *Server) listDevices(r *http.Request) ([]devices.Device, error) {
	texts := r.URL.Query()["address"] // the limit on a header's size bounds them
	if texts == nil {
		return s.daemon.Devices().All(r.Context()), nil
	}
	addrs := make([]netip.Addr, len(texts))
	for i, text := range texts {
		addr, err := parseDeviceAddress(text)
		if err != nil {
			return nil, err
		}
		addrs[i] = addr
	}
	return s.daemon.Devices().Describe(r.Context(), addrs), nil
}

func (s *Server) nameDevice(r *http.Request) (devices.Device, error) {
	body, err := readJSON[DeviceName](r)
	if err != nil {
		return devices.Device{}, err
	}
	return s.changeDevice(r, func(addr netip.Addr) error { return s.daemon.Edits().NameDevice(addr, body.Name) })
}

func (s *Server) forgetDevice(r *http.Request) (devices.Device, error) {
	return s.changeDevice(r, s.daemon.Edits().ForgetDevice)
}

func (s *Server) changeDevice(r *http.Request, change func(netip.Addr) error) (devices.Device, error) {
	addr, err := parseDeviceAddress(r.PathValue("address"))
	if err != nil {
		return devices.Device{}, err
	}
	if err := change(addr); err != nil {
		return devices.Device{}, err
	}
	return s.daemon.Devices().Describe(r.Context(), []netip.Addr{addr})[0], nil
}

// parseDeviceAddress returns an address in the form in which queries are recorded.
func parseDeviceAddress(text string) (netip.Addr, error) {
	addr, err := netip.ParseAddr(strings.Trim(text, " []"))
	if err != nil {
		return addr, fail(http.StatusBadRequest, "%.60q is not an address such as 192.168.1.20", text)
	}
	return addr.Unmap().WithZone(""), nil
}
