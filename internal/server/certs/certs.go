// Package certs supplies the listeners' certificate: from files that may change, or self-signed.
package certs

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"os"
	"regexp"
	"slices"
	"sync"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/internal/live"
	"github.com/rootward/rootward/internal/state/statedir"
	"github.com/rootward/rootward/transport"
)

const (
	maxPEMSize     = 4 << 20
	readAgainAfter = 5 * time.Second
	// selfSignedFile holds the certificate and its key together, so that one write replaces both.
	selfSignedFile = "self-signed.pem"
	publicFile     = "self-signed.crt"
	selfSignedFor  = 10 * 365 * 24 * time.Hour
)

// Store holds one certificate, and reads it again when its files change.
type Store struct {
	certFile, keyFile string
	lender            string // the socket of the helper, if there is one
	selfSigned        bool
	dir               statedir.Dir // where a self-signed pair is kept
	log               *slog.Logger

	cert *live.Value[tls.Certificate] // some answers depend on its names

	mu    sync.Mutex
	stamp fileStamp
	// borrowed is when the helper was last asked. It is zero if the files could be read.
	borrowed time.Time
	// unread is when the files could last not be opened, or zero. They are tried again though they stay the same.
	unread time.Time
}

// fileStamp is the two files at one time. A missing one is nil.
type fileStamp struct{ cert, key fs.FileInfo }

// FromFiles reads a certificate and its key. If it may not, it borrows them at the socket lender, if that is set.
func FromFiles(certFile, keyFile, lender string, replies *cache.Replies, log *slog.Logger) (*Store, error) {
	cert := live.NewValue[tls.Certificate](replies, nil)
	s := &Store{certFile: certFile, keyFile: keyFile, lender: lender, log: log, cert: cert}
	return s, s.load()
}

// SelfSigned returns a store for a pair kept in dir. It is empty until Prepare.
func SelfSigned(dir statedir.Dir, replies *cache.Replies, log *slog.Logger) *Store {
	path := dir.Path(selfSignedFile)
	cert := live.NewValue[tls.Certificate](replies, nil)
	return &Store{certFile: path, keyFile: path, selfSigned: true, dir: dir, log: log, cert: cert}
}

// Prepare reads or makes a self-signed pair, and logs its pin.
func (s *Store) Prepare() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.selfSigned {
		return nil
	}
	if err := s.load(); err != nil {
		if s.stamp.cert != nil {
			return fmt.Errorf("%w; remove the file to have a new pair made", err)
		}
		s.create()
	}
	s.log.Info("using a self-signed certificate; clients can trust its pin or its file",
		"pin", transport.Pin(s.cert.Load().Leaf), "file", s.dir.Path(publicFile))
	return nil
}

func (s *Store) create() {
	names := []string{"localhost", "127.0.0.1", "::1"}
	if host, err := os.Hostname(); err == nil && host != "localhost" {
		names = append(names, host)
	}
	s.cert.Store(Generate(names...))
	err := s.save()
	s.stamp = s.stat()
	if err != nil {
		s.log.Warn("the self-signed certificate cannot be kept, so its pin will change at the next start",
			"error", err)
	}
}

func (s *Store) save() error {
	if err := s.dir.Writable(); err != nil {
		return err
	}
	certPEM, keyPEM := Encode(s.cert.Load())
	if err := files.Replace(s.certFile, append(certPEM, keyPEM...), 0o600); err != nil {
		return err
	}
	return files.Replace(s.dir.Path(publicFile), certPEM, 0o644)
}

func (s *Store) stat() (stamp fileStamp) {
	stamp.cert, _ = os.Stat(s.certFile)
	stamp.key, _ = os.Stat(s.keyFile)
	return stamp
}

func (s *Store) load() error {
	s.stamp = s.stat()
	p, err := readPair(s.certFile, s.keyFile)
	s.borrowed = time.Time{}
	if err != nil && s.lender != "" { // a folder that the sandbox hides looks empty
		s.borrowed = time.Now()
		readErr := err
		p, err = borrowPair(s.lender, s.certFile, s.keyFile)
		if err != nil {
			err = fmt.Errorf("%w, and %w: %w", readErr, ErrNotLent, err)
		}
	}
	if err != nil {
		return err
	}
	cert, err := p.parse()
	if err != nil {
		return err
	}
	if old := s.cert.Load(); old == nil || !slices.EqualFunc(old.Certificate, cert.Certificate, bytes.Equal) {
		s.cert.Store(cert)
	}
	return nil
}

// Current returns the certificate. If its files have changed but do not make a pair, the last good one stays.
func (s *Store) Current() *tls.Certificate {
	stamp := s.stat()
	s.mu.Lock()
	defer s.mu.Unlock()
	old := s.cert.Load()
	isDue := !s.borrowed.IsZero() && time.Since(s.borrowed) >= borrowEvery
	isDue = isDue || (!s.unread.IsZero() && time.Since(s.unread) >= readAgainAfter)
	if files.Unchanged(stamp.cert, s.stamp.cert) && files.Unchanged(stamp.key, s.stamp.key) && !isDue {
		return old
	}
	err := s.load()
	isSameTrouble := !s.unread.IsZero() && files.MayPass(err)
	s.unread = time.Time{}
	if files.MayPass(err) {
		s.unread = time.Now()
	}
	if err != nil && !isSameTrouble {
		s.log.Warn("keeping the old certificate", "error", err)
	}
	if s.cert.Load() != old {
		s.log.Info("loaded a new certificate", "expires", s.cert.Load().Leaf.NotAfter)
	}
	return s.cert.Load()
}

// Generate makes a self-signed certificate for host names and addresses.
func Generate(names ...string) *tls.Certificate {
	template := &x509.Certificate{
		Subject:               pkix.Name{CommonName: "Rootward"},
		NotBefore:             time.Now().Add(-24 * time.Hour),
		NotAfter:              time.Now().Add(selfSignedFor),
		KeyUsage:              x509.KeyUsageDigitalSignature,
		ExtKeyUsage:           []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
		BasicConstraintsValid: true,
	}
	for _, name := range names {
		if ip := net.ParseIP(name); ip != nil {
			template.IPAddresses = append(template.IPAddresses, ip)
		} else if isHostName(name) {
			template.DNSNames = append(template.DNSNames, name)
		}
	}
	// None of these can fail for a P-256 key and names in ASCII.
	key, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	der, _ := x509.CreateCertificate(rand.Reader, template, template, &key.PublicKey, key)
	leaf, _ := x509.ParseCertificate(der)
	return &tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key, Leaf: leaf}
}

func isHostName(name string) bool {
	return regexp.MustCompile(`^[A-Za-z0-9_-]+(\.[A-Za-z0-9_-]+)*$`).MatchString(name)
}

// Encode returns a certificate from Generate, and its key, as PEM.
func Encode(cert *tls.Certificate) (certPEM, keyPEM []byte) {
	key, _ := x509.MarshalPKCS8PrivateKey(cert.PrivateKey)
	certPEM = pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert.Certificate[0]})
	keyPEM = pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})
	return certPEM, keyPEM
}

// ReadPool reads a file of certificate authorities. An empty path gives nil: the system's.
func ReadPool(path string) (*x509.CertPool, error) {
	if path == "" {
		return nil, nil
	}
	text, err := files.ReadText(path, maxPEMSize)
	if err != nil {
		return nil, err
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(text) {
		return nil, fmt.Errorf("%s holds no certificate in PEM form", path)
	}
	return pool, nil
}
