package daemon_test

import (
	"fmt"
	"net"
	"strings"
	"testing"

	"github.com/rootward/rootward/internal/daemon"
	"github.com/rootward/rootward/internal/testing/daemontest"
	"github.com/rootward/rootward/wire"
)

func listening(r *daemontest.Rig) string { return strings.Join(r.Daemon.About().Listeners, ", ") + "." }

func TestAReloadWidensAndNarrowsListenersOnTheirPorts(t *testing.T) {
	r := daemontest.New(t).Start(allListeners)
	ports := map[string]wire.Protocol{"dns": wire.UDP, "dot": wire.DoT, "doh": wire.DoH, "doq": wire.DoQ}
	for _, host := range []string{"0.0.0.0", "127.0.0.1"} {
		text, want := "listen:\n", []string{}
		for key, protocol := range ports {
			text += fmt.Sprintf("  %s: '%s:%d'\n", key, host, r.Daemon.Addr(protocol).Port())
			want = append(want, fmt.Sprintf("%s %s:%d", key, host, r.Daemon.Addr(protocol).Port()))
		}
		r.Want(reload(r, text), `200 {"need_restart":[]}`)
		r.Want(listening(r), want...)
		r.Want(r.Ask("www.secure.example")+presentedPin(r), address)
	}
}

func TestAListenerThatGaveWayComesBackIfTheReloadFails(t *testing.T) {
	r := daemontest.New(t).Start("")
	before, port := listening(r), r.Daemon.Addr(wire.UDP).Port()
	for text, want := range map[string]string{
		fmt.Sprintf("listen: {dns: ':%d', dot: '%s'}", port, r.Daemon.AdminAddr()):                   "in use",
		fmt.Sprintf("listen: {dns: [':%d', '127.0.0.1:%[1]d']}", port):                               "in use",
		fmt.Sprintf("listen: {dns: ':%d'}\nforwards: [{zone: a, servers: '127.0.0.1:%[1]d'}]", port): "this resolver itself",
	} {
		r.Want(reload(r, text), "422", want)
		r.Want(listening(r)+r.Ask("www.secure.example"), before, address)
	}
}

func TestListeningOnAnInterfaceByName(t *testing.T) {
	r := daemontest.New(t)
	links, err := net.Interfaces()
	r.Must(err)
	var loopback string
	for _, link := range links {
		if link.Flags&net.FlagLoopback != 0 {
			loopback = link.Name
		}
	}
	r.Start(fmt.Sprintf("listen: {dns: ['%s:0', 'later0:0']}", strings.ToUpper(loopback)))
	r.Want(r.Ask("www.secure.example")+r.Log.String(), address, "no interface is called later0")
	r.Want(reload(r, fmt.Sprintf("listen: {dns: ['%s:%d', '%s']}", loopback, r.Daemon.Addr(wire.UDP).Port(), r.Daemon.Addr(wire.UDP))), "200")
	r.Want(reload(r, fmt.Sprintf("listen: {dot: '%s:%d'}", loopback, r.Daemon.AdminAddr().Port())), "422", "in use")
	r.Stop()
	r.Configure("listen: {dns: locahost}")
	_, err = daemon.Start(r.Options)
	r.Want(fmt.Sprint(err), "listen.dns", "no interface is called locahost")
}
