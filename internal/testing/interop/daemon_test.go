//go:build interop

package interop

import (
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/rootward/rootward/internal/testing/netns"
)

func TestAClosedLogPipeDoesNotEndTheDaemon(t *testing.T) {
	b := newBench(t)
	b.Configure(fmt.Sprintf("forwards: [{zone: ., servers: %q}]\nnetwork: {local_names: false, portal: off}", b.upstream()))
	reader, writer, err := os.Pipe()
	b.Must(err)
	b.Must(reader.Close())
	defer writer.Close()
	port := b.freePort()
	p := process{Cmd: b.command(t.Context(), "exec rootward serve --config rootward.yaml --listen 127.0.0.1:%d", port)}
	p.Stderr = writer
	p.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	b.Must(p.Start())
	defer p.kill()
	b.Eventually(func() string { return b.sh("dig +time=1 @127.0.0.1 -p %d www.secure.example", port) }, address)
	b.Must(p.Process.Signal(syscall.SIGTERM))
	b.Must(p.Wait())
}

func TestAKilledDaemonLeavesNoLock(t *testing.T) {
	b := newBench(t)
	upstream := b.upstream().String()
	first := b.serve(upstream, "")
	b.Want(b.serve(upstream, "").log.String(), fmt.Sprintf("held by another Rootward (process %d on", first.Process.Pid))
	first.kill()
	b.Want(b.serve(upstream, "").log.String(), "!held by")
}

func TestAnInterfaceIsFollowedAsItsAddressesChange(t *testing.T) {
	if !netns.Isolated(t) {
		return
	}
	b := newBench(t)
	b.sh("ip link set lo up")
	p := b.serve(b.upstream().String(), "listen: {dns: ['127.0.0.1:53', lan0]}")
	served := func(host string) {
		t.Helper()
		b.Eventually(func() string { return b.sh("dig +time=1 +tries=1 @%s www.secure.example", host) }, address)
	}
	for range 2 { // the second time, it is another interface of the same name
		b.Want(b.sh("ip link add lan0 type veth peer name lan1 && ip link set lan0 up && ip link set lan1 up"), "!exit")
		b.sh("ip addr add 10.9.0.1/24 dev lan0; ip addr add fd09::1/64 dev lan0; ip addr add fe80::9/64 dev lan0")
		served("10.9.0.1")
		served("fd09::1")
		served("fe80::9%lan0")
		b.sh("ip addr del 10.9.0.1/24 dev lan0; ip addr add 10.9.0.1/24 dev lan1; ip addr add 10.8.0.1/24 dev lan0")
		served("10.8.0.1")
		b.Eventually(func() string { return b.sh("dig +tries=1 @10.9.0.1 localhost") }, "connection refused")
		b.sh("ip link del lan0")
	}
	b.Want(p.log.String(), `msg="no longer listening" protocol=dns address=10.9.0.1:53`)
}

func TestCurlReachesTheAPIOverTLS(t *testing.T) {
	b := newBench(t)
	p := b.serve(b.upstream().String(), "admin: {tls: true}")
	b.Want(b.sh("curl -sS --cacert state/self-signed.crt https://127.0.0.1:%s/health", p.port("admin")), `"alive":true`)
}

func TestTheAnchorFileThatUnboundKeeps(t *testing.T) {
	b := newBench(t)
	upstream, port := b.upstream(), b.freePort()
	kept := b.Write("root.key", b.Net.Root.Anchor()+"\n")
	b.Write("unbound.conf", fmt.Sprintf(`server:
  interface: 127.0.0.1@%d
  username: ""
  chroot: ""
  pidfile: ""
  directory: %q
  use-syslog: no
  do-not-query-localhost: no
  auto-trust-anchor-file: %q
forward-zone:
  name: .
  forward-addr: 127.0.0.1@%d
`, port, filepath.Dir(kept), kept, upstream.Port()))
	b.spawn("start of service", "unbound -d -c unbound.conf")
	b.sh("dig @127.0.0.1 -p %d www.secure.example", port)
	b.Eventually(func() string { return b.sh("cat root.key") }, ";;state=2")
	p := b.serve(upstream.String(), "dnssec: {trust_anchors: [], trust_anchor_files: root.key}")
	b.Want(b.sh("dig @127.0.0.1 -p %s www.secure.example", p.port("dns")), " ad;")
}
