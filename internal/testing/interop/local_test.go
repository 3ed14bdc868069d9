//go:build interop

package interop

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/testing/daemontest"
	"github.com/rootward/rootward/internal/testing/netns"
)

// gist is a reply's code, AA, answer, and the authority section of a denial or a referral.
func (b bench) gist(client, server, question string) string {
	query := daemontest.Question(question)
	query.RecursionDesired = false
	query.Extra = nil
	c := dns.Client{Timeout: daemontest.Patience, Dialer: &net.Dialer{LocalAddr: &net.UDPAddr{IP: net.ParseIP(client)}}}
	m, _, err := c.Exchange(query, server)
	b.Must(err)
	if len(m.Answer) == 0 {
		m.Answer = m.Ns
	}
	var lines []string
	for _, rr := range m.Answer {
		lines = append(lines, rr.String())
	}
	slices.Sort(lines)
	return fmt.Sprint(dns.RcodeToString[m.Rcode], " aa=", m.Authoritative, lines)
}

func (b bench) agree(client, ours, theirs, names string) {
	for name := range strings.FieldsSeq(names) {
		for _, t := range []string{"A", "AAAA", "TXT", "MX", "NS", "SOA", "CNAME", "PTR", "SRV"} {
			if got, want := b.gist(client, ours, name+" "+t), b.gist(client, theirs, name+" "+t); got != want {
				b.T.Errorf("%s %s from %s:\n  ours %s\ntheirs %s", name, t, client, got, want)
			}
		}
	}
}

func (b bench) copySamples() {
	for _, name := range []string{"lan.zone", "printers.inc", "data"} {
		text, err := os.ReadFile(filepath.Join("../../../testdata/local", name))
		b.Must(err)
		b.Write(name, string(text))
	}
}

func TestAZoneFileAgainstNSD(t *testing.T) {
	b := newBench(t)
	b.copySamples()
	b.must(`sed 's/^$GENERATE.*/dhcp11 A 192.168.1.11/; s/inc office/inc office.lan./' lan.zone > nsd.zone`) // NSD lacks those forms
	port := b.freePort()
	b.Write("nsd.conf", fmt.Sprintf(`
server:
  ip-address: 127.0.0.1@%d
  zonesdir: %[2]q
  xfrdir: %[2]q
  username: ""
  database: ""
  pidfile: ""
  xfrdfile: ""
  zonelistfile: list
  rrl-ratelimit: 0
remote-control:
  control-enable: no
zone:
  name: lan
  zonefile: nsd.zone
`, port, b.Dir))
	b.spawn("nsd started", "nsd -d -c nsd.conf")
	ours := b.serve(b.upstream().String(), "local: {zones: lan.zone}")
	const names = `lan nas.lan files.lan dangling.lan no.lan x.nas.lan deep.lan b.deep.lan a.b.deep.lan
		wild.lan x.wild.lan x.y.wild.lan *.wild.lan own.wild.lan x.own.wild.lan x.pages.lan old.lan x.old.lan _tcp.lan _smb._tcp.lan
		sub.lan ns.sub.lan x.y.sub.lan dhcp11.lan office.lan laser.office.lan`
	b.agree("127.0.0.1", "127.0.0.1:"+ours.port("dns"), fmt.Sprint("127.0.0.1:", port), names)
}

// tinydns wants port 53, so this runs in a namespace. Left out are the two places
// where we differ on purpose: empty non-terminals, and following aliases.
func TestADataFileAgainstTinydns(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("tinydns sets its groups, which takes root")
	}
	if !netns.Isolated(t) {
		return
	}
	b := newBench(t)
	b.copySamples()
	b.must("ip link set lo up; tinydns-data")
	b.spawn("starting tinydns", "env ROOT=. IP=127.0.0.53 UID=0 GID=0 tinydns")
	ours := b.serve(b.upstream().String(), "local: {tinydns: data}")
	for _, client := range []string{"127.0.0.1", "127.0.0.2"} {
		b.agree(client, "127.0.0.1:"+ours.port("dns"), "127.0.0.53:53", `lan a.ns.lan mx.lan nas.lan off.lan x.wild.lan x.y.wild.lan own.wild.lan x.own.wild.lan
			split.lan inside.lan past.lan begun.lan sub.lan x.sub.lan other x.other 1.168.192.in-addr.arpa 5.1.168.192.in-addr.arpa 9.1.168.192.in-addr.arpa`)
	}
}
