package daemon_test

import (
	"fmt"
	"testing"

	"github.com/rootward/rootward/internal/daemon"
	"github.com/rootward/rootward/internal/testing/testnet"
)

func TestAForwardToTheSystemFollowsItsResolvers(t *testing.T) {
	l := newLaptop(t, "")
	l.router.Script(testnet.Portal)
	l.Start("forwards: [{zone: insecure.example, servers: [System], insecure: true}]")
	l.Want(l.Ask("www.insecure.example"), testnet.Forged)
	l.Want(l.Ask("www.secure.example"), address, " ad;")

	l.Configure("forwards: []") // saved, but not reloaded
	next := l.Net.NewForwarder()
	l.Write("etc/resolv.conf", fmt.Sprintln("nameserver", next.Addr))
	l.Await("www.insecure.example", address)
	if len(l.Net.Queries(testnet.To(next), testnet.About("www.insecure.example"))) == 0 {
		t.Error("the new resolver was not asked")
	}
}

func TestAForwardToASystemWithoutResolversFailsUntilItHasOne(t *testing.T) {
	for _, zone := range []string{".", "insecure.example"} {
		t.Run(zone, func(t *testing.T) {
			l := newLaptop(t, "")
			l.Write("etc/resolv.conf", "")
			l.Start(fmt.Sprintf("forwards: [{zone: %q, servers: [system]}]", zone))
			l.Want(l.Ask("www.insecure.example"), "SERVFAIL", "none has an address")
			l.Want(fmt.Sprint(l.Net.Queries(testnet.About("www.insecure.example"))), "[]")
			l.Eventually(l.Log.String, "stands for no server")
			l.Write("etc/resolv.conf", fmt.Sprintln("nameserver", l.router.Addr))
			l.Await("www.insecure.example", address)
		})
	}
}

// OpenCold listens nowhere and sends nothing, so the test can speak of port 53.
func TestTheSystemNeverStandsForOurselves(t *testing.T) {
	l := newLaptop(t, "")
	l.Write("etc/resolv.conf", "nameserver 127.0.0.1\nnameserver ::ffff:127.0.0.1\nnameserver 127.0.0.2\n"+
		"nameserver 127.0.0.53\nnameserver 192.0.2.8\nnameserver 192.0.2.9\n")
	for listen, want := range map[string]string{
		"127.0.0.1:53": "= [127.0.0.2 192.0.2.8 192.0.2.9]",
		":53":          "= [192.0.2.8 192.0.2.9]",
		":5300":        "= [127.0.0.1 ",
	} {
		l.Configure(fmt.Sprintf("listen: {dns: [%q]}\nforwards: [{zone: ., servers: [system, 192.0.2.9]}]", listen))
		cold, err := daemon.OpenCold(l.Options)
		l.Must(err)
		l.Want(fmt.Sprint(listen, " = ", cold.Settings.Routes[0].Servers), want)
		cold.Resolver.Close()
	}
}
