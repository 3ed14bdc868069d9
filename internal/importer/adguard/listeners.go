package adguard

import (
	"errors"
	"fmt"
	"math"
	"net/netip"

	"github.com/rootward/rootward/internal/importer/draft"
	"github.com/rootward/rootward/internal/importer/tree"
)

func (im *importer) listeners() error {
	hosts := im.bindHosts()
	im.draft.Add("listen.dns")
	port, err := portOf(im.dns.Get("port"), 53)
	if err != nil {
		return err
	}
	if im.dns.Get("serve_plain_dns").Bool(true) {
		im.listen("dns", hosts, port)
	}
	tls := im.root.Get("tls")
	if !tls.Get("enabled").Bool(false) {
		if unencrypted := tls.Get("allow_unencrypted_doh"); unencrypted.Bool(false) {
			unencrypted.LeaveOut(errors.New("DoH without TLS needs listen.http, and your proxy under proxies"))
		}
		tls.Ignore()
		return nil
	}
	im.certificate(tls)
	for _, encrypted := range []struct {
		protocol, key string
		hosts         []string
		usualPort     uint16
	}{
		{"dot", "port_dns_over_tls", hosts, 853},
		{"doq", "port_dns_over_quic", hosts, 853},
		{"doh", "port_https", im.webHosts(), 443},
	} {
		port, err := portOf(tls.Get(encrypted.key), encrypted.usualPort)
		if err != nil {
			return err
		}
		im.listen(encrypted.protocol, encrypted.hosts, port)
	}
	return nil
}

func portOf(key *tree.Node, otherwise uint16) (uint16, error) {
	port, given := key.Number()
	if !key.Exists() {
		return otherwise, nil
	}
	if !given || port < 0 || port > math.MaxUint16 {
		return 0, key.At.Errorf("want a port")
	}
	return uint16(port), nil
}

// listen does nothing for port 0, which turns a protocol off.
func (im *importer) listen(protocol string, hosts []string, port uint16) {
	for _, host := range hosts {
		if port != 0 {
			im.draft.LeaveOut(im.dns.At, im.draft.Listen(protocol, host, port))
		}
	}
}

// hostOf knows that either wildcard gives a Go program both families.
func hostOf(addr netip.Addr) string {
	if addr.IsUnspecified() {
		return draft.Everywhere
	}
	return addr.String()
}

func (im *importer) bindHosts() (hosts []string) {
	given := im.dns.Get("bind_hosts", "bind_host")
	if len(given.Items()) == 0 {
		return []string{draft.Everywhere}
	}
	given.Each(func(_ draft.Setting, text string) error {
		addr, err := netip.ParseAddr(text)
		if err != nil {
			return fmt.Errorf("%.60q is not an address", text)
		}
		hosts = append(hosts, hostOf(addr))
		return nil
	})
	return hosts
}

// webHosts returns where the web interface is, since DoH is served there.
func (im *importer) webHosts() []string {
	key := im.root.Get("http.address", "bind_host")
	text := key.Text("0.0.0.0")
	if withPort, err := netip.ParseAddrPort(text); err == nil {
		text = withPort.Addr().String()
	}
	addr, err := netip.ParseAddr(text)
	if err != nil {
		key.LeaveOut(fmt.Errorf("%.60q is not an address, so DoH is not served", text))
		return nil
	}
	return []string{hostOf(addr)}
}

func (im *importer) certificate(tls *tree.Node) {
	path := tls.Get("certificate_path")
	certFile, keyFile := path.Text(""), tls.Get("private_key_path").Text("")
	tls.Get("certificate_chain").Ignore()
	tls.Get("private_key").Ignore()
	if certFile == "" || keyFile == "" {
		im.draft.Note(tls.At, "Rootward needs the certificate and its key as files, in tls.cert and tls.key. "+
			"Until then, its certificate is self-signed")
		return
	}
	im.draft.UseCertificate(path.At, certFile, keyFile)
}

// access follows AdGuard Home in ignoring disallowed_clients if there are allowed ones.
func (im *importer) access() {
	if rate := im.dns.Get("ratelimit"); rate.Exists() {
		im.draft.SetNumber("limits.client_rate", positive(rate))
	}
	allowed, disallowed := im.dns.Get("allowed_clients"), im.dns.Get("disallowed_clients")
	if len(allowed.Items()) > 0 {
		disallowed.Ignore()
		im.draft.Allow(prefixes(allowed, im.draft.LeaveOut)...)
		return
	}
	refused := prefixes(disallowed, im.draft.Incomplete)
	for _, prefix := range draft.Nearby() {
		im.draft.Allow(draft.Subtract(prefix, refused)...)
	}
	im.draft.NoteOpen(allowed.At)
}

// prefixes returns a list of clients, and gives refuse those that are not addresses.
func prefixes(clients *tree.Node, refuse func(draft.Setting, error)) (all []netip.Prefix) {
	for _, item := range clients.Items() {
		prefix, err := draft.ParsePrefix(item.Text(""))
		if err != nil {
			refuse(item.At, fmt.Errorf("%w, and Rootward knows a client by its address alone", err))
		} else {
			all = append(all, prefix)
		}
	}
	return all
}
