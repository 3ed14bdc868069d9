package certs

// How a command on the daemon's machine recognises the daemon.

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"path/filepath"
	"slices"

	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/transport"
)

// SelfSignedPath returns the file in a state folder that holds the self-signed certificate without its key.
func SelfSignedPath(stateDir string) string { return filepath.Join(stateDir, publicFile) }

// Recognise returns a client's settings that accept the key of the first certificate in any of the files, whatever
// its names and dates. If none can be read, the system's authorities must vouch for the server under the name.
func Recognise(certFiles []string, name string) *tls.Config {
	var pins []string
	for _, path := range certFiles {
		if leaf := readLeaf(path); leaf != nil {
			pins = append(pins, transport.Pin(leaf))
		}
	}
	if pins == nil {
		return &tls.Config{ServerName: name}
	}
	return &tls.Config{
		InsecureSkipVerify: true, // the pin is checked instead
		VerifyConnection: func(state tls.ConnectionState) error {
			if slices.Contains(pins, transport.Pin(state.PeerCertificates[0])) {
				return nil
			}
			return &tls.CertificateVerificationError{Err: errors.New("it is not the configured certificate")}
		},
	}
}

func readLeaf(path string) *x509.Certificate {
	text, _ := files.ReadText(path, maxPEMSize)
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		if leaf, err := x509.ParseCertificate(block.Bytes); err == nil {
			return leaf
		}
	}
	return nil
}
