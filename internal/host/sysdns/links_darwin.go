package sysdns

import (
	"context"
	"net"
	"os/exec"
	"strings"
	"time"
)

// platformLinks asks DHCP too, because scutil no longer shows its servers once the system has been pointed at us.
func platformLinks() []Link {
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Second)
	defer cancel()
	text, _ := exec.CommandContext(ctx, "/usr/sbin/scutil", "--dns").Output()
	interfaces, _ := net.Interfaces()
	for _, i := range interfaces {
		if addrs, _ := i.Addrs(); strings.HasPrefix(i.Name, "en") && len(addrs) > 0 {
			packet, _ := exec.CommandContext(ctx, "/usr/sbin/ipconfig", "getpacket", i.Name).Output()
			text = append(append(text, '\n'), packet...)
		}
	}
	return parseMacOS(string(text))
}
