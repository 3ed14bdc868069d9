package sysdns

import (
	"context"
	"net"
	"os/exec"
	"strings"
	"time"
)

// platformLinks asks DHCP and the routers too, because scutil no longer shows their resolvers
// once the system has been pointed at us.
func platformLinks() []Link {
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Second)
	defer cancel()
	output := func(command string, args ...string) string {
		text, _ := exec.CommandContext(ctx, "/usr/sbin/"+command, args...).Output()
		return string(text) + "\n"
	}
	links := System{}.parseScutil(output("scutil", "--dns"))
	interfaces, _ := net.Interfaces()
	for _, i := range interfaces {
		if !strings.HasPrefix(i.Name, "en") || addressesOf(&i) == nil {
			continue
		}
		var leases string
		for _, what := range []string{"getpacket", "getv6packet", "getra"} {
			leases += output("ipconfig", what, i.Name)
		}
		if link := parseLeases(i.Name, leases); link.Servers != nil {
			links = append(links, link)
		}
	}
	return links
}
