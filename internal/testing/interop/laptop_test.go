//go:build interop

package interop

import (
	"fmt"
	"net"
	"net/netip"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rootward/rootward/internal/testing/netns"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/transport"
)

func (b bench) must(format string, args ...any) {
	b.T.Helper()
	if out := b.sh("set -e; "+format, args...); out != "" {
		b.T.Fatal(out)
	}
}

// hotel joins a laptop's namespace by a cable to the test's own, where the hierarchy listens on its real addresses.
type hotel struct {
	bench
	enter  string // runs a command on the laptop
	router *testnet.Server
	daemon process
}

func newHotel(t *testing.T) hotel {
	h := hotel{bench: newBench(t)}
	h.router = h.Net.NewForwarder()
	laptop := h.spawn("up", "unshare --net sh -c 'ip link set lo up; echo up; exec sleep 600'")
	h.enter = fmt.Sprintf("nsenter --net=/proc/%d/ns/net", laptop.Process.Pid)
	h.must("ip link set lo up; ip link add wall type veth peer name wifi netns %d; ip addr add 198.19.0.1/24 dev wall; ip link set wall up", laptop.Process.Pid)
	h.must("mount -t tmpfs none /run; mount --bind %s /etc/resolv.conf", h.Write("resolv.conf", "nameserver 127.0.0.1\nnameserver "+h.router.Addr.String()))
	for _, s := range h.Net.Servers() {
		h.must("ip addr add %s/32 dev lo", s.Addr)
		l, err := (&transport.Server{Handler: s.Handler()}).ListenDo53(netip.AddrPortFrom(s.Addr, 53))
		h.Must(err)
		t.Cleanup(l.Close)
	}
	h.Configure("listen: {dns: '127.0.0.1:53'}\ncache: {max_ttl: 1s}")
	h.daemon = h.spawn("ready; try", "%s rootward serve --config rootward.yaml", h.enter)
	return h
}

func (h hotel) join() {
	h.must("%s sh -c 'ip link set wifi up; ip addr replace 198.19.0.2/24 dev wifi; ip route replace default via 198.19.0.1'", h.enter)
}

// dig allows one try of one second.
func (h hotel) dig(name string) string {
	return h.sh("%s dig +tries=1 +time=1 @127.0.0.1 %s", h.enter, name)
}

func TestFollowingALink(t *testing.T) {
	if !netns.Isolated(t) {
		return
	}
	h := newHotel(t)
	h.Want(h.dig("www.secure.example"), "SERVFAIL", "EDE: 23")
	for i := range 3 {
		h.join()
		h.Want(h.dig("www.secure.example"), "rd ra ad", address, "!EDE")
		h.Want(h.sh("%s getent ahostsv4 libc%d.insecure.example", h.enter, i), address)
		h.must("%s ip link set wifi down", h.enter)
		h.Eventually(func() string { return h.dig("www.secure.example") }, "EDE: 3 ")
		h.Want(h.dig(fmt.Sprintf("new%d.insecure.example", i)), "SERVFAIL", "EDE: 23")
	}
	h.Want(h.daemon.log.String(), "starting afresh", "there is no network")
}

func TestAFirewallOnPort53(t *testing.T) {
	if !netns.Isolated(t) {
		return
	}
	h := newHotel(t)
	for i, c := range []struct{ chain, action, want string }{
		{"type nat hook prerouting priority -100", "dnat to " + h.router.Addr.String(), "intercepts DNS"},
		{"type filter hook prerouting priority 0", "drop", "blocks DNS"},
	} {
		h.must("%s ip link set wifi down", h.enter)
		h.Eventually(func() string { return fmt.Sprint(strings.Count(h.daemon.log.String(), "there is no network")) }, fmt.Sprint(i+1))
		rule := fmt.Sprintf("ip daddr != %s meta l4proto { tcp, udp } th dport 53 %s", h.router.Addr, c.action)
		h.must("nft 'add table ip hotel; add chain ip hotel c { %s; }; add rule ip hotel c %s'", c.chain, rule)
		h.join()
		h.Eventually(h.daemon.log.String, c.want)
		h.Want(h.dig("www.secure.example"), "rd ra ad", address)
		h.Want(h.sh("%s rootward doctor --config rootward.yaml", h.enter), "fail  interception", "programs ask Rootward")
		h.must("nft delete table ip hotel")
		h.Eventually(func() string { _, after, _ := strings.Cut(h.daemon.log.String(), c.want); return after }, "works again")
		h.Want(h.dig(fmt.Sprintf("n%d.insecure.example", i)), address)
	}
}

func TestNoConfigurationAndABusyPort53(t *testing.T) {
	if !netns.Isolated(t) {
		return
	}
	b := newBench(t)
	b.must("ip link set lo up")
	first := b.spawn("ready; try", "env HOME=. rootward serve")
	second := b.spawn("ready; try", "env HOME=. rootward serve")
	b.Want(first.log.String(), "dig @127.0.0.1 example.com", "[::1]:53")
	b.Want(second.log.String(), "using port 5300", "dig @127.0.0.1 -p 5300", "without the admin API")
	b.Want(b.sh("dig @::1 -p 5300 example.com"), "EDE: 23")
}

func TestAFullDiskAndKillDuringWrites(t *testing.T) {
	if !netns.Isolated(t) {
		return
	}
	b := newBench(t)
	b.must("ip link set lo up; mkdir state; mount -t tmpfs -o size=64k none state")
	t.Cleanup(func() { _ = syscall.Unmount(filepath.Join(b.Dir, "state"), syscall.MNT_DETACH) })
	for i := range 12 {
		if i == 10 {
			b.sh("cat /dev/zero > state/filler")
		}
		p := b.serve(b.upstream().String(), "cache: {persist: true, persist_every: 10ms}")
		b.Want(b.sh("dig @127.0.0.1 -p %s n%d.insecure.example", p.port("dns"), i)+p.log.String(), address, "!damaged")
		if i >= 10 {
			b.Eventually(p.log.String, "no space left")
		}
		p.kill()
	}
}

func TestTheUnitsPassSystemdsOwnCheck(t *testing.T) {
	b := newBench(t)
	b.must("mkdir -p root/usr/lib/systemd root/bin; cp -r /lib/systemd/system root/usr/lib/systemd; cp /bin/kill root/bin")
	b.Want(b.sh("rootward service install --root root"), "systemctl enable")
	b.must("systemd-analyze verify --root root --man=no rootward.service rootward.socket rootward-dns.service")
	b.Want(b.sh("rootward service uninstall --root root; ls root"), "\nbin\nusr\n")
}

func TestSocketActivationAndNotification(t *testing.T) {
	b := newBench(t)
	manager, err := net.ListenPacket("unixgram", filepath.Join(b.Dir, "notify"))
	b.Must(err)
	defer func() { _ = manager.Close() }()
	b.Configure(fmt.Sprintf("forwards: [{zone: ., servers: %q}]\nnetwork: {local_names: false, portal: off}", b.upstream()))
	port := b.freePort()
	const activate = "systemd-socket-activate --datagram -l 127.0.0.1:%d -E NOTIFY_SOCKET=%s rootward serve --config rootward.yaml"
	b.spawn("Listening", activate, port, manager.LocalAddr())
	b.Want(b.sh("dig @127.0.0.1 -p %d www.secure.example", port), address)
	message := make([]byte, 100)
	b.Must(manager.SetDeadline(time.Now().Add(time.Minute)))
	_, _, _ = manager.ReadFrom(message)
	b.Want(string(message), "READY=1")
}
