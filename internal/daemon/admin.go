package daemon

import (
	"crypto/tls"
	"fmt"
	"log/slog"
	"net/netip"

	"github.com/rootward/rootward/internal/admin"
	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/server/listeners"
	"github.com/rootward/rootward/internal/state/statedir"
)

const adminPort = 8053

// AdminAddress returns where this machine reaches the API of a daemon with this configuration, or zero if it is off.
func AdminAddress(cfg *config.Config) netip.AddrPort {
	if addrs := cfg.Admin.Listen.Expand(adminPort); addrs != nil {
		return listeners.Reachable(addrs[0])
	}
	return netip.AddrPort{}
}

// adminAPI serves the API, and says who may use it.
type adminAPI struct {
	state       statedir.Dir
	certificate func(*tls.ClientHelloInfo) (*tls.Certificate, error)
	log         *slog.Logger

	server *admin.Server // nil while it is off
}

func (a *adminAPI) access(cfg *config.Config) admin.Access {
	return admin.Access{Token: a.token(cfg), Hosts: config.Texts(cfg.Admin.Hosts)}
}

func (a *adminAPI) token(cfg *config.Config) string {
	if cfg.Admin.Token != "" {
		return cfg.Admin.Token
	}
	token, err := admin.EnsureToken(a.state)
	if err != nil {
		a.log.Warn("cannot keep an admin token, so the API is of no use; set admin.token or state_dir", "error", err)
	}
	return token
}

func (a *adminAPI) tlsConfig(cfg *config.Config) *tls.Config {
	if !cfg.Admin.TLS {
		return nil
	}
	return &tls.Config{GetCertificate: a.certificate}
}

// start fails only for an address that the user chose: resolving names matters more than the API.
func (a *adminAPI) start(cfg *config.Config, operated admin.Daemon) (err error) {
	addrs := cfg.Admin.Listen.Expand(adminPort)
	if addrs == nil {
		return nil
	}
	defaultAddr := netip.AddrPortFrom(listeners.IPv4Loopback(), adminPort)
	a.server, err = admin.Listen(addrs[0], a.tlsConfig(cfg), a.access(cfg), operated)
	switch {
	case err == nil:
		a.log.Info("listening", "protocol", "admin", "address", a.server.Addr().String())
	case addrs[0] == defaultAddr:
		a.log.Warn("serving without the admin API", "error", err)
	default:
		return fmt.Errorf("admin.listen: %w", err)
	}
	return nil
}

// configure takes up the token and the hosts of a new configuration.
func (a *adminAPI) configure(cfg *config.Config) {
	if a.server != nil {
		a.server.SetAccess(a.access(cfg))
	}
}

func (a *adminAPI) stop() {
	if a.server != nil {
		a.server.Close()
	}
}

// addr returns where the API is served, or zero.
func (a *adminAPI) addr() netip.AddrPort {
	if a.server == nil {
		return netip.AddrPort{}
	}
	return listeners.Reachable(a.server.Addr())
}
