//go:build interop

package interop

import (
	"fmt"
	"strings"
	"testing"
)

const namedConf = `
include "feed.key";
options {
	directory "."; pid-file none; session-keyfile none;
	listen-on port %[1]d { 127.0.0.1; }; listen-on-v6 { none; };
	recursion no; dnssec-validation no;
	notify explicit; notify-delay 0; notify-source 127.0.0.1;
	allow-transfer { key feed-key; }; allow-update { key feed-key; };
};
controls { };
zone "notified.rpz" { type primary; file "notified.zone"; also-notify { 127.0.0.1 port %[2]d key feed-key; }; };
zone "polled.rpz" { type primary; file "polled.zone"; };
`

func TestPolicyZonesFromBIND(t *testing.T) {
	b := newBench(t)
	primaryPort, port, upstream := b.freePort(), b.freePort(), b.upstream().String()
	key := b.sh("tsig-keygen -a hmac-sha512 feed-key | tee feed.key")
	secret := strings.Split(key, `"`)[3]
	const head = "$TTL 60\n@ SOA localhost. admin.localhost. 1 %d 3600 86400 60\n@ NS localhost.\n"
	var rules strings.Builder
	for i := range 20_000 { // so that the transfer takes many messages
		fmt.Fprintf(&rules, "ads%d.insecure.example CNAME .\n", i)
	}
	b.Write("notified.zone", fmt.Sprintf(head, 3600)+rules.String())
	b.Write("polled.zone", fmt.Sprintf(head, 1))
	b.Write("named.conf", fmt.Sprintf(namedConf, primaryPort, port))
	named := b.spawn("all zones loaded", "named -g -d 3 -n 1 -c named.conf")
	b.Eventually(named.log.String, " running\n")

	// The primary is not in allow, and clients come from another address.
	config := fmt.Sprintf(`
listen: {dns: "127.0.0.1:%d"}
allow: 127.0.0.2
block:
  rpz:
    - {zone: notified.rpz, primaries: "127.0.0.1:%[2]d", key_file: feed.key}
    - {zone: polled.rpz, primaries: "127.0.0.1:%[2]d", key_file: feed.key}
`, port, primaryPort)
	dig := func(args string) func() string {
		return func() string { return b.sh("dig -b 127.0.0.2 @127.0.0.1 -p %d %s", port, args) }
	}
	update := func(zone, lines string) {
		b.Write("update", fmt.Sprintf("server 127.0.0.1 %d\nzone %s\n%s\nsend\n", primaryPort, zone, lines))
		b.Want(b.sh("nsupdate -k feed.key update && echo updated"), "updated")
	}
	p := b.serve(upstream, config)
	b.Eventually(p.log.String, "zone=notified.rpz. by=AXFR serial=1")
	b.Eventually(p.log.String, "zone=polled.rpz. by=AXFR serial=1")
	for range 3 {
		b.Want(dig("ads19999.insecure.example")(), "NXDOMAIN", "blocked by rpz://notified.rpz")
		b.Want(dig("new.insecure.example")(), address)
	}
	b.Want(dig("+opcode=notify notified.rpz SOA")(), "NOTIMP")

	update("notified.rpz", "del ads7.insecure.example.notified.rpz\nadd new.insecure.example.notified.rpz 60 A 192.0.2.99")
	b.Eventually(p.log.String, "zone=notified.rpz. by=IXFR serial=2")
	b.Want(dig("new.insecure.example")(), "192.0.2.99")
	b.Want(dig("ads7.insecure.example")(), address)
	b.Eventually(named.log.String, fmt.Sprintf("notify response from 127.0.0.1#%d: NOERROR", port))
	b.Want(named.log.String(), "IXFR started: TSIG feed-key (serial 1 -> 2)")

	update("polled.rpz", "add ns1.secure.example.rpz-nsdname.polled.rpz 60 CNAME .")
	b.Eventually(dig("www.secure.example"), "its name server ns1.secure.example.")
	b.Eventually(p.log.String, "zone=polled.rpz. by=IXFR serial=2")
	b.Want(p.log.String(), "!"+secret)

	p.kill()
	b.Want(b.sh("rootward config check rootward.yaml"), "20000 entries taken", "(serial 2)", "!"+secret)
	b.sh("tsig-keygen -a hmac-sha512 feed-key > feed.key")
	p = b.serve(upstream, config)
	b.Eventually(p.log.String, "BADSIG")
	b.Want(dig("new.insecure.example")(), "192.0.2.99")
	b.Want(dig("ads8.insecure.example")(), "NXDOMAIN")
}
