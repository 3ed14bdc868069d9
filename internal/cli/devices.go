package cli

import (
	"cmp"
	"net/http"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rootward/rootward/internal/admin"
	"github.com/rootward/rootward/internal/admin/devices"
)

const devicesPath = "/api/v1/devices"

func (a *App) devicesCommand() *cobra.Command {
	list := &cobra.Command{Use: "list", Short: "List the clients that have sent queries, with their names"}
	name := &cobra.Command{Use: "name ADDRESS NAME...", Short: "Give a device a name", Args: cobra.MinimumNArgs(2)}
	nameRequest := func(args []string) request {
		r := onFirstArg(http.MethodPut, devicesPath)(args)
		return withBody(r, admin.DeviceName{Name: strings.Join(args[1:], " ")})
	}
	forget := &cobra.Command{Use: "forget ADDRESS", Short: "Forget the name that you gave", Args: cobra.ExactArgs(1)}
	return group("devices", "List clients by name, and name them",
		apiCommand(a, list, fixed(http.MethodGet, devicesPath), a.showDevices),
		apiCommand(a, name, nameRequest, a.showDevice),
		apiCommand(a, forget, onFirstArg(http.MethodDelete, devicesPath), a.showDevice))
}

func (a *App) showDevices(list []devices.Device) {
	rows := []string{"ADDRESS\tNAME\tFROM\tVIEW"}
	for _, d := range list {
		cells := []string{d.Address.String(), cmp.Or(d.Name, "-"), cmp.Or(string(d.Source), "-"), d.View}
		rows = append(rows, strings.Join(cells, "\t"))
	}
	a.table(rows...)
}

func (a *App) showDevice(d devices.Device) { a.showDevices([]devices.Device{d}) }
