package cli

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"rsc.io/qr"

	"github.com/rootward/rootward/internal/testing/daemontest"
)

func fetch(url string, header http.Header) string {
	req, err := http.NewRequest(http.MethodGet, url, nil)
	if err != nil {
		return err.Error()
	}
	req.Header = header
	if host := header.Get("Host"); host != "" {
		req.Host = host
	}
	resp, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(req)
	if err != nil {
		return err.Error()
	}
	defer resp.Body.Close()
	body, _ := io.ReadAll(resp.Body)
	return fmt.Sprint(resp.StatusCode, " ", string(body))
}

func TestASharedDashboardHasATokenOfItsOwnAndEndsWithTheCommand(t *testing.T) {
	for _, settings := range []string{"", "admin: {tls: true}"} {
		r := daemontest.New(t).Start(settings)
		out := new(daemontest.Buffer)
		ctx, stop := context.WithCancel(t.Context())
		status := make(chan int, 1)
		go func() { status <- app(r, out).Run(ctx, []string{"dashboard", "--share", "127.0.0.1:0"}) }()
		r.Eventually(out.String, "Ctrl-C")
		r.Want(out.String(), "!"+r.Client().Token)
		origin, token, _ := strings.Cut(strings.Fields(out.String())[0], "/#token=")
		api, guest := origin+"/api/v1/status", []string{"Bearer " + token}

		r.Want(fetch(origin, http.Header{}), "200 <!doctype html>")
		r.Want(fetch(api, http.Header{"Authorization": guest, "Origin": {origin}}), "200 {")
		r.Want(fetch(api, http.Header{}), "401 ")
		r.Want(fetch(origin+"/metrics", http.Header{}), "401 ")
		r.Want(fetch(origin+"/metrics", http.Header{"Authorization": guest}), "200 ")
		r.Want(fetch(api, http.Header{"Authorization": {"Bearer " + r.Client().Token}}), "401 ")
		r.Want(fetch(api, http.Header{"Authorization": guest, "Origin": {"http://other.example"}}), "403 ")
		r.Want(fetch(api, http.Header{"Authorization": guest, "Host": {"other.example"}}), "403 ")
		r.Stop()
		r.Want(fetch(api, http.Header{"Authorization": guest}), "502 ", "not answering")
		stop()
		r.Want(fmt.Sprint("exit ", <-status), "exit 0")
		r.Want(fetch(origin, http.Header{}), "refused")
	}
}

func TestTheDashboardCommandSaysWhatItExpected(t *testing.T) {
	r := daemontest.New(t).Start("")
	r.Want(run(r, "dashboard"), r.Client().DashboardURL()+"\n", "--share", "exit 0")
	r.Want(run(r, "dashboard", "127.0.0.1"), "only after --share", "exit 1")
	for _, address := range []string{"phone", "0.0.0.0", "[::]:1", ":8054"} {
		r.Want(run(r, "dashboard", "--share", address), "one of this machine's addresses", "exit 1")
	}
	r.Want(run(r, "dashboard", "--share", r.Daemon.AdminAddr().String()), "cannot share the dashboard", "exit 1")
}

func TestAQRCodeIsDrawnDarkOnLightInsideItsMargin(t *testing.T) {
	code, err := qr.Encode("http://192.168.1.2:8054/#token=x", qr.L)
	if err != nil {
		t.Fatal(err)
	}
	lines := strings.Split(qrText(code), "\n")
	for i, start := range []string{"           ", "           ", "    █▀▀▀▀▀█", "    █ ███ █", "    █ ▀▀▀ █", "    ▀▀▀▀▀▀▀"} {
		got := strings.TrimPrefix(lines[i], "\x1b[30;107m")
		if !strings.HasPrefix(got, start) {
			t.Errorf("line %d is %q, want it to start with %q", i, got, start)
		}
	}
}
