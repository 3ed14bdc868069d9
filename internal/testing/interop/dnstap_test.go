//go:build interop

package interop

import (
	"fmt"
	"syscall"
	"testing"
)

func TestDnstapReadShowsTheAddressThatEachClientAsked(t *testing.T) {
	b := newBench(t)
	collector := b.spawn("opened output file", "fstrm_capture -ddd -t protobuf:dnstap.Dnstap -u tap.sock -w tap")
	const wildcards = "listen: {dns: ['0.0.0.0:0'], dot: '0.0.0.0:0', doh: '0.0.0.0:0', doq: '0.0.0.0:0'}\n"
	p := b.serve(b.upstream().String(), wildcards+fmt.Sprintf("log: {dnstap: 'unix://%s/tap.sock'}", b.Dir))
	var want []string
	for i, c := range [][2]string{{"dig", "dns"}, {"dig +tcp", "dns"}, {"dig +tls", "dot"}, {"dig +https", "doh"}, {"kdig +quic", "doq"}} {
		server := fmt.Sprintf("127.0.0.%d", i+2)
		b.Want(b.sh("%s @%s -p %s www.secure.example", c[0], server, p.port(c[1])), address)
		want = append(want, fmt.Sprintf("-> %s:%s ", server, p.port(c[1])), fmt.Sprintf("<- %s:%s ", server, p.port(c[1])))
	}
	for _, program := range []process{p, collector} {
		b.Must(program.Process.Signal(syscall.SIGTERM))
		b.Must(program.Wait())
	}
	b.Want(b.sh("dnstap-read tap"), want...)
}
