package daemon

import (
	"crypto/tls"
	"fmt"
	"net/netip"

	"github.com/rootward/rootward/internal/admin"
	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/server/listeners"
)

const adminPort = 8053

// AdminAddress returns where this machine reaches the API of a daemon with this configuration, or zero if it is off.
func AdminAddress(cfg *config.Config) netip.AddrPort {
	if addrs := cfg.Admin.Listen.Expand(adminPort); addrs != nil {
		return listeners.Reachable(addrs[0])
	}
	return netip.AddrPort{}
}

func (d *Daemon) access(cfg *config.Config) admin.Access {
	return admin.Access{Token: d.adminToken(cfg), Hosts: config.Texts(cfg.Admin.Hosts)}
}

func (d *Daemon) adminToken(cfg *config.Config) string {
	if cfg.Admin.Token != "" {
		return cfg.Admin.Token
	}
	token, err := admin.EnsureToken(d.state)
	if err != nil {
		d.log.Warn("cannot keep an admin token, so the API is of no use; set admin.token or state_dir", "error", err)
	}
	return token
}

func (d *Daemon) adminTLS(cfg *config.Config) *tls.Config {
	if !cfg.Admin.TLS {
		return nil
	}
	return &tls.Config{GetCertificate: d.certificate}
}

// startAdmin fails only for an address that the user chose: resolving names matters more than the API.
func (d *Daemon) startAdmin(cfg *config.Config) (err error) {
	addrs := cfg.Admin.Listen.Expand(adminPort)
	if addrs == nil {
		return nil
	}
	defaultAddr := netip.AddrPortFrom(listeners.IPv4Loopback(), adminPort)
	d.admin, err = admin.Listen(addrs[0], d.adminTLS(cfg), d.access(cfg), d)
	switch {
	case err == nil:
		d.log.Info("listening", "protocol", "admin", "address", d.admin.Addr().String())
	case addrs[0] == defaultAddr:
		d.log.Warn("serving without the admin API", "error", err)
	default:
		return fmt.Errorf("admin.listen: %w", err)
	}
	return nil
}

func (d *Daemon) stopAdmin() {
	if d.admin != nil {
		d.admin.Close()
	}
}

// AdminAddr returns where the API is served, or zero.
func (d *Daemon) AdminAddr() netip.AddrPort {
	if d.admin == nil {
		return netip.AddrPort{}
	}
	return listeners.Reachable(d.admin.Addr())
}
