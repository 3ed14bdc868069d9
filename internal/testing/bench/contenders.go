//go:build linux

package main

// contender is a resolver set up to forward the zone, with one thread. It runs in the folder of its file.
type contender struct {
	name, file, config string
	command            []string
}

func (b *bench) rootward(cacheSize string) contender {
	config := `
listen: {dns: ["127.0.0.1:53"], dot: ["127.0.0.1:853"], doq: ["127.0.0.1:853"], doh: ["127.0.0.1:443"]}
state_dir: .
admin: {token: ` + token + `}
cache: {size: ` + cacheSize + `}
network: {fallback: [], portal: "off"}
forwards: [{zone: ` + zone + `, servers: [` + upstreamAddr + `], insecure: true}]
`
	command := []string{b.binary, "serve", "--config", "conf"}
	return contender{name: "rootward", file: "conf", config: config, command: command}
}

func peers() []contender {
	return []contender{
		{name: "unbound", file: "conf", config: unboundConfig, command: []string{"unbound", "-d", "-c", "conf"}},
		{name: "bind", file: "conf", config: bindConfig, command: []string{"named", "-f", "-n", "1", "-c", "conf"}},
		{name: "kresd", file: "conf", config: kresdConfig, command: []string{"kresd", "-n", "-c", "conf"}},
		{name: "pdns", file: "recursor.conf", config: pdnsConfig, command: []string{"pdns_recursor", "--config-dir=."}},
	}
}

const unboundConfig = `server:
  interface: 127.0.0.1
  username: ""
  chroot: ""
  directory: ""
  pidfile: ""
  do-not-query-localhost: no
  msg-cache-size: 64m
  rrset-cache-size: 128m
forward-zone:
  name: ` + zone + `
  forward-addr: ` + upstreamAddr

const bindConfig = `controls {};
options { directory "."; pid-file none; session-keyfile none; listen-on { 127.0.0.1; }; listen-on-v6 { none; };
  dnssec-validation no; forward only; forwarders { ` + upstreamAddr + `; }; };`

const kresdConfig = `net.listen('127.0.0.1', 53)
cache.size = 256 * MB
policy.add(policy.all(policy.STUB('` + upstreamAddr + `')))`

const pdnsConfig = `threads=1
pdns-distributes-queries=no
socket-dir=.
security-poll-suffix=
dnssec=off
dont-query=
forward-zones-recurse=.=` + upstreamAddr
