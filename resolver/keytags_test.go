package resolver_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/testing/testnet"
)

func anchorWithTag(tag int) string {
	return fmt.Sprintf(". DS %d 13 2 %s", tag, strings.Repeat("ab", 32))
}

func TestKeyTagsAreSignalledOnceAnHourAndOnlyForAnchors(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("signed.example", "www A 192.0.2.1", testnet.Signed())
		w.ask("www.signed.example").secure()
		w.check(len(w.namesAsked(dns.TypeNULL, "")) == 0, "a signal was sent by default")

		w.restart()
		w.cfg.SignalKeyTags = true
		w.ask("www.signed.example").secure()
		got := w.namesAsked(dns.TypeNULL, "")
		w.check(len(got) == 1 && got[fmt.Sprintf("_ta-%04x.", w.Root.Key().KeyTag())], "signals: %v", got)

		w.ask("_no-such-name").nxdomain() // its proof covers the signal's name
		keys := query(". DNSKEY")
		keys.Refresh = true
		w.check(w.sent(func() { w.lookup(keys) }) == 1, "the signal was repeated at once")
		time.Sleep(time.Hour)
		w.ForgetQueries()
		w.lookup(keys)
		w.check(len(w.namesAsked(dns.TypeNULL, "_ta-")) == 1, "the signal was not repeated after an hour")
	})
}

func TestKeyTagsThatMatchNoKeyAreSignalledInOrder(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.SignalKeyTags = true
		w.cfg.TrustAnchors = []string{anchorWithTag(43547), anchorWithTag(1589), anchorWithTag(31406)}
		w.ask(". SOA").bogus()
		got := w.namesAsked(dns.TypeNULL, "")
		w.check(len(got) == 1 && got["_ta-0635-7aae-aa1b."], "signals: %v", got)
	})
}
