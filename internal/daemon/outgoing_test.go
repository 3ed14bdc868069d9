package daemon_test

import (
	"fmt"
	"io"
	"testing"

	"github.com/rootward/rootward/internal/daemon"
	"github.com/rootward/rootward/internal/testing/daemontest"
)

func TestBadWaysOutAreRefused(t *testing.T) {
	r := daemontest.New(t).Start("")
	for setting, want := range map[string]string{
		"outgoing: [203.0.113.99]":           "resolver.outgoing: this machine does not have the address 203.0.113.99",
		"outgoing: ['2001:db8::99']":         "does not have the address 2001:db8::99",
		"outgoing: ['127.0.0.1:53']":         "without a port",
		"outgoing: [eth0]":                   "want an address",
		"nat64: 64:ff9b::/95":                "want auto, off, or an IPv6 prefix",
		"nat64: 10.0.0.0/32":                 "want auto, off, or an IPv6 prefix",
		"nat64: '64:ff9b::/96', ipv6: false": "resolver.nat64 needs resolver.ipv6",
	} {
		r.Configure("resolver: {" + setting + "}")
		r.Want(fmt.Sprint(daemon.Check(r.Options, io.Discard)), want)
		_, err := r.Daemon.Reload()
		r.Want(fmt.Sprint(err), want)
	}
	r.Want(r.Ask("www.secure.example"), address)
}
