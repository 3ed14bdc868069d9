package transfer

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/internal/state/statedir"
	"github.com/rootward/rootward/internal/testing/encodings"
	"github.com/rootward/rootward/wire"
)

const (
	apex   = wire.Name("\x04feed\x07example\x00")
	secret = "//8gc2VjcmV0IG9mIHRoZSB0ZXN0cw=="
)

// script is a primary's reply to each type of query. A reply is messages parted by "|". In a message, a number is an
// SOA with that serial, a word is a rule that blocks it, "-" leaves the message unsigned and "?" signs it wrongly.
type script map[uint16]string

// rig is a secondary and its one primary, on loopback.
type rig struct {
	t      *testing.T
	source Source
	dir    statedir.Dir
	now    time.Time
	script atomic.Pointer[script]
	s      *Secondary
}

func newRig(t *testing.T) *rig {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { l.Close() })
	key, _ := parseKey("feed-key:" + secret)
	r := &rig{t: t, dir: statedir.At(t.TempDir()), now: time.Now()}
	r.source = Source{Zone: apex, Primaries: []netip.AddrPort{l.Addr().(*net.TCPAddr).AddrPort()}, Key: key}
	go func() {
		for conn, err := l.Accept(); err == nil; conn, err = l.Accept() {
			r.serve(&dns.Conn{Conn: conn})
		}
	}()
	return r.open()
}

func (r *rig) open() *rig {
	r.s = Open(r.source, r.dir, new(cache.Replies), func() time.Time { return r.now })
	return r
}

func (r *rig) serve(conn *dns.Conn) {
	defer conn.Close()
	raw, _ := conn.ReadMsgHeader(nil)
	query := new(dns.Msg)
	if query.Unpack(raw) != nil || dns.TsigVerify(raw, secret, "", false) != nil {
		return
	}
	prior, unsigned := query.IsTsig().MAC, []byte(nil)
	for i, text := range strings.Split((*r.script.Load())[query.Question[0].Qtype], "|") {
		m := message(query, text)
		packed, _ := m.Pack()
		switch {
		case strings.Contains(text, "-"):
			unsigned = append(unsigned, packed...)
		case i == 0:
			packed, prior, _ = dns.TsigGenerate(m.SetTsig("feed-key.", dns.HmacSHA256, fudge, time.Now().Unix()), secret, prior, false)
		default:
			prior = signLater(m, prior, append(unsigned, packed...))
			unsigned = nil
			packed, _ = m.Pack()
		}
		if strings.Contains(text, "?") {
			packed[len(packed)-7]++ // the last byte of the MAC
		}
		_, _ = conn.Write(packed)
	}
}

// signLater follows RFC 8945 §5.3.1, and returns the MAC.
func signLater(m *dns.Msg, prior string, messages []byte) string {
	key, _ := base64.StdEncoding.DecodeString(secret)
	priorMAC, _ := hex.DecodeString(prior)
	signature := m.SetTsig("feed-key.", dns.HmacSHA256, fudge, time.Now().Unix()).IsTsig()
	mac := hmac.New(sha256.New, key)
	mac.Write(slices.Concat([]byte{0, sha256.Size}, priorMAC, messages, binary.BigEndian.AppendUint64(nil, signature.TimeSigned<<16|fudge)))
	signature.MAC = hex.EncodeToString(mac.Sum(nil))
	signature.MACSize = sha256.Size
	return signature.MAC
}

func message(query *dns.Msg, text string) *dns.Msg {
	m := new(dns.Msg).SetReply(query)
	m.Authoritative = true
	if text == "" {
		m.Rcode = dns.RcodeRefused
	}
	for word := range strings.FieldsSeq(strings.Trim(text, "-? ")) {
		line := "$ORIGIN feed.example.\n" + word + " CNAME ."
		if word[0] <= '9' {
			line = "feed.example. SOA . . " + word + " 600 60 3600 1"
		}
		rr, _ := dns.NewRR(line)
		m.Answer = append(m.Answer, rr)
	}
	return m
}

func blocked(s *Secondary) (names string) {
	f := block.Filter{Lists: []block.List{{Current: s.Current}}}
	for name := range strings.SplitSeq("abcd", "") {
		if f.Name(wire.MustName(name)).Blocked() {
			names += name
		}
	}
	return names
}

// refresh checks the names that are blocked afterwards, and a part of the error.
func (r *rig) refresh(replies script, want, wantErr string) {
	r.t.Helper()
	r.script.Store(&replies)
	err := r.s.refresh(r.t.Context(), netip.Addr{}, slog.New(slog.DiscardHandler), func() {})
	if blocked(r.s) != want || (err == nil) != (wantErr == "") || !strings.Contains(fmt.Sprint(err), wantErr) {
		r.t.Errorf("%v: blocks %q with error %v; want %q and %q", replies, blocked(r.s), err, want, wantErr)
	}
}

const qSOA, qAXFR, qIXFR = dns.TypeSOA, dns.TypeAXFR, dns.TypeIXFR

func TestChangesAreAppliedOrTheWholeZoneIsFetched(t *testing.T) {
	r := newRig(t)
	r.refresh(script{qAXFR: "4294967295|a -|B -|4294967295"}, "ab", "")
	r.refresh(script{qSOA: "4294967295"}, "ab", "")
	r.refresh(script{qSOA: "2", qIXFR: "2 4294967295 A 1 c d|1 d b 2 b|2"}, "bc", "")
	r.open().refresh(script{qSOA: "3", qIXFR: "3 2 3 d 3"}, "bcd", "")
	r.refresh(script{qSOA: "4", qIXFR: "4 a 4"}, "a", "")
	r.refresh(script{qSOA: "5", qAXFR: "5 b 5"}, "b", "")
	r.refresh(script{qSOA: "6", qIXFR: "6 5 a 6 d 6", qAXFR: "6 c 6"}, "c", "")
	r.refresh(script{qSOA: "9", qIXFR: "9 6 7 a 8 9 b 9", qAXFR: "9 d 9"}, "d", "")
	r.refresh(script{qSOA: "10", qIXFR: "10 10"}, "", "")
}

func TestABadTransferLeavesTheLastGoodCopy(t *testing.T) {
	r := newRig(t)
	r.refresh(script{qAXFR: "1 a 1"}, "a", "")
	for reply, want := range map[string]string{
		"":             "REFUSED",
		"2 b":          "closed the connection",
		"b 2":          "out of order",
		"2 b 3":        "out of order",
		"2 b 2 c":      "out of order",
		"2 b.other. 2": "outside the zone",
		"2 b| |2":      "no record",
		"2 b 2 -":      "TSIG",
		"2 b 2 ?":      "TSIG",
		"2|b -|2 ?":    "TSIG",
		"2|b 2 -":      "not signed",
		"2" + strings.Repeat("|b -", maxUnsigned+1) + "|2": "TSIG",
	} {
		r.refresh(script{qSOA: "2", qIXFR: reply, qAXFR: reply}, "a", want)
	}
	r.open().refresh(script{qSOA: "1"}, "a", "")
}

func TestALowerSerialIsTakenOnlyAfterExpiryOrFromOtherPrimaries(t *testing.T) {
	r := newRig(t)
	r.refresh(script{qAXFR: "9 a 9"}, "a", "")
	r.now = r.now.Add(50 * time.Minute)
	r.refresh(script{qSOA: "9"}, "a", "")
	r.now = r.now.Add(50 * time.Minute)
	r.open().refresh(script{qSOA: "5", qAXFR: "5 b 5"}, "a", "behind")
	r.now = r.now.Add(50 * time.Minute)
	r.refresh(script{qSOA: "5", qAXFR: "5 b 5"}, "b", "")

	refusing := newRig(t)
	refusing.script.Store(&script{})
	r.source.Primaries = append(refusing.source.Primaries, r.source.Primaries...)
	r.open().refresh(script{qSOA: "5", qAXFR: "5 c 5"}, "c", "")
}

func TestTheSOASetsTheTimers(t *testing.T) {
	r := newRig(t)
	intervals := func() string { return fmt.Sprint(r.s.interval(0), r.s.interval(2), r.s.interval(1000)) }
	got := []string{intervals()}
	r.refresh(script{qAXFR: "1 a 1"}, "a", "")
	for _, s := range []soa{r.s.have.zone.soa, {}, {Refresh: 1 << 31, Retry: 1 << 31}} {
		r.s.have.zone.soa = s
		got = append(got, intervals())
	}
	if want := []string{"5s 10s 1h0m0s", "10m0s 1m0s 1m0s", "1s 1s 1s", "24h0m0s 1h0m0s 1h0m0s"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestSizesAreBounded(t *testing.T) {
	set := wire.NewRRset(wire.Root, wire.TypeCNAME, 1, []byte(wire.Root))
	r := newRecord(wire.Root, &set)
	for _, err := range []error{
		(&zone{count: maxRecords}).add(r), (&changes{count: maxChanges}).account(r), (&changes{size: maxChangesSize}).account(r),
	} {
		if err == nil {
			t.Error("a bound was passed")
		}
	}
}

func TestNothingIsWrittenToAFolderThatAnotherHolds(t *testing.T) {
	r := newRig(t)
	holder, _ := statedir.Claim(r.dir.Path())
	defer holder.Release()
	r.dir, _ = statedir.Claim(r.dir.Path())
	r.open().refresh(script{qAXFR: "1 a 1"}, "a", "")
	if _, err := os.Stat(r.dir.Path("lists")); err == nil {
		t.Error("the copy was written")
	}
}

func TestFormat1OfAZonesCopyOpensAndADamagedOneDoesNot(t *testing.T) {
	s := Open(Source{Zone: apex}, statedir.At("../../../testdata/state/v1"), new(cache.Replies), time.Now)
	if serial, _ := s.Serial(); serial != 7 || blocked(s) != "ac" {
		t.Fatalf("serial %d blocks %q: %v", serial, blocked(s), s.unreadable)
	}
	good, _ := os.ReadFile(s.disk.path)
	for i := range good {
		flipped := slices.Clone(good)
		flipped[i]++
		for _, raw := range [][]byte{flipped, good[:i]} {
			if _, err := decodeCopy(raw); err == nil {
				t.Errorf("damage at byte %d went unnoticed", i)
			}
		}
	}
}

func TestNotifyIsTakenOnlyFromAPrimary(t *testing.T) {
	r := newRig(t)
	for _, c := range []struct{ zone, from, secret, want string }{
		{"FEED.example.", "127.0.0.1", "", "NOERROR 1"},
		{"feed.example.", "127.0.0.1", secret, "NOERROR signed 1"},
		{"feed.example.", "127.0.0.1", "b3RoZXI=", "NOTAUTH 0"},
		{"feed.example.", "127.0.0.2", secret, " 0"},
		{"other.example.", "127.0.0.1", "", " 0"},
	} {
		m, mac, got := new(dns.Msg).SetNotify(c.zone), "", ""
		packed, _ := m.Pack()
		if c.secret != "" {
			packed, mac, _ = dns.TsigGenerate(m.SetTsig("feed-key.", dns.HmacSHA256, fudge, time.Now().Unix()), c.secret, "", false)
		}
		reply := r.open().s.AnswerNotify(packed, netip.MustParseAddr(c.from))
		if m.Unpack(reply) == nil {
			got = dns.RcodeToString[m.Rcode]
		}
		if dns.TsigVerify(reply, secret, mac, false) == nil {
			got += " signed"
		}
		got = fmt.Sprint(got, " ", len(r.s.notified))
		if got != c.want {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}

func TestKeyFilesAreReadAndNeverQuoted(t *testing.T) {
	path := filepath.Join(t.TempDir(), "key")
	want, _ := parseKey("k:" + secret)
	for _, text := range []string{
		"# ours\nHMAC-SHA256:K.:" + secret + "\n",
		"// ours\nKEY \"k\" {\n\t/* a\nb */ secret \"" + secret + "\";\n\talgorithm hmac-sha256; # c\n};\n",
	} {
		for how, raw := range encodings.Variants(text) {
			_ = os.WriteFile(path, raw, 0o600)
			key, err := ReadKey(path)
			if err != nil || key.name != want.name || !hmac.Equal(key.newMAC().Sum(nil), want.newMAC().Sum(nil)) {
				t.Errorf("%s of %q: %v", how, text, err)
			}
		}
	}
	for _, text := range []string{"", "S", "hmac-md5:k:S", "S:k:hmac-sha256", "k:S!", "S..:AAAA", "k:", `key k { secret "S"; };`} {
		_ = os.WriteFile(path, []byte(strings.ReplaceAll(text, "S", "c2VjcmV0")), 0o600)
		if _, err := ReadKey(path); err == nil || strings.Contains(strings.ToLower(err.Error()), "c2vj") {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func FuzzStoredRecords(f *testing.F) {
	f.Add([]byte("\x01a\x00\x00\x05\x00\x01\x00\x00\x00\x00\x01"))
	f.Fuzz(func(t *testing.T, records []byte) {
		z := zone{records: records}
		if z.countRecords() != nil {
			return
		}
		if set := z.rules(); set.Taken+set.Skipped > z.count {
			t.Errorf("%d records made %d rules", z.count, set.Taken+set.Skipped)
		}
	})
}
