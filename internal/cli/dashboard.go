package cli

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/netip"

	"github.com/spf13/cobra"

	"github.com/rootward/rootward/internal/admin"
)

const sharePort = 8054

func (a *App) dashboardCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "dashboard [--share [ADDRESS]]",
		Short: "Print a link that signs in to the dashboard",
		Example: "  rootward dashboard           # for a browser on this machine\n" +
			"  rootward dashboard --share   # for a phone or another machine, until Ctrl-C",
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	share := cmd.Flags().Bool("share", false, "let other machines on this network in, until Ctrl-C")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) > 0 && !*share {
			return errors.New("dashboard takes an address only after --share")
		}
		_, client, err := a.call(cmd.Context(), request{method: http.MethodGet, path: "/api/v1/status"})
		if err != nil {
			return err
		}
		if *share {
			return a.shareDashboard(cmd.Context(), client, argOr(args, 0, ""))
		}
		fmt.Fprintln(a.Stdout, client.DashboardURL())
		a.adviseOtherMachines(client)
		return nil
	}
	return cmd
}

// adviseOtherMachines writes to stderr, so that a script gets the one link alone.
func (a *App) adviseOtherMachines(client admin.Client) {
	if !client.Addr.Addr().IsLoopback() {
		a.drawQR(client.DashboardURL())
		return
	}
	addrs := admin.PrivateAddrs()
	if len(addrs) == 0 || !a.adminListensEverywhere() {
		fmt.Fprintln(a.Stderr, `For a phone or another machine, run "rootward dashboard --share".`)
		return
	}
	client.Addr = netip.AddrPortFrom(addrs[0], client.Addr.Port())
	fmt.Fprintln(a.Stderr, "From another machine:", client.DashboardURL())
	a.drawQR(client.DashboardURL())
}

func (a *App) adminListensEverywhere() bool {
	opts, _ := a.workingOptions()
	cfg, err := opts.Sources.Load()
	if err != nil {
		return false
	}
	addrs := cfg.Admin.Listen.Expand(0)
	return len(addrs) > 0 && addrs[0].Addr().IsUnspecified()
}

func (a *App) shareDashboard(ctx context.Context, client admin.Client, address string) error {
	addr, err := shareAddress(address)
	if err != nil {
		return err
	}
	share, err := client.Share(addr)
	if err != nil {
		return fmt.Errorf("cannot share the dashboard: %w", err)
	}
	defer share.Close()
	fmt.Fprintln(a.Stdout, share.Guest.DashboardURL())
	a.drawQR(share.Guest.DashboardURL())
	fmt.Fprintln(a.Stderr, "Open that on the other machine. It is not encrypted, and works until Ctrl-C.")
	<-ctx.Done()
	return nil
}

// shareAddress reads "ADDRESS" or "ADDRESS:PORT". Given neither, it chooses, but never a public address.
func shareAddress(text string) (netip.AddrPort, error) {
	if text == "" {
		addrs := admin.PrivateAddrs()
		if len(addrs) == 0 {
			return netip.AddrPort{}, errors.New("this machine is on no private network; give an address after --share")
		}
		return netip.AddrPortFrom(addrs[0], sharePort), nil
	}
	addr, _ := netip.ParseAddrPort(text)
	if host, err := netip.ParseAddr(text); err == nil {
		addr = netip.AddrPortFrom(host, sharePort)
	}
	if !addr.IsValid() || addr.Addr().IsUnspecified() {
		const format = "--share wants one of this machine's addresses, such as 192.168.1.2:8054, not %.60q"
		return addr, fmt.Errorf(format, text)
	}
	return addr, nil
}
