package daemon

import (
	"crypto/tls"
	"errors"
	"fmt"
	"strings"

	"github.com/rootward/rootward/internal/server/certs"
	"github.com/rootward/rootward/transport"
)

func (d *Daemon) openCerts(e *engine) (err error) {
	cfg := e.cfg
	switch {
	case cfg.TLS.Cert != "":
		e.certs, err = certs.FromFiles(string(cfg.TLS.Cert), string(cfg.TLS.Key), d.cache.Replies, d.log)
		if err != nil {
			return fmt.Errorf("tls: %w", err)
		}
	case len(cfg.Listen.DoT)+len(cfg.Listen.DoH)+len(cfg.Listen.DoQ) > 0, d.first.Admin.TLS:
		e.certs = certs.SelfSigned(d.state, d.cache.Replies, d.log)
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
	name := serverName(cert)
	for _, l := range d.listeners.Endpoints() {
		if l.Protocol.Encrypted() {
			targets = append(targets, transport.Target{Protocol: l.Protocol, Addr: l.Addr, Name: name})
		}
	}
	return targets
}

// serverName returns the certificate's first name that is not a wildcard.
func serverName(cert *tls.Certificate) string {
	for _, name := range cert.Leaf.DNSNames {
		if !strings.HasPrefix(name, "*") {
			return name
		}
	}
	return "localhost" // a certificate may have only addresses, which are what clients check (RFC 9462 §4.2)
}
