package admin

import (
	"crypto/rand"
	"net"
	"net/http"
	"net/http/httputil"
	"net/netip"
	"net/url"
)

// Share relays the dashboard and the API from another address, for as long as it is open.
// Its guests get a token of their own, so the real one stays on this machine and their access ends with it.
type Share struct {
	// Guest is how another machine reaches it.
	Guest Client

	web       *webServer
	transport *http.Transport
}

// Share starts relaying plain HTTP from addr to the API.
func (c Client) Share(addr netip.AddrPort) (*Share, error) {
	guests := Access{Token: rand.Text()}
	transport := &http.Transport{TLSClientConfig: c.TLS}
	api, err := url.Parse(c.origin())
	if err != nil {
		return nil, err
	}
	relay := &httputil.ReverseProxy{
		Transport: transport,
		Rewrite: func(r *httputil.ProxyRequest) {
			r.SetURL(api)
			r.Out.Host = r.In.Host // the daemon's guard checks it, and the Origin against it
			r.Out.Header.Del("Authorization")
			if guests.admits(r.In.Header.Get("Authorization")) {
				r.Out.Header.Set("Authorization", "Bearer "+c.Token)
			}
		},
		ErrorHandler: func(w http.ResponseWriter, _ *http.Request, _ error) {
			writeError(w, fail(http.StatusBadGateway, "Rootward is not answering"))
		},
	}
	web, err := serveWeb(addr, nil, withPrivateMetrics(relay, &guests))
	if err != nil {
		return nil, err
	}
	return &Share{Guest: Client{Addr: web.addr, Token: guests.Token}, web: web, transport: transport}, nil
}

// withPrivateMetrics keeps the metrics, which name the lists, from a network that admin.listen does not face.
func withPrivateMetrics(relay http.Handler, guests *Access) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/metrics" && !guests.admits(r.Header.Get("Authorization")) {
			askForToken(w)
			return
		}
		relay.ServeHTTP(w, r)
	})
}

// Close ends the guests' access.
func (s *Share) Close() {
	s.web.close()
	s.transport.CloseIdleConnections()
}

// PrivateAddrs returns this machine's addresses on private networks, in the system's order, with IPv4 first.
func PrivateAddrs() []netip.Addr {
	var v4, v6 []netip.Addr
	links, _ := net.Interfaces() // an error means that there are none to offer
	for _, link := range links {
		if link.Flags&net.FlagRunning == 0 {
			continue
		}
		addrs, _ := link.Addrs()
		for _, text := range addrs {
			prefix, err := netip.ParsePrefix(text.String())
			switch addr := prefix.Addr(); {
			case err != nil || !addr.IsPrivate():
			case addr.Is4():
				v4 = append(v4, addr)
			default:
				v6 = append(v6, addr)
			}
		}
	}
	return append(v4, v6...)
}
