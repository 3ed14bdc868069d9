package daemon

import (
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/server/certs"
	"github.com/rootward/rootward/internal/state/statedir"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// certOpener gives an engine its certificate, if anything needs one.
type certOpener struct {
	state    statedir.Dir
	replies  *cache.Replies
	forAdmin bool // the API is served over TLS
	lender   string
	// mustStart takes a self-signed pair in place of one that cannot be borrowed: the helper needs a good file.
	mustStart bool
	log       *slog.Logger
}

func (c *certOpener) open(e *engine) (err error) {
	cfg := e.cfg
	switch {
	case cfg.TLS.Cert != "":
		e.certs, err = certs.FromFiles(string(cfg.TLS.Cert), string(cfg.TLS.Key), c.lender, c.replies, c.log)
		if c.mustStart && errors.Is(err, certs.ErrNotLent) {
			c.log.Error("using a self-signed certificate until the configuration has been mended", "error", err)
			e.certs = certs.SelfSigned(c.state, c.replies, c.log)
			return nil
		}
		if err != nil {
			return fmt.Errorf("tls: %w", err)
		}
	case len(cfg.Listen.DoT)+len(cfg.Listen.DoH)+len(cfg.Listen.DoQ) > 0, c.forAdmin:
		e.certs = certs.SelfSigned(c.state, c.replies, c.log)
	}
	return nil
}

func (l *listening) certificate(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	if store := l.engine.Load().certs; store != nil {
		return store.Current(), nil
	}
	return nil, errors.New("no certificate is configured")
}

// designated lists the encrypted listeners, for discovery.
func (l *listening) designated() (targets []transport.Target) {
	cert, err := l.certificate(nil)
	if err != nil {
		return nil
	}
	name := serverName(cert)
	for _, open := range l.set.Endpoints() {
		if open.Protocol.Encrypted() {
			targets = append(targets, transport.Target{Protocol: open.Protocol, Addr: open.Addr, Name: name})
		}
	}
	return targets
}

// isOnCertificate reports whether the encrypted listeners' certificate lists the name itself.
func (l *listening) isOnCertificate(name wire.Name) bool {
	cert, err := l.certificate(nil)
	if err != nil {
		return false
	}
	return slices.ContainsFunc(cert.Leaf.DNSNames, func(text string) bool {
		listed, err := wire.ParseName(text)
		return err == nil && listed == name
	})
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
