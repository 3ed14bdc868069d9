package daemontest

import (
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"strings"

	"github.com/rootward/rootward/internal/admin"
)

// Client returns the daemon's API, with the token that it made.
func (r *Rig) Client() admin.Client {
	token, _ := admin.ReadToken(filepath.Join(r.Dir, "state"))
	return admin.Client{Addr: r.Daemon.AdminAddr(), Token: token}
}

// API sends "METHOD /path" or "METHOD /path body", with the token and then the
// given "Header: value" pairs, and returns the status and the body.
func (r *Rig) API(request string, headers ...string) string {
	method, rest, _ := strings.Cut(request, " ")
	path, content, _ := strings.Cut(rest, " ")
	req, err := http.NewRequest(method, "http://"+r.Daemon.AdminAddr().String()+path, strings.NewReader(content))
	r.Must(err)
	req.Header.Set("Authorization", "Bearer "+r.Client().Token)
	for _, header := range headers {
		key, value, _ := strings.Cut(header, ": ")
		req.Header.Set(key, value)
		if key == "Host" {
			req.Host = value
		}
	}
	resp, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(req)
	if err != nil {
		return err.Error()
	}
	defer resp.Body.Close()
	body, _ := io.ReadAll(resp.Body)
	return fmt.Sprint(resp.StatusCode, " ", string(body))
}
