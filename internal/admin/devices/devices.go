// Package devices puts names to clients' addresses.
//
// A name that was typed comes first, then one from local data, and then one that the network's own
// resolver gives. All of it is done when the API asks, and none of it on a query's path.
package devices

import (
	"context"
	"net/netip"
	"slices"
	"strings"

	"github.com/rootward/rootward/internal/server"
	"github.com/rootward/rootward/internal/state/edits"
	"github.com/rootward/rootward/wire"
)

// Max bounds the devices that are described at once.
const Max = 4096

// Source is where a device's name came from.
type Source string

// Sources.
const (
	Typed   Source = "typed"
	Local   Source = "local"
	Network Source = "network"
)

// Device is a client.
type Device struct {
	Address netip.Addr `json:"address"`
	Name    string     `json:"name,omitempty"`
	Source  Source     `json:"source,omitempty"`
	View    string     `json:"view"`
}

// Directory names devices.
type Directory struct {
	Typed   func() edits.DeviceNames
	ViewOf  func(netip.Addr) *server.View
	Network *NetworkNames
	// Seen returns up to Max clients that have sent queries.
	Seen func(context.Context) []netip.Addr
}

// All describes the clients that have sent queries or have a typed name, sorted by address.
func (d *Directory) All(ctx context.Context) []Device {
	addrs := d.Seen(ctx)
	for addr := range d.Typed() {
		addrs = append(addrs, addr)
	}
	slices.SortFunc(addrs, netip.Addr.Compare)
	return d.Describe(ctx, slices.Compact(addrs))
}

// Named returns the addresses of the devices whose names contain text, in any letter case.
func (d *Directory) Named(ctx context.Context, text string) (addrs []netip.Addr) {
	text = strings.ToLower(text)
	for _, device := range d.All(ctx) {
		if strings.Contains(strings.ToLower(device.Name), text) {
			addrs = append(addrs, device.Address)
		}
	}
	return addrs
}

// Describe returns a device for each address. It may wait a moment for the network.
func (d *Directory) Describe(ctx context.Context, addrs []netip.Addr) []Device {
	all := make([]Device, len(addrs))
	var nameless []netip.Addr
	for i, addr := range addrs {
		all[i] = d.withoutNetwork(addr)
		if all[i].Name == "" {
			nameless = append(nameless, addr)
		}
	}
	heard := d.Network.Find(ctx, nameless)
	for i := range all {
		if name, found := heard[all[i].Address]; found {
			all[i].Name = plain(name)
			all[i].Source = Network
		}
	}
	return all
}

func (d *Directory) withoutNetwork(addr netip.Addr) Device {
	view := d.ViewOf(addr)
	if name, found := d.Typed()[addr]; found {
		return Device{Address: addr, Name: name, Source: Typed, View: view.Name}
	}
	if name := view.Local.HostName(addr); name != "" {
		return Device{Address: addr, Name: plain(name), Source: Local, View: view.Name}
	}
	return Device{Address: addr, View: view.Name}
}

// plain leaves out the final dot. Bytes that cannot be printed stay escaped.
func plain(name wire.Name) string { return strings.TrimSuffix(name.String(), ".") }
