package transfer

import (
	"crypto/hmac"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"regexp"
	"strings"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/wire"
)

const (
	maxKeyFileSize = 16 << 10
	fudge          = 300 // seconds by which the two clocks may differ (RFC 8945 §10)
)

// Key is a TSIG key. Its secret is held in a closure, where printing cannot reach it.
type Key struct {
	name      wire.Name
	algorithm string
	newMAC    func() hash.Hash
}

// ReadKey reads a file that holds one of BIND's key statements, or [algorithm:]name:secret.
// No error quotes the file, since any word in it may be the secret.
func ReadKey(path string) (*Key, error) {
	text, err := files.ReadText(path, maxKeyFileSize)
	if err != nil {
		return nil, err
	}
	key, err := parseKey(string(text))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return key, nil
}

func parseKey(text string) (*Key, error) {
	words := keyWords(text)
	if len(words) == 1 {
		switch parts := strings.Split(words[0], ":"); len(parts) {
		case 2:
			return newKey(parts[0], "hmac-sha256", parts[1])
		case 3:
			return newKey(parts[1], parts[0], parts[2])
		}
	}
	fields := map[string]string{}
	for i := 0; i+1 < len(words); i += 2 {
		fields[strings.ToLower(words[i])] = words[i+1]
	}
	if len(words) != 6 || fields["key"] == "" || fields["algorithm"] == "" {
		return nil, errors.New("want one key statement as tsig-keygen writes it, or algorithm:name:secret")
	}
	return newKey(fields["key"], fields["algorithm"], fields["secret"])
}

// keyWords drops comments, punctuation and quotes. Inside a word, "//" is base64 and starts no comment.
func keyWords(text string) (words []string) {
	const comment, word = `#.*|//.*|(?s:/\*.*?\*/)`, `"[^"]*"|[^\s{};"]+`
	for _, match := range regexp.MustCompile(comment+"|("+word+")").FindAllStringSubmatch(text, -1) {
		if match[1] != "" {
			words = append(words, strings.Trim(match[1], `"`))
		}
	}
	return words
}

func newKey(name, algorithm, encoded string) (*Key, error) {
	owner, err := wire.ParseName(name)
	if err != nil {
		return nil, errors.New("the key's name is not a domain name")
	}
	algorithm = dns.CanonicalName(algorithm)
	digest := map[string]func() hash.Hash{
		dns.HmacSHA1:   sha1.New,
		dns.HmacSHA224: sha256.New224,
		dns.HmacSHA256: sha256.New,
		dns.HmacSHA384: sha512.New384,
		dns.HmacSHA512: sha512.New,
	}[algorithm]
	if digest == nil {
		return nil, errors.New("the algorithm must be hmac-sha1, hmac-sha224, hmac-sha256, hmac-sha384 or hmac-sha512")
	}
	secret, err := base64.StdEncoding.DecodeString(strings.Join(strings.Fields(encoded), ""))
	if err != nil || len(secret) == 0 {
		return nil, errors.New("the secret is empty, or not base64")
	}
	return &Key{name: owner, algorithm: algorithm, newMAC: func() hash.Hash { return hmac.New(digest, secret) }}, nil
}

// sign packs m with a signature, and returns its MAC too. A reply covers the MAC of its request.
func (k *Key) sign(m *dns.Msg, requestMAC string) (packed []byte, mac string, err error) {
	m.SetTsig(k.name.String(), k.algorithm, fudge, time.Now().Unix())
	return dns.TsigGenerateWithProvider(m, &signatures{key: k}, requestMAC, false)
}

// maxUnsigned is how many messages of a transfer may lie between two signed ones (RFC 8945 §5.3.1).
const maxUnsigned = 99

// signatures checks a series of messages. It is a dns.TsigProvider because
// those of miekg/dns cannot cover unsigned messages with the next signature.
type signatures struct {
	key      *Key
	priorMAC string // in hex
	checked  int
	unsigned [][]byte
}

// check takes the next message, both as it came and unpacked.
func (s *signatures) check(packed []byte, m *dns.Msg) error {
	signature := m.IsTsig()
	if signature == nil {
		if s.checked == 0 || len(s.unsigned) == maxUnsigned {
			return dns.ErrNoSig
		}
		s.unsigned = append(s.unsigned, packed)
		return nil
	}
	if err := dns.TsigVerifyWithProvider(packed, s, s.priorMAC, s.checked > 0); err != nil {
		return err
	}
	s.priorMAC = signature.MAC
	s.unsigned = nil
	s.checked++
	return nil
}

// Generate implements dns.TsigProvider.
func (s *signatures) Generate(covered []byte, _ *dns.TSIG) ([]byte, error) {
	mac := s.key.newMAC()
	afterPrior := 2 + hex.DecodedLen(len(s.priorMAC)) // its length, and itself
	mac.Write(covered[:afterPrior])
	for _, message := range s.unsigned {
		mac.Write(message)
	}
	mac.Write(covered[afterPrior:])
	return mac.Sum(nil), nil
}

// Verify implements dns.TsigProvider.
func (s *signatures) Verify(covered []byte, signature *dns.TSIG) error {
	name, _ := wire.ParseName(signature.Hdr.Name)
	if name != s.key.name || dns.CanonicalName(signature.Algorithm) != s.key.algorithm {
		return dns.ErrKey
	}
	want, _ := s.Generate(covered, signature)
	got, _ := hex.DecodeString(signature.MAC) // miekg/dns wrote the hex
	if !hmac.Equal(got, want) {
		return dns.ErrSig
	}
	return nil
}
