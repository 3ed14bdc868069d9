package rediscache

import (
	"crypto/cipher"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"time"

	"golang.org/x/crypto/chacha20poly1305"
)

// keyPrefix carries the format's version. A key goes on with a keyed hash of what it is for. A value
// is a nonce and then, under XChaCha20-Poly1305 bound to that key, Unix milliseconds and the contents.
const keyPrefix = "rootward:1:"

const (
	keyHashLen   = 18
	timestampLen = 8
)

type sealer struct {
	naming []byte
	aead   cipher.AEAD
}

func mac(key []byte, text string) []byte {
	h := hmac.New(sha256.New, key)
	h.Write([]byte(text))
	return h.Sum(nil)
}

func newSealer(secret string) sealer {
	aead, _ := chacha20poly1305.NewX(mac([]byte(secret), "sealing")) // fails only for a key of another size
	return sealer{mac([]byte(secret), "naming"), aead}
}

func (s sealer) key(purpose string) string {
	return keyPrefix + base64.RawURLEncoding.EncodeToString(mac(s.naming, purpose)[:keyHashLen])
}

func (s sealer) seal(key string, at time.Time, contents []byte) []byte {
	nonce := make([]byte, s.aead.NonceSize())
	rand.Read(nonce)
	plain := binary.BigEndian.AppendUint64(nil, uint64(at.UnixMilli()))
	plain = append(plain, contents...)
	return s.aead.Seal(nonce, nonce, plain, []byte(key))
}

func (s sealer) open(key string, value []byte) (at time.Time, contents []byte, ok bool) {
	n := s.aead.NonceSize()
	if len(value) < n {
		return at, nil, false
	}
	plain, err := s.aead.Open(nil, value[:n], value[n:], []byte(key))
	if err != nil || len(plain) < timestampLen {
		return at, nil, false
	}
	return time.UnixMilli(int64(binary.BigEndian.Uint64(plain))), plain[timestampLen:], true
}
