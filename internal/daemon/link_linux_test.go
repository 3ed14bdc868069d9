package daemon_test

import (
	"fmt"
	"os/exec"
	"testing"

	"github.com/rootward/rootward/internal/testing/daemontest"
	"github.com/rootward/rootward/internal/testing/netns"
	"github.com/rootward/rootward/internal/testing/testnet"
)

func TestAForwardWithALinkHoldsOnlyWhileThatIsUp(t *testing.T) {
	if !netns.Isolated(t) {
		return
	}
	ip := func(script string) {
		if out, err := exec.Command("sh", "-ec", script).CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, out)
		}
	}
	ip("ip link set lo up")
	r := daemontest.New(t)
	office := r.Net.NewForwarder().Script(testnet.Portal)
	r.Start(fmt.Sprintf("forwards: [{zone: secure.example, servers: [%s], insecure: true, link: tun0}]", office.Addr))
	ask := func() string { return r.Ask("www.secure.example") }
	r.Want(ask(), address)
	ip("ip link add tun0 type veth peer name far; ip addr add 10.99.0.2/24 dev tun0; ip link set far up; ip link set tun0 up")
	r.Eventually(ask, testnet.Forged)
	ip("ip link set tun0 down")
	r.Eventually(ask, address)
}
