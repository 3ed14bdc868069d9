package certs

// A sandboxed daemon cannot read a key that is root's alone, as certbot's are. It borrows the pair from a helper
// that is started for each connection. The helper takes no request: it reads the configuration for itself.

import (
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"time"

	"github.com/rootward/rootward/internal/files"
)

const (
	borrowWithin = 5 * time.Second
	// borrowEvery is how soon a renewal is taken up, where the daemon may not even look at the files.
	borrowEvery = time.Hour
)

// ErrNotLent is wrapped by the error for a pair that could be neither read nor borrowed.
var ErrNotLent = errors.New("rootward-key.socket did not lend it")

type pair struct {
	CertFile, KeyFile string
	CertPEM, KeyPEM   []byte
	Refusal           string
}

func readPair(certFile, keyFile string) (p pair, err error) {
	p = pair{CertFile: certFile, KeyFile: keyFile}
	p.CertPEM, err = files.ReadText(certFile, maxPEMSize)
	if err == nil {
		p.KeyPEM, err = files.ReadText(keyFile, maxPEMSize)
	}
	return p, err
}

func (p *pair) parse() (*tls.Certificate, error) {
	cert, err := tls.X509KeyPair(p.CertPEM, p.KeyPEM)
	if err != nil {
		return nil, fmt.Errorf("%s and %s: %w", p.CertFile, p.KeyFile, err)
	}
	return &cert, nil
}

// Lend is the helper's side. It gives away nothing that is not a certificate with its key.
func Lend(to io.Writer, certFile, keyFile string) error {
	p, err := readPair(certFile, keyFile)
	if err == nil {
		_, err = p.parse()
	}
	if err != nil {
		return Refuse(to, err)
	}
	return json.NewEncoder(to).Encode(p)
}

// Refuse tells the daemon why it gets nothing.
func Refuse(to io.Writer, cause error) error {
	return json.NewEncoder(to).Encode(pair{Refusal: cause.Error()})
}

func borrowPair(socket, certFile, keyFile string) (p pair, err error) {
	conn, err := net.DialTimeout("unix", socket, borrowWithin)
	if err != nil {
		return p, err
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(borrowWithin))
	err = json.NewDecoder(io.LimitReader(conn, 4*maxPEMSize)).Decode(&p)
	switch {
	case err != nil:
		return p, err
	case p.Refusal != "":
		return p, errors.New(p.Refusal)
	case p.CertFile != certFile || p.KeyFile != keyFile:
		return p, errors.New("the configuration file names another pair")
	}
	return p, nil
}
