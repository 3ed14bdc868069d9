package sources

import (
	"context"
	"errors"
	"net"
	"net/http"
	"net/netip"
	"time"

	"github.com/rootward/rootward/internal/policy/names"
	"github.com/rootward/rootward/wire"
)

const (
	maxRedirects = 10
	dialTimeout  = 10 * time.Second
)

// Lookup finds the addresses of a host.
type Lookup func(context.Context, wire.Name) ([]netip.Addr, error)

// WebClient returns a client for downloading lists. It finds hosts with lookup, because
// the system's resolver may be us, and not be listening yet, or be blocked by a list.
func WebClient(lookup Lookup) *http.Client {
	return &http.Client{
		Transport: &http.Transport{
			DialContext:           lookup.dial,
			ForceAttemptHTTP2:     true,
			DisableKeepAlives:     true,
			ResponseHeaderTimeout: time.Minute,
		},
		CheckRedirect: checkRedirect,
	}
}

func checkRedirect(req *http.Request, via []*http.Request) error {
	req.Header.Del("Referer") // it holds the last URL's query, which may be secret
	if req.URL.Scheme != "http" && req.URL.Scheme != "https" {
		return errors.New("it redirects to something other than an http or https URL")
	}
	downgraded := via[0].URL.Scheme == "https" && req.URL.Scheme != "https"
	if len(via) >= maxRedirects || downgraded {
		return errors.New("it redirects ten times, or from HTTPS to HTTP")
	}
	return nil
}

// dial tries the host's addresses in turn.
func (lookup Lookup) dial(ctx context.Context, network, hostPort string) (conn net.Conn, err error) {
	host, port, _ := net.SplitHostPort(hostPort)
	addrs, err := lookup.addresses(ctx, host)
	dialer := net.Dialer{Timeout: dialTimeout}
	for _, addr := range addrs {
		conn, err = dialer.DialContext(ctx, network, net.JoinHostPort(addr.String(), port))
		if err == nil {
			break
		}
	}
	return conn, err
}

func (lookup Lookup) addresses(ctx context.Context, host string) ([]netip.Addr, error) {
	if addr, err := netip.ParseAddr(host); err == nil {
		return []netip.Addr{addr}, nil
	}
	name, err := names.Parse(host)
	if err != nil {
		return nil, err
	}
	return lookup(ctx, name)
}
