//go:build linux

package main

// contender is a resolver with one thread. It runs in the folder of its files. Those made here forward the zone.
type contender struct {
	name, file, config string
	command            []string
	otherFiles         map[string]string
}

func rootwardBase(cacheSize string) string {
	return `
listen: {dns: ["127.0.0.1:53"], dot: ["127.0.0.1:853"], doq: ["127.0.0.1:853"], doh: ["127.0.0.1:443"]}
state_dir: .
admin: {token: ` + token + `}
cache: {size: ` + cacheSize + `}
network: {fallback: [], portal: "off"}
`
}

const forwardedZone = `forwards: [{zone: ` + zone + `, servers: [` + upstreamAddr + `], insecure: true}]`

func (b *bench) rootward(cacheSize string) contender {
	config := rootwardBase(cacheSize) + forwardedZone
	command := []string{b.binary, "serve", "--config", "conf"}
	return contender{name: "rootward", file: "conf", config: config, command: command}
}

// forwarders returns Rootward and then the peers.
func (b *bench) forwarders(cacheSize string) []contender {
	return []contender{
		b.rootward(cacheSize),
		{name: "unbound", file: "conf", config: unboundConfig, command: []string{"unbound", "-d", "-c", "conf"}},
		{name: "bind", file: "conf", config: bindConfig, command: []string{"named", "-f", "-n", "1", "-c", "conf"}},
		{name: "kresd", file: "conf", config: kresdConfig, command: []string{"kresd", "-n", "-c", "conf"}},
		{name: "pdns", file: "recursor.conf", config: pdnsConfig, command: []string{"pdns_recursor", "--config-dir=."}},
	}
}

const unboundBase = `server:
  interface: 127.0.0.1
  username: ""
  chroot: ""
  directory: ""
  pidfile: ""
  do-not-query-localhost: no
  msg-cache-size: 64m
  rrset-cache-size: 128m`

const unboundConfig = unboundBase + `
forward-zone:
  name: ` + zone + `
  forward-addr: ` + upstreamAddr

const bindBase = `directory "."; pid-file none; session-keyfile none;
  listen-on { 127.0.0.1; }; listen-on-v6 { none; };`

const bindForwarding = `
  dnssec-validation no; forward only; forwarders { ` + upstreamAddr + `; };`

const bindConfig = `controls {};
options { ` + bindBase + bindForwarding + ` };`

const kresdConfig = `net.listen('127.0.0.1', 53)
cache.size = 256 * MB
policy.add(policy.all(policy.STUB('` + upstreamAddr + `')))`

const pdnsBase = `threads=1
pdns-distributes-queries=no
socket-dir=.
security-poll-suffix=
dont-query=`

const pdnsConfig = pdnsBase + `
dnssec=off
forward-zones-recurse=.=` + upstreamAddr
