//go:build linux

package main

import (
	"math"

	"github.com/rootward/rootward/internal/server/certs"
)

// transports measures hits over connections.
func (b *bench) transports() error {
	columns := []column{{"hits/CPU-s: TCP", 0}, {"DoT", 0}, {"DoH", 0}}
	return b.compare(b.withEncryption(), columns, func(c contender, p process) ([]float64, error) {
		if _, err := b.offer(hits("-n 2 -q 100")); err != nil {
			return nil, err
		}
		figures := []float64{math.NaN(), math.NaN(), math.NaN()}
		modes := []string{"-m tcp", "-m dot", dohOptions}
		if c.name == "pdns" {
			modes = modes[:1] // Debian's has no encrypted listeners
		}
		for i, mode := range modes {
			_, perCPU, err := b.costOf(p, hits("-l 3 -c 8 -q 64 "+mode))
			if err != nil {
				return nil, err
			}
			figures[i] = perCPU
		}
		return figures, nil
	})
}

// withEncryption returns the forwarders, with the peers set up for DoT and DoH and for many queries on a connection.
func (b *bench) withEncryption() []contender {
	cert, key := certs.Encode(certs.Generate(serverAddr))
	files := map[string]string{"cert.pem": string(cert), "key.pem": string(key)}
	configs := map[string]string{
		"unbound": unboundEncrypted,
		"bind":    bindEncrypted,
		"kresd":   kresdEncrypted,
		"pdns":    pdnsConfig + "\nmax-concurrent-requests-per-tcp-connection=1000",
	}
	all := b.forwarders("64MiB")
	for i, c := range all {
		all[i].otherFiles = files
		if config, isPeer := configs[c.name]; isPeer {
			all[i].config = config
		}
	}
	return all
}

const unboundEncrypted = unboundConfig + `
server:
  interface: 127.0.0.1@853
  interface: 127.0.0.1@443
  incoming-num-tcp: 100
  tls-service-key: key.pem
  tls-service-pem: cert.pem`

const bindEncrypted = `controls {};
tls own { key-file "key.pem"; cert-file "cert.pem"; };
options { ` + bindBase + bindForwarding + `
  listen-on port 853 tls own { 127.0.0.1; }; listen-on port 443 tls own http default { 127.0.0.1; }; };`

const kresdEncrypted = kresdConfig + `
net.listen('127.0.0.1', 853, {kind = 'tls'})
net.listen('127.0.0.1', 443, {kind = 'doh2'})
net.tls('cert.pem', 'key.pem')`
