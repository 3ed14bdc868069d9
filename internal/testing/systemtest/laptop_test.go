//go:build system && linux

package systemtest

import (
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rootward/rootward/internal/testing/daemontest"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/transport"
)

const (
	// root is where the laptop's files are, seen from outside.
	root   = "/run/laptop/root"
	config = "/etc/rootward/rootward.yaml"
)

// setUp is one way in which a Linux laptop is configured.
type setUp struct {
	// units are those that are enabled, and prepare runs in its files before the first boot.
	units, prepare string
	// reconnect takes a new lease, and startVPN configures vpn0, whose resolver knows acme.corp.
	reconnect, startVPN string
	// packaged installs from the .deb rather than from the bare program.
	packaged bool
}

// laptop is a booted system whose one cable leads to the test's own namespace, which plays router and Internet.
type laptop struct {
	*daemontest.Rig
	setUp    setUp
	provider *testnet.Server // the router's resolver, which does not validate
	router   *exec.Cmd
	machine  *exec.Cmd
}

func newLaptop(t *testing.T, s setUp) *laptop {
	l := &laptop{Rig: daemontest.New(t), setUp: s}
	l.provider = l.Net.NewForwarder()
	l.outside(`mount --make-rprivate /; mount -t proc proc /proc; mount -t tmpfs tmpfs /run
		mount -t cgroup2 cgroup2 /sys/fs/cgroup; mkdir /sys/fs/cgroup/test; echo 1 >/sys/fs/cgroup/test/cgroup.procs`)
	l.outside(`ip link set lo up; ip netns add laptop; ip -n laptop link set lo up
		ip link add wall type veth peer name wifi0 netns laptop
		ip link add office type veth peer name vpn0 netns laptop; ip addr add 10.99.0.1/24 dev office; ip link set office up`)
	for _, server := range l.Net.Servers() {
		l.outside("ip addr add %s/32 dev lo", server.Addr)
		listener, err := (&transport.Server{Handler: server.Handler()}).ListenDo53(netip.AddrPortFrom(server.Addr, 53))
		l.Must(err)
		t.Cleanup(listener.Close)
	}
	l.unpack()
	l.startRouter(1, "home.lan")
	l.boot()
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(l.run("cat /etc/resolv.conf /run/rootward/links.json; journalctl -o cat -n 25 -u 'rootward*'"))
		}
	})
	return l
}

func (l *laptop) unpack() {
	l.outside(`cd /run; mkdir -p laptop/changes laptop/work laptop/root; cd laptop
		mount -t overlay overlay -o lowerdir=%s,upperdir=changes,workdir=work root`, os.Getenv(imageVariable))
	const all = "NetworkManager NetworkManager-wait-online systemd-networkd systemd-networkd.socket systemd-resolved networking"
	l.outside(`rm %[1]s/etc/resolv.conf; chroot %[1]s sh -c 'systemctl disable %[2]s; systemctl enable %[3]s'`, root, all, l.setUp.units)
	l.outside("cd %s; %s", root, l.setUp.prepare)
	program, _ := filepath.Abs("../../../bin/rootward")
	l.outside("cp %s %s/opt/rootward; cp %s %s/opt/rootward.deb", program, root, os.Getenv("DEB"), root)
	l.outside("mkdir -p %s/etc/rootward", root)
	l.Must(os.WriteFile(root+"/etc/rootward/hints", []byte(l.Net.HintsText()), 0o644))
	text := fmt.Sprintf("resolver: {root_hints: hints}\ndnssec: {trust_anchors: [%q]}\n", l.Net.Root.Anchor())
	l.Must(os.WriteFile(root+config, []byte(text), 0o644))
}

// outside runs a script in the router's namespace, which must succeed.
func (l *laptop) outside(format string, args ...any) {
	l.T.Helper()
	if out, err := exec.Command("sh", "-ec", fmt.Sprintf(format, args...)).CombinedOutput(); err != nil {
		l.T.Fatalf("%s: %v\n%s", format, err, out)
	}
}

// run runs a script on the laptop, and returns its output and its exit status.
func (l *laptop) run(script string) string {
	const enter = `exec nsenter --all --target "$(pgrep -P "$1" -x systemd)" ` +
		`env -i HOME=/root PATH=/usr/local/bin:/usr/sbin:/usr/bin sh -c "$2"`
	cmd := exec.Command("sh", "-c", enter, "sh", fmt.Sprint(l.machine.Process.Pid), script)
	out, _ := cmd.CombinedOutput()
	return fmt.Sprintf("%sexit %d.", out, cmd.ProcessState.ExitCode())
}

func (l *laptop) must(script string) {
	l.T.Helper()
	if out := l.run(script); !strings.HasSuffix(out, "exit 0.") {
		l.T.Fatalf("%s:\n%s", script, out)
	}
}

// soon waits until a script's output has the wanted part.
func (l *laptop) soon(script, want string) {
	l.T.Helper()
	l.Eventually(func() string {
		time.Sleep(100 * time.Millisecond)
		return l.run(script)
	}, want)
}

func (l *laptop) boot() {
	l.outside("ip -n laptop addr flush wifi0")
	l.machine = exec.Command("systemd-nspawn", "--quiet", "--boot", "--directory="+root, "--machine=laptop",
		"--register=no", "--keep-unit", "--console=passive", "--link-journal=no", "--resolv-conf=off", "--timezone=off",
		"--network-namespace-path=/run/netns/laptop", "--capability=CAP_NET_ADMIN")
	l.machine.Env = append(os.Environ(), "SYSTEMD_NSPAWN_UNIFIED_HIERARCHY=1")
	l.Must(l.machine.Start())
	l.soon("systemctl is-system-running --wait; ip route", "default via")
}

func stop(cmd *exec.Cmd) {
	_ = cmd.Process.Signal(syscall.SIGTERM)
	_ = cmd.Wait()
}

func (l *laptop) reboot() {
	stop(l.machine)
	l.boot()
}

// dnsmasq starts a resolver that logs the names that it is asked to /run/ADDRESS.log.
func (l *laptop) dnsmasq(address string, options ...string) *exec.Cmd {
	cmd := exec.Command("dnsmasq", append(options, "--keep-in-foreground", "--conf-file=/dev/null", "--pid-file", "--user=root",
		"--no-hosts", "--no-resolv", "--cache-size=0", "--server="+l.provider.Addr.String(), "--bind-interfaces",
		"--listen-address="+address, "--log-queries", "--log-facility=/run/"+address+".log")...)
	l.Must(cmd.Start())
	return cmd
}

// startRouter makes the network 10.N.0.0/24, where "printer" is 10.N.0.9.
func (l *laptop) startRouter(n int, domain string, options ...string) {
	if l.router != nil {
		stop(l.router)
	}
	l.outside("ip link set wall down; ip addr flush wall; ip addr add 10.%d.0.1/24 dev wall; ip link set wall up", n)
	l.router = l.dnsmasq(fmt.Sprintf("10.%d.0.1", n), append(options, "--dhcp-authoritative", "--leasefile-ro", "--no-ping",
		fmt.Sprintf("--dhcp-range=10.%[1]d.0.20,10.%[1]d.0.20", n), "--domain="+domain, "--local=/lan/",
		fmt.Sprintf("--host-record=printer.%s,10.%d.0.9", domain, n))...)
}

func (l *laptop) join(n int, domain string, options ...string) {
	l.T.Helper()
	l.startRouter(n, domain, options...)
	// A request that comes before the link and the router are ready is repeated only seconds later.
	l.soon("ip link show wifi0", "state UP")
	l.outside(`timeout 10 sh -c 'until ss -lun | grep -q ":67 "; do sleep 0.05; done'`)
	l.run(l.setUp.reconnect)
	l.soon("ip route", fmt.Sprintf("default via 10.%d.0.1", n))
}
