//go:build interop

package interop

import (
	"fmt"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func TestAcknowledgedChangesSurviveKill(t *testing.T) {
	b := newBench(t)
	upstream := b.upstream().String()
	for i := range 6 {
		p := b.serve(upstream, "")
		cli := "ROOTWARD_CONFIG=rootward.yaml ROOTWARD_ADMIN_LISTEN=127.0.0.1:" + p.port("admin") + " rootward"
		if i > 0 {
			b.Want(b.sh("dig @127.0.0.1 -p %s r%d.lan b%[2]d.insecure.example", p.port("dns"), i-1), "10.0.0.1", "Blocked")
		}
		b.Want(b.sh("%[1]s records add r%[2]d.lan A 10.0.0.1 && %[1]s block add b%[2]d.insecure.example && kill -9 %[3]d", cli, i, p.Process.Pid), "is blocked")
		p.kill()
	}
}

func TestSIGHUPReloads(t *testing.T) {
	b := newBench(t)
	p := b.serve(b.upstream().String(), "")
	for _, step := range [][2]string{{"local: {records: nas.lan A 10.0.0.1}", "msg=reloaded"}, {"nonsense: 1", "unknown key"}} {
		b.must("echo '%s' >> rootward.yaml", step[0])
		b.Must(p.Process.Signal(syscall.SIGHUP))
		b.Eventually(p.log.String, step[1])
	}
	b.Want(b.sh("dig @127.0.0.1 -p %s nas.lan", p.port("dns")), "10.0.0.1")
}

func TestThePackageAndTheInstalledBinaryRunOutsideTheCheckout(t *testing.T) {
	b := newBench(t)
	checkout, _ := filepath.Abs("../../..")
	b.Want(b.sh("make -s -C %s deb install VERSION=v0.0.1 DESTDIR=$PWD/installed", checkout), "created package")
	b.must("dpkg-deb -x %s/dist/rootward_0.0.1_*.deb unpacked; rm %[1]s/dist/rootward_0.0.1_*.deb", checkout)
	installed := b.sh("find unpacked installed -type f")
	b.Want(installed, "lib/systemd/system/rootward.service", "man1/rootward.1.gz", "local/share/man/man1/rootward.1", "etc/rootward/rootward.yaml")
	b.Configure(fmt.Sprintf("forwards: [{zone: ., servers: %q}]\nnetwork: {local_names: false, portal: off}", b.upstream()))
	for _, program := range []string{"unpacked/usr/bin/rootward", "installed/usr/local/bin/rootward"} {
		p := b.spawn("ready; try", "%s serve --config rootward.yaml", program)
		b.Want(b.sh("dig @127.0.0.1 -p %s www.secure.example", p.port("dns")), "rd ra ad", address)
		p.kill()
	}
}

func TestTheDemosCommandsWork(t *testing.T) {
	b := newBench(t)
	checkout, _ := filepath.Abs("../../..")
	b.must("go build -C %s -o $PWD/demo ./internal/testing/demo", checkout)
	var commands string
	for line := range strings.Lines(b.spawn("Ctrl-C", "env TMPDIR=$PWD ./demo").log.String()) {
		if strings.HasPrefix(line, "  dig ") {
			commands += line
		}
	}
	b.Want(b.sh("%s", commands), "qr rd ra ad;", "qr rd ra;", "EDE: 7", "EDE: 15")
}
