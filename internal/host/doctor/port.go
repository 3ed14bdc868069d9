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

	"github.com/rootward/rootward/internal/server"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

func checkPort(ctx context.Context, addrs []netip.AddrPort, byDefault bool) Finding {
	if len(addrs) == 0 {
		return Finding{"port", Warn, "listen.dns is empty", "set it, if programs on this machine are to use Rootward"}
	}
	wanted := addrs[0]
	if byDefault {
		wanted = addrs[len(addrs)-1]
	}
	if isRootward(ctx, wanted) {
		return Finding{Check: "port", Level: OK, Detail: fmt.Sprintf("Rootward answers on %s", wanted)}
	}
	f := describePort(wanted)
	if byDefault && isRootward(ctx, addrs[0]) {
		f.Level = Warn
		f.Detail = fmt.Sprintf("Rootward answers on %s; %s", addrs[0], f.Detail)
	}
	return f
}

// isRootward knows us by the sentence with which we turn down a zone transfer, which no setting hides.
func isRootward(ctx context.Context, addr netip.AddrPort) bool {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	query := wire.Message{Question: wire.Question{Name: wire.Root, Type: wire.TypeAXFR}, EDNS: wire.EDNS{Present: true, Size: wire.UDPSize}}
	reply, _ := new(transport.Client).Exchange(ctx, transport.Target{Addr: addr}, query.Append(nil))
	return strings.Contains(string(reply), server.NoTransfers)
}

func describePort(addr netip.AddrPort) Finding {
	socket, err := net.ListenPacket("udp", addr.String())
	if err == nil {
		_ = socket.Close()
		var stream net.Listener
		if stream, err = net.Listen("tcp", addr.String()); err == nil {
			_ = stream.Close()
			return Finding{"port", Warn, fmt.Sprintf("%s is free", addr), `start Rootward there with "rootward serve" or "sudo rootward service install"`}
		}
	}
	holder := holderOf(addr.Port())
	if errors.Is(err, fs.ErrPermission) && holder == "" {
		return Finding{"port", Warn, fmt.Sprintf("this user may not listen on %s", addr), `run "sudo rootward service install"`}
	}
	if holder == "" {
		holder = "another program (run this with sudo to see which)"
	}
	return Finding{"port", Fail, fmt.Sprintf("%s is held by %s", addr, holder), "stop that program, or set listen.dns to another address"}
}

// holderOf names a process with a socket bound to the port. It finds one only on Linux, and only among those it may look into.
func holderOf(port uint16) string {
	sockets := map[string]bool{}
	for _, table := range []string{"udp", "udp6", "tcp", "tcp6"} {
		text, _ := os.ReadFile("/proc/net/" + table)
		for line := range strings.Lines(string(text)) {
			if f := strings.Fields(line); len(f) > 9 && strings.HasSuffix(f[1], fmt.Sprintf(":%04X", port)) && strings.HasSuffix(f[2], ":0000") {
				sockets["socket:["+f[9]+"]"] = true
			}
		}
	}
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
