package transport

import (
	"bytes"
	"crypto/sha256"
	"crypto/sha512"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"fmt"

	"github.com/rootward/rootward/wire"
)

// Trust says which certificates a server may present. The zero value wants one
// for Target.Name from the system's roots. Of Pin, TLSA and Anyone, the first that is set decides.
type Trust struct {
	// Roots replaces the system's roots.
	Roots *x509.CertPool
	// Pin accepts the one public key that it is the Pin of, whoever signed it (RFC 7858 §4.2).
	Pin string
	// TLSA is the bytes of a wire.Records of validated TLSA records (RFC 7671).
	TLSA string
	// Anyone accepts every certificate. That hides queries from a passive listener only (RFC 9539).
	Anyone bool
}

// Pin returns the SHA-256 digest of a certificate's public key, in base64.
func Pin(cert *x509.Certificate) string {
	digest := sha256.Sum256(cert.RawSubjectPublicKeyInfo)
	return base64.StdEncoding.EncodeToString(digest[:])
}

// tlsConfig checks in VerifyConnection, which also runs when a session is resumed.
func (t Target) tlsConfig(sessions tls.ClientSessionCache, protocols ...string) *tls.Config {
	return &tls.Config{
		ServerName:         t.serverName(),
		NextProtos:         protocols,
		MinVersion:         tls.VersionTLS12,
		InsecureSkipVerify: true,
		ClientSessionCache: sessionsOf{sessions, t.String()},
		VerifyConnection: func(state tls.ConnectionState) error {
			if err := t.Trust.verify(state.PeerCertificates, t.serverName()); err != nil {
				return &tls.CertificateVerificationError{UnverifiedCertificates: state.PeerCertificates, Err: err}
			}
			return nil
		},
	}
}

// sessionsOf keeps one target's sessions apart from those of other ports and protocols under the same name.
type sessionsOf struct {
	cache  tls.ClientSessionCache
	prefix string
}

func (s sessionsOf) Get(key string) (*tls.ClientSessionState, bool) {
	return s.cache.Get(s.prefix + key)
}
func (s sessionsOf) Put(key string, state *tls.ClientSessionState) { s.cache.Put(s.prefix+key, state) }

func (t Trust) verify(chain []*x509.Certificate, name string) error {
	switch {
	case len(chain) == 0:
		return errors.New("there is no certificate")
	case t.Pin != "":
		if Pin(chain[0]) != t.Pin {
			return fmt.Errorf("its key has the pin %s, not %s", Pin(chain[0]), t.Pin)
		}
		return nil
	case t.TLSA != "":
		for record := range wire.Records(t.TLSA).All {
			if UsableTLSA(record) && t.satisfies(record, chain, name) {
				return nil
			}
		}
		return errors.New("it matches none of the server's TLSA records")
	case t.Anyone:
		return nil
	}
	_, err := verifyChain(chain, name, t.Roots)
	return err
}

func verifyChain(chain []*x509.Certificate, name string, roots *x509.CertPool) ([][]*x509.Certificate, error) {
	opts := x509.VerifyOptions{DNSName: name, Roots: roots, Intermediates: x509.NewCertPool()}
	for _, cert := range chain[1:] {
		opts.Intermediates.AddCert(cert)
	}
	return chain[0].Verify(opts)
}

// Where the fields of a TLSA record are (RFC 6698 §2.1).
const (
	tlsaUsage = iota
	tlsaSelector
	tlsaMatching
	tlsaData
)

// Selectors, which say what part of a certificate a record describes.
const (
	selectCertificate = iota
	selectPublicKey
)

// Matching types, which say how a record holds that part.
const (
	matchWhole = iota
	matchSHA256
	matchSHA512
)

// Certificate usages (RFC 7218).
const (
	usagePKIXAnchor = iota
	usagePKIXLeaf
	usageDANEAnchor
	usageDANELeaf
)

// UsableTLSA reports whether a TLSA record's usage, selector and matching type are all known.
func UsableTLSA(rdata []byte) bool {
	return len(rdata) > tlsaData &&
		rdata[tlsaUsage] <= usageDANELeaf &&
		rdata[tlsaSelector] <= selectPublicKey &&
		rdata[tlsaMatching] <= matchSHA512
}

func (t Trust) satisfies(record []byte, chain []*x509.Certificate, name string) bool {
	switch record[tlsaUsage] {
	case usageDANELeaf: // neither its names nor its dates count (RFC 7671 §5.1)
		return describes(record, chain[0])
	case usageDANEAnchor:
		anchors := x509.NewCertPool()
		for _, cert := range chain {
			if describes(record, cert) {
				anchors.AddCert(cert)
			}
		}
		_, err := verifyChain(chain, name, anchors)
		return err == nil
	}
	paths, _ := verifyChain(chain, name, t.Roots)
	wantLeaf := record[tlsaUsage] == usagePKIXLeaf
	for _, path := range paths {
		for i, cert := range path {
			isLeaf := i == 0
			if isLeaf == wantLeaf && describes(record, cert) {
				return true
			}
		}
	}
	return false
}

func describes(record []byte, cert *x509.Certificate) bool {
	selected := cert.Raw
	if record[tlsaSelector] == selectPublicKey {
		selected = cert.RawSubjectPublicKeyInfo
	}
	switch record[tlsaMatching] {
	case matchSHA256:
		selected = new(sha256.Sum256(selected))[:]
	case matchSHA512:
		selected = new(sha512.Sum512(selected))[:]
	}
	return bytes.Equal(selected, record[tlsaData:])
}
