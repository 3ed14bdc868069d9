package transport

import (
	"context"
	"net"
	"net/netip"
	"os/exec"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/rootward/rootward/internal/testing/netns"
	"github.com/rootward/rootward/wire"
)

func TestAQueryForOneLinkLeavesByNoOther(t *testing.T) {
	if !netns.Isolated(t) {
		return
	}
	const script = `ip link set lo up; ip link add near type veth peer name other; ip link set other up; ip link set near up
		ip addr add 10.0.0.1/24 dev near`
	if out, err := exec.Command("sh", "-ec", script).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	echo := HandlerFunc(func(_ context.Context, req *Request) []byte {
		req.Query[2] |= 0x80
		return req.Query
	})
	l := must((&Server{Handler: echo}).ListenDo53(netip.MustParseAddrPort("10.0.0.1:53")))
	defer l.Close()
	fd := must(unix.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0))
	without, with := bindToAddressOf(fd, must(net.InterfaceByName("other")), false), bindToAddressOf(fd, must(net.InterfaceByName("near")), false)
	if !IsNoRoute(without) || with != nil {
		t.Errorf("as on an old kernel: %v for a link without an address, and %v for one with", without, with)
	}
	_ = unix.Close(fd)
	var c Client
	defer c.CloseConnections()
	for _, protocol := range []wire.Protocol{wire.UDP, wire.TCP} {
		for _, link := range []string{"near", "other", "", "other", "absent"} {
			ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
			if link == "near" || link == "" {
				ctx = t.Context()
			}
			_, err := c.Exchange(ctx, Target{Protocol: protocol, Addr: l.Addr(), Link: link}, query("a"))
			cancel()
			if (err == nil) != (link == "near" || link == "") || (link == "absent" && !IsNoRoute(err)) {
				t.Errorf("%s by %q: %v", protocol, link, err)
			}
		}
	}
}
