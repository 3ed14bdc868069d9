package doctor

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/rootward/rootward/internal/daemon"
	"github.com/rootward/rootward/internal/server"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

func checkListening(ctx context.Context, cold *daemon.Cold, addrs []netip.AddrPort) Finding {
	if len(addrs) == 0 {
		return warning("port", "listen.dns is empty", "set it, if programs on this machine are to use Rootward")
	}
	if cold.Config.Given("listen.dns") {
		return checkPort(ctx, addrs[0])
	}
	// By default the last address is port 53, and the first is the port that Rootward falls back to.
	f := checkPort(ctx, addrs[len(addrs)-1])
	if f.Level != OK && isRootward(ctx, addrs[0]) {
		f.Level = Warn
		f.Detail = fmt.Sprintf("Rootward answers on %s; %s", addrs[0], f.Detail)
	}
	return f
}

func checkPort(ctx context.Context, addr netip.AddrPort) Finding {
	if isRootward(ctx, addr) {
		return passed("port", fmt.Sprintf("Rootward answers on %s", addr))
	}
	return describePort(addr)
}

// isRootward knows us by the sentence with which we turn down a zone transfer, which no setting hides.
func isRootward(ctx context.Context, addr netip.AddrPort) bool {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	query := wire.Message{
		Question: wire.Question{Name: wire.Root, Type: wire.TypeAXFR},
		EDNS:     wire.EDNS{Present: true, Size: wire.UDPSize},
	}
	reply, _ := new(transport.Client).Exchange(ctx, transport.Target{Addr: addr}, query.Append(nil))
	return strings.Contains(string(reply), server.NoTransfers)
}

func describePort(addr netip.AddrPort) Finding {
	err := tryListening(addr)
	if err == nil {
		const advice = `start Rootward there with "rootward serve" or "sudo rootward service install"`
		return warning("port", fmt.Sprintf("%s is free", addr), advice)
	}
	holder := holderOf(addr.Port())
	if errors.Is(err, fs.ErrPermission) && holder == "" {
		const advice = `run "sudo rootward service install"`
		return warning("port", fmt.Sprintf("this user may not listen on %s", addr), advice)
	}
	if holder == "" {
		holder = "another program (run this with sudo to see which)"
	}
	const advice = "stop that program, or set listen.dns to another address"
	return failure("port", fmt.Sprintf("%s is held by %s", addr, holder), advice)
}

func tryListening(addr netip.AddrPort) error {
	socket, err := net.ListenPacket("udp", addr.String())
	if err != nil {
		return err
	}
	_ = socket.Close()
	stream, err := net.Listen("tcp", addr.String())
	if err != nil {
		return err
	}
	_ = stream.Close()
	return nil
}

// holderOf names a process with a socket bound to the port.
// It finds one only on Linux, and only among those it may look into.
func holderOf(port uint16) string {
	sockets := socketsOn(port)
	descriptors, _ := filepath.Glob("/proc/[0-9]*/fd/*")
	for _, path := range descriptors {
		if target, _ := os.Readlink(path); sockets[target] {
			process := filepath.Dir(filepath.Dir(path))
			name, _ := os.ReadFile(process + "/comm")
			return fmt.Sprintf("%q (process %s)", strings.TrimSpace(string(name)), filepath.Base(process))
		}
	}
	return ""
}

// socketsOn returns the unconnected sockets bound to the port, as /proc names them in descriptors' links.
func socketsOn(port uint16) map[string]bool {
	const local, remote, inode = 1, 2, 9 // columns
	sockets := map[string]bool{}
	suffix := fmt.Sprintf(":%04X", port)
	for _, table := range []string{"udp", "udp6", "tcp", "tcp6"} {
		text, _ := os.ReadFile("/proc/net/" + table)
		for line := range strings.Lines(string(text)) {
			row := strings.Fields(line)
			if len(row) > inode && strings.HasSuffix(row[local], suffix) && strings.HasSuffix(row[remote], ":0000") {
				sockets["socket:["+row[inode]+"]"] = true
			}
		}
	}
	return sockets
}
