package server

import (
	"fmt"
	"strings"
	"testing"

	"github.com/miekg/dns"
)

func TestTheRootsServersAreGivenWithoutRD(t *testing.T) {
	r := newRig(t)
	if m := r.ask(". NS nord"); m.Rcode != dns.RcodeSuccess || len(m.Answer) == 0 {
		t.Errorf("dig +trace cannot begin with %v", m)
	}
	if m := r.ask("example NS nord"); m.Rcode != dns.RcodeRefused {
		t.Errorf("another name was looked up without RD: %v", m)
	}
}

func TestAClientWithoutEDNSGetsTheAddressesThatFit(t *testing.T) {
	r := newRig(t)
	var pool strings.Builder
	for i := range 40 {
		fmt.Fprintf(&pool, "www A 192.0.2.%d\n", i)
	}
	r.Zone("pool.example", pool.String())
	for range 3 { // fetched, cached, packed
		m := r.ask("www.pool.example A")
		m.Compress = true
		if !m.Truncated || len(m.Answer) != 29 || m.Len() > dns.MinMsgSize {
			t.Errorf("got %d bytes: %v", m.Len(), m)
		}
	}
}
