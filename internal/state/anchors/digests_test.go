package anchors

import (
	"testing"
	"time"

	"github.com/miekg/dns"
)

func TestASHA1AnchorStillWorksOnceASecondKeyIsTrusted(t *testing.T) {
	scenario(t, func(m *machine) {
		m.anchor = m.old.ToDS(dns.SHA1).String()
		m.run(time.Hour, m.old, m.next)
		time.Sleep(31 * day)
		m.run(time.Hour, m.old, m.next)
		m.want(m.run(time.Hour, m.old, m.next), "the configured key works")
		m.want(m.run(time.Hour, m.next), "so does the new one")
	})
}

func TestARevokedKeyDoesNotComeBackUnderAnotherDigest(t *testing.T) {
	scenario(t, func(m *machine) {
		m.run(time.Hour, m.old.Revoked())
		m.anchor = m.old.ToDS(dns.SHA384).String()
		m.want(!m.run(time.Hour, m.old), "the revoked key is refused")
	})
}
