package cli

import (
	"testing"

	"github.com/rootward/rootward/internal/server/certs"
	"github.com/rootward/rootward/internal/testing/daemontest"
)

func TestCommandsWorkAgainstAnAPIWithTLS(t *testing.T) {
	r := daemontest.New(t)
	certPEM, keyPEM := certs.Encode(certs.Generate("dns.example")) // not the address that commands connect to
	r.Write("cert", string(certPEM))
	r.Write("key", string(keyPEM))
	otherPEM, _ := certs.Encode(certs.Generate("127.0.0.1"))
	other := r.Write("other", string(otherPEM))
	for _, pair := range []string{"", "tls: {cert: cert, key: key}"} {
		r.Start("admin: {tls: true}\n" + pair)
		r.Want(run(r, "block", "add", "ads.example")+run(r, "reload")+run(r, "status"), "exit 0", "!exit 1")
		r.Want(run(r, "dashboard"), "https://"+r.Daemon.AdminAddr().String())
		r.Want(run(r, "status", "--set", "admin.tls=false"), "uses TLS", "exit 1")
		r.Want(run(r, "status", "--set", "tls.cert="+other, "--set", "tls.key=key"), "not the configured certificate", "exit 1")
		r.Want(run(r, "status", "--set", "tls.cert=missing", "--set", "tls.key=key"), "failed to verify", "exit 1")
	}
	r.Want(run(r.Start(""), "status", "--set", "admin.tls=true"), "does not use TLS", "exit 1")
}

func TestTheAPIKeepsTLSUntilARestart(t *testing.T) {
	r := daemontest.New(t).Start("admin: {tls: true}")
	r.Configure("")
	r.Want(run(r, "reload", "--set", "admin.tls=true"), "admin.tls", "exit 0")
	r.Want(run(r, "status", "--set", "admin.tls=true"), "exit 0")
}
