package daemon_test

import (
	"fmt"
	"testing"

	"github.com/rootward/rootward/internal/server/certs"
	"github.com/rootward/rootward/internal/testing/daemontest"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

func TestChangingAPinDropsWhatTheOldKeySaid(t *testing.T) {
	r, cert := daemontest.New(t), certs.Generate("any")
	via := r.Net.NewForwarder().Encrypt(cert, wire.DoT)
	pinned := func(pin string) string {
		return fmt.Sprintf("forwards: [{zone: insecure.example, servers: ['tls://%s'], pin: '%s'}]", via.Addr, pin)
	}
	r.Want(r.Start(pinned(transport.Pin(cert.Leaf))).Ask("www.insecure.example"), address)
	r.Want(reload(r, pinned(transport.Pin(certs.Generate("any").Leaf)))+r.Ask("www.insecure.example"), "200", "SERVFAIL")
}
