package daemon

import (
	"crypto/tls"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/rootward/rootward/internal/server/certs"
	"github.com/rootward/rootward/transport"
)

func (d *Daemon) openCerts(e *engine) (err error) {
	switch cfg := e.cfg; {
	case cfg.TLS.Cert != "":
		if e.certs, err = certs.FromFiles(string(cfg.TLS.Cert), string(cfg.TLS.Key), d.log); err != nil {
			return fmt.Errorf("tls: %w", err)
		}
	case len(cfg.Listen.DoT)+len(cfg.Listen.DoH)+len(cfg.Listen.DoQ) > 0:
		e.certs = certs.SelfSigned(string(cfg.StateDir), d.log)
	}
	return nil
}

func (d *Daemon) certificate(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	if store := d.engine.Load().certs; store != nil {
		return store.Current(), nil
	}
	return nil, errors.New("no certificate is configured")
}

// designated lists the encrypted listeners, for discovery.
func (d *Daemon) designated() (targets []transport.Target) {
	cert, err := d.certificate(nil)
	if err != nil {
		return nil
	}
	name := "localhost" // a certificate may have only addresses, which are what clients check (RFC 9462 §4.2)
	if i := slices.IndexFunc(cert.Leaf.DNSNames, func(n string) bool { return !strings.HasPrefix(n, "*") }); i >= 0 {
		name = cert.Leaf.DNSNames[i]
	}
	for _, l := range d.currentListeners() {
		if l.kind.protocol.Encrypted() {
			targets = append(targets, transport.Target{Protocol: l.kind.protocol, Addr: l.Addr(), Name: name})
		}
	}
	return targets
}
