package admin

import (
	"crypto/sha256"
	"crypto/subtle"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

// Access says who may use the API.
type Access struct {
	Token string
	// Hosts are the names, besides addresses and localhost, by which it may be reached.
	Hosts []string
}

type route struct {
	pattern  string
	handler  http.Handler
	audience audience
}

// audience says whether a route needs the token.
type audience uint8

const (
	private audience = iota // it does
	public
)

// guard keeps web pages out: a name that an attacker has pointed at this
// machine fails the Host check, and a request from their page fails the Origin check.
func (s *Server) guard(r route) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		header := w.Header()
		access := s.access.Load()
		header.Set("Cache-Control", "no-store")
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Cross-Origin-Resource-Policy", "same-origin")
		switch {
		case !access.knowsHost(req.Host):
			const advice = "that Host is not this server's; list it in admin.hosts if it should be"
			writeError(w, fail(http.StatusForbidden, advice))
		case isCrossOrigin(req):
			writeError(w, fail(http.StatusForbidden, "requests from other sites are refused"))
		case r.audience != public && !access.admits(req.Header.Get("Authorization")):
			askForToken(w)
		default:
			r.handler.ServeHTTP(w, req)
		}
	})
}

func askForToken(w http.ResponseWriter) {
	w.Header().Set("WWW-Authenticate", "Bearer")
	writeError(w, fail(http.StatusUnauthorized, "send the admin token as \"Authorization: Bearer <token>\""))
}

func isCrossOrigin(req *http.Request) bool {
	origin := req.Header.Get("Origin")
	return origin != "" && origin != "http://"+req.Host && origin != "https://"+req.Host
}

func (a *Access) knowsHost(hostPort string) bool {
	host, _, err := net.SplitHostPort(hostPort)
	if err != nil {
		host = strings.Trim(hostPort, "[]")
	}
	if _, err := netip.ParseAddr(host); err == nil {
		return true
	}
	host = strings.ToLower(strings.TrimSuffix(host, "."))
	return host == "localhost" || slices.Contains(a.Hosts, host+".")
}

func (a *Access) admits(authorization string) bool {
	scheme, token, _ := strings.Cut(authorization, " ")
	got, want := sha256.Sum256([]byte(strings.TrimSpace(token))), sha256.Sum256([]byte(a.Token))
	return a.Token != "" && strings.EqualFold(scheme, "Bearer") && subtle.ConstantTimeCompare(got[:], want[:]) == 1
}
