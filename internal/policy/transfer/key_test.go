package transfer

import (
	"crypto/hmac"
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"
)

// signer is the other end's idea of the key, and of the time.
type signer struct {
	name, algorithm, secret string
	ahead                   time.Duration
}

func rightSigner() signer {
	return signer{name: "feed-key.", algorithm: dns.HmacSHA256, secret: secret}
}

func (s signer) sign(m *dns.Msg, requestMAC string) (packed []byte, mac string) {
	m.SetTsig(s.name, s.algorithm, fudge, time.Now().Add(s.ahead).Unix())
	packed, mac, _ = dns.TsigGenerate(m, s.secret, requestMAC, false)
	return packed, mac
}

func feedKey() *Key {
	key, _ := parseKey("feed-key:" + secret)
	return key
}

func soaQuery() *dns.Msg { return new(dns.Msg).SetQuestion(apex.String(), dns.TypeSOA) }

func unpacked(packed []byte) *dns.Msg {
	m := new(dns.Msg)
	_ = m.Unpack(packed)
	return m
}

func checkFirst(key *Key, packed []byte, requestMAC string) error {
	return (&signatures{key: key, priorMAC: requestMAC}).check(packed, unpacked(packed))
}

func TestASignatureMustBeOfOurKeyAndOfThisTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, c := range []struct {
			rule string
			by   signer
			want error
		}{
			{"our key", rightSigner(), nil},
			{"names have no letter case", signer{"FEED-key.", "HMAC-sha256.", secret, 0}, nil},
			{"another name", signer{"other-key.", dns.HmacSHA256, secret, 0}, dns.ErrKey},
			{"another algorithm", signer{"feed-key.", dns.HmacSHA1, secret, 0}, dns.ErrKey},
			{"another secret", signer{"feed-key.", dns.HmacSHA256, "b3RoZXI=", 0}, dns.ErrSig},
			{"five minutes old", signer{"feed-key.", dns.HmacSHA256, secret, -300 * time.Second}, nil},
			{"older", signer{"feed-key.", dns.HmacSHA256, secret, -301 * time.Second}, dns.ErrTime},
			{"too far ahead", signer{"feed-key.", dns.HmacSHA256, secret, 301 * time.Second}, dns.ErrTime},
		} {
			packed, _ := c.by.sign(soaQuery(), "")
			if err := checkFirst(feedKey(), packed, ""); !errors.Is(err, c.want) {
				t.Errorf("%s: got %v, want %v", c.rule, err, c.want)
			}
		}
	})
}

func TestASignatureDoesNotOutliveAChangeToItsMessage(t *testing.T) {
	for rule, edit := range map[string]func(*dns.Msg){
		"a flag":             func(m *dns.Msg) { m.Authoritative = true },
		"the question":       func(m *dns.Msg) { m.Question[0].Name = "other.example." },
		"the time":           func(m *dns.Msg) { m.IsTsig().TimeSigned++ },
		"a second signature": func(m *dns.Msg) { m.Extra = append(m.Extra, m.Extra[0]) },
		"half the MAC":       func(m *dns.Msg) { cutMAC(m.IsTsig(), 16) },
		"no MAC":             func(m *dns.Msg) { cutMAC(m.IsTsig(), 0) },
	} {
		packed, _ := rightSigner().sign(soaQuery(), "")
		m := unpacked(packed)
		edit(m)
		packed, _ = m.Pack()
		if err := checkFirst(feedKey(), packed, ""); !errors.Is(err, dns.ErrSig) {
			t.Errorf("%s: got %v", rule, err)
		}
	}
}

func cutMAC(signature *dns.TSIG, size uint16) {
	signature.MAC = signature.MAC[:2*size]
	signature.MACSize = size
}

func TestAReplyToAnotherQueryCannotBeReplayed(t *testing.T) {
	const ours, earlier = "0123456789abcdef", "fedcba9876543210"
	for covered, want := range map[string]error{ours: nil, earlier: dns.ErrSig, "": dns.ErrSig} {
		packed, _ := rightSigner().sign(soaQuery(), covered)
		if err := checkFirst(feedKey(), packed, ours); !errors.Is(err, want) {
			t.Errorf("covering %q: got %v, want %v", covered, err, want)
		}
	}
}

func TestEachAlgorithmSignsAsOthersDo(t *testing.T) {
	for _, algorithm := range []string{dns.HmacSHA1, dns.HmacSHA224, dns.HmacSHA256, dns.HmacSHA384, dns.HmacSHA512} {
		key, err := parseKey(algorithm + ":k:" + secret)
		if err != nil {
			t.Fatal(err)
		}
		packed, _, _ := key.sign(soaQuery(), "")
		if err := dns.TsigVerify(packed, secret, "", false); err != nil {
			t.Errorf("%s: %v", algorithm, err)
		}
	}
}

func TestAKeyFileHoldsOneWholeKeyAndNothingElse(t *testing.T) {
	const statement = `key k { algorithm hmac-sha256; secret "AAAA"; };`
	for text, want := range map[string]string{
		statement + statement:  "want one key",
		statement + " more":    "want one key",
		"k:AAAA k2:AAAA":       "want one key",
		"a:hmac-sha256:k:AAAA": "want one key",
		`server k { algorithm hmac-sha256; secret AAAA; };`: "want one key",
		`key k { digest hmac-sha256; secret AAAA; };`:       "want one key",
		`key k { algorithm hmac-sha256; password AAAA; };`:  "secret is empty",
		"k:":              "secret is empty",
		"k:AAAA!":         "not base64",
		"a..b:AAAA":       "not a domain name",
		"hmac-md5:k:AAAA": "algorithm must be",
	} {
		if key, err := parseKey(text); key != nil || !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestAMissingKeyFileIsReportedAsMissing(t *testing.T) {
	if _, err := ReadKey(filepath.Join(t.TempDir(), "key")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v", err)
	}
}

// FuzzKeyFile checks that a key which is read can sign, and that an error never quotes the file.
func FuzzKeyFile(f *testing.F) {
	f.Add("HMAC-SHA512:k.:" + secret)
	f.Add("# a\nkey \"k\" { /* b */ algorithm hmac-sha1; // c\n secret \"" + secret + "\"; };")
	fixedErrors := map[string]bool{}
	for _, text := range []string{"", "a..b:AAAA", "md5:k:AAAA", "k:"} {
		_, err := parseKey(text)
		fixedErrors[err.Error()] = true
	}
	f.Fuzz(func(t *testing.T, text string) {
		key, err := parseKey(text)
		if err != nil {
			if !fixedErrors[err.Error()] {
				t.Fatalf("the error depends on the file: %v", err)
			}
			return
		}
		packed, _, err := key.sign(soaQuery(), "")
		if err := errors.Join(err, checkFirst(key, packed, "")); err != nil {
			t.Fatalf("the key does not take its own signature: %v", err)
		}
	})
}

// FuzzKeySecret checks that base64 survives each way to write a key, although "//" also starts a comment.
func FuzzKeySecret(f *testing.F) {
	f.Add([]byte("\xff\xff\xff secret"))
	f.Add([]byte("secret\xff\xff\xff"))
	f.Fuzz(func(t *testing.T, raw []byte) {
		encoded := base64.StdEncoding.EncodeToString(raw)
		want, err := newKey("k", dns.HmacSHA256, encoded)
		if err != nil {
			return
		}
		for _, format := range []string{"k:%s", "hmac-sha256:k:%s # ours", `key k{secret "%s";algorithm hmac-sha256;};`} {
			key, err := parseKey(fmt.Sprintf(format, encoded))
			if err != nil || !hmac.Equal(key.newMAC().Sum(nil), want.newMAC().Sum(nil)) {
				t.Errorf("%s with %s: another secret, or %v", format, encoded, err)
			}
		}
	})
}
