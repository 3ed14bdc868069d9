//go:build interop

package interop

import (
	"context"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"syscall"
	"testing"
	"time"

	"github.com/rootward/rootward/internal/server/certs"
	"github.com/rootward/rootward/internal/testing/daemontest"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/transport"
)

const address = daemontest.Address

// binary is built by "make interop".
func binary() string {
	path, _ := filepath.Abs("../../../bin/rootward")
	return path
}

// bench is a rig whose programs run as processes, in its folder.
type bench struct{ *daemontest.Rig }

func newBench(t *testing.T) bench {
	b := bench{daemontest.New(t)}
	certPEM, keyPEM := certs.Encode(certs.Generate("localhost", "127.0.0.1"))
	b.Write("cert.pem", string(certPEM))
	b.Write("key.pem", string(keyPEM))
	return b
}

func (b bench) command(ctx context.Context, format string, args ...any) *exec.Cmd {
	cmd := exec.CommandContext(ctx, "sh", "-c", fmt.Sprintf(format, args...))
	cmd.Dir = b.Dir
	cmd.Env = append(os.Environ(), "PATH="+filepath.Dir(binary())+":"+os.Getenv("PATH")+":/usr/sbin")
	return cmd
}

// sh runs a command and returns its output, and any error.
func (b bench) sh(format string, args ...any) string {
	ctx, cancel := context.WithTimeout(b.T.Context(), 10*time.Minute) // some commands compile
	defer cancel()
	out, err := b.command(ctx, format, args...).CombinedOutput()
	if err != nil {
		return fmt.Sprintf("%s%v", out, err)
	}
	return string(out)
}

type process struct {
	*exec.Cmd
	log *daemontest.Buffer
}

// spawn starts a server that lasts until the test ends, and waits for it to log ready.
func (b bench) spawn(ready, format string, args ...any) process {
	b.T.Helper()
	p := process{b.command(context.Background(), "exec "+format, args...), new(daemontest.Buffer)}
	p.Stdout = p.log
	p.Stderr = p.log
	p.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	b.Must(p.Start())
	b.T.Cleanup(p.kill)
	b.Eventually(p.log.String, ready)
	return p
}

func (p process) kill() {
	if p.ProcessState == nil {
		_ = syscall.Kill(-p.Process.Pid, syscall.SIGKILL)
		_ = p.Wait()
	}
}

// port returns the port on which the daemon said that it serves a protocol.
func (p process) port(protocol string) string {
	return regexp.MustCompile(`protocol=` + protocol + ` address=\S+:(\d+)`).FindStringSubmatch(p.log.String())[1]
}

// upstream serves the whole hierarchy on loopback, as a forwarder would.
func (b bench) upstream() netip.AddrPort {
	l, err := (&transport.Server{Handler: b.Net.NewForwarder().Handler()}).ListenDo53(testnet.AnyPort())
	b.Must(err)
	b.T.Cleanup(l.Close)
	return l.Addr()
}

// serve runs the binary. It forwards everything, so that no query can leave loopback.
func (b bench) serve(server, config string) process {
	b.T.Helper()
	b.Configure(fmt.Sprintf("forwards: [{zone: ., servers: %q, ca_file: cert.pem}]\nnetwork: {local_names: false, portal: off}\n---\n%s", server, config))
	return b.spawn("ready; try", "rootward serve --config rootward.yaml")
}

func (b bench) freePort() uint16 {
	l, err := new(transport.Server).ListenDo53(testnet.AnyPort())
	b.Must(err)
	defer l.Close()
	return l.Addr().Port()
}
