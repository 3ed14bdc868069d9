package doctor

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/rootward/rootward/internal/host/sysdns"
	"github.com/rootward/rootward/internal/server"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

const (
	proofTimeout = 3 * time.Second
	// maxProofs bounds the networks' domains that are tried besides a public one.
	maxProofs = 8
	// maxProofDomainLen leaves room in a name for the label of a proof.
	maxProofDomainLen = 199
)

// Machine is the system that is examined.
type Machine struct {
	Settings sysdns.System
	// Installed says that the service is installed, so that programs ought to be asking it.
	Installed bool
	// RoutesApart says that the system itself sends a split VPN's domains to its resolvers, as macOS does.
	// So too for the files in /etc/resolver.
	RoutesApart bool
	// LookUp resolves a name as programs do. Default SystemLookUp.
	LookUp func(ctx context.Context, name string) []netip.Addr
}

// SystemLookUp resolves a name through the C library. On Linux that takes another
// program, since Go's own resolver passes over modules such as systemd-resolved's.
func SystemLookUp(ctx context.Context, name string) (addrs []netip.Addr) {
	if _, err := exec.LookPath("getent"); err != nil || runtime.GOOS != "linux" {
		addrs, _ = net.DefaultResolver.LookupNetIP(ctx, "ip4", name)
		return addrs
	}
	out, _ := exec.CommandContext(ctx, "getent", "hosts", name).Output()
	for word := range strings.FieldsSeq(string(out)) {
		if addr, err := netip.ParseAddr(word); err == nil {
			addrs = append(addrs, addr)
		}
	}
	return addrs
}

// Prove looks up fresh names as a program would, and fails unless each is answered by a Rootward on this
// machine. It tries a public domain, and those that the networks claim, which a system may route apart.
func (m Machine) Prove(ctx context.Context) error {
	lookUp := m.LookUp
	if lookUp == nil {
		lookUp = SystemLookUp
	}
	for _, domain := range m.domainsToProve() {
		name, want := server.NewProof(domain)
		limited, cancel := context.WithTimeout(ctx, proofTimeout)
		got := lookUp(limited, name)
		cancel()
		if !slices.ContainsFunc(got, func(addr netip.Addr) bool { return addr.Unmap() == want }) {
			return fmt.Errorf("a program's question about a name under %s did not arrive at Rootward", domain)
		}
	}
	return nil
}

func (m Machine) domainsToProve() []string {
	domains := []string{"example.com"}
	for _, link := range m.Settings.Links() {
		if link.RoutingOnly && m.RoutesApart {
			continue
		}
		for _, domain := range link.Domains {
			multicast := domain == "local" || strings.HasSuffix(domain, ".local") // rightly kept from DNS
			if !multicast && isShortHostName(domain) && len(domains) <= maxProofs && !slices.Contains(domains, domain) {
				domains = append(domains, domain)
			}
		}
	}
	return domains
}

// isShortHostName reports whether the C library will look up a name with one more label.
func isShortHostName(domain string) bool {
	_, err := wire.ParseName(domain)
	odd := strings.Trim(domain, "abcdefghijklmnopqrstuvwxyz0123456789.-") != ""
	return err == nil && !odd && len(domain) <= maxProofDomainLen
}

// checkSystem believes the test rather than the settings, which only help to say what is wrong.
func (m Machine) checkSystem(ctx context.Context, own []netip.AddrPort) Finding {
	f := warning("system", "", `run "sudo rootward service install"`)
	if m.Installed {
		f = failure("system", "", `run "sudo rootward service upgrade", which sets the service up again`)
	}
	servers := m.Settings.InUse()
	isOwn := func(addr netip.Addr) bool { return slices.Contains(own, netip.AddrPortFrom(addr, transport.PortDo53)) }
	isOther := func(addr netip.Addr) bool { return !addr.IsLoopback() && !isOwn(addr) }
	err := m.Prove(ctx)
	switch {
	case err == nil && runtime.GOOS == "linux" && slices.ContainsFunc(servers, isOther):
		f.Detail = "programs ask Rootward, but turn to other resolvers when it rejects a forged answer"
	case err == nil:
		return passed("system", "programs ask Rootward: a fresh name arrived")
	case len(servers) > 0 && isOther(servers[0]):
		f.Detail = fmt.Sprintf("programs ask %s, not Rootward", servers[0])
	case len(servers) > 0 && isOwn(servers[0]):
		f.Level = Fail // they are pointed at us, so it is not for want of trying
		f.Detail = err.Error()
	default:
		f.Detail = err.Error()
	}
	return f
}
