package transport

import (
	"bytes"
	"context"
	"encoding/base64"
	"io"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"
	"testing/iotest"
)

// overHTTP puts a request to a DoH handler, and returns the client that the query was served as, if it was served.
func overHTTP(h dohHandler, r *http.Request) (response *httptest.ResponseRecorder, client string) {
	server := &Server{
		Proxies: []netip.Prefix{netip.MustParsePrefix("192.0.2.0/24"), netip.MustParsePrefix("fe80::1/128")},
		Handler: HandlerFunc(func(_ context.Context, req *Request) []byte {
			client = req.Client.String()
			if string(req.Query) == "junk" {
				return nil
			}
			return replyTo(query("a"))
		}),
	}
	h.listener = server.newListener(nil)
	response = httptest.NewRecorder()
	h.ServeHTTP(response, r)
	return response, client
}

func getWith(form string) *http.Request {
	return httptest.NewRequest(http.MethodGet, DoHPath+"?"+form, nil)
}

func postOf(contentType string, body io.Reader) *http.Request {
	r := httptest.NewRequest(http.MethodPost, DoHPath, body)
	r.Header.Set("Content-Type", contentType)
	return r
}

func forwardedBy(peer string, lists ...string) *http.Request {
	r := getWith("name=a")
	r.RemoteAddr = peer
	r.Header["X-Forwarded-For"] = lists
	return r
}

func TestXForwardedForIsBelievedOnlyAsFarAsOurProxiesWroteIt(t *testing.T) {
	const proxy, stranger = "192.0.2.1:99", "203.0.113.1:99"
	for _, c := range []struct {
		rule    string
		request *http.Request
		want    string // none if it is refused
	}{
		{"a stranger is itself", forwardedBy(stranger, "127.0.0.1"), stranger},
		{"a stranger's header is not read", forwardedBy(stranger, "unknown"), stranger},
		{"a proxy that names nobody is itself", forwardedBy(proxy), proxy},
		{"a proxy names its client", forwardedBy(proxy, "10.0.0.1"), "10.0.0.1:99"},
		{"with a port", forwardedBy(proxy, "[2001:db8::1]:7"), "[2001:db8::1]:7"},
		{"what the client wrote is not believed", forwardedBy(proxy, "127.0.0.1, 10.0.0.1"), "10.0.0.1:99"},
		{"nor is it read", forwardedBy(proxy, "unknown,10.0.0.1"), "10.0.0.1:99"},
		{"nor when it names a proxy", forwardedBy(proxy, "127.0.0.1, 192.0.2.2, 10.0.0.1"), "10.0.0.1:99"},
		{"nor in a header of its own", forwardedBy(proxy, "127.0.0.1", "10.0.0.1"), "10.0.0.1:99"},
		{"proxies may be chained", forwardedBy(proxy, "10.0.0.1, 192.0.2.3,\t192.0.2.2"), "10.0.0.1:99"},
		{"the client may be a proxy", forwardedBy(proxy, "192.0.2.2"), "192.0.2.2:99"},
		{"mapped addresses are IPv4", forwardedBy("[::ffff:192.0.2.1]:99", "::ffff:10.0.0.1"), "10.0.0.1:99"},
		{"a proxy may be link-local", forwardedBy("[fe80::1%eth0]:99", "10.0.0.1"), "10.0.0.1:99"},
		{"an unknown client does not get the proxy's rights", forwardedBy(proxy, "127.0.0.1, unknown"), ""},
	} {
		response, client := overHTTP(dohHandler{}, c.request)
		if client != c.want || (response.Code == http.StatusBadRequest) != (c.want == "") {
			t.Errorf("%s: got %d for %q, want %q", c.rule, response.Code, client, c.want)
		}
	}
}

func TestPlainHTTPIsServedToProxiesAlone(t *testing.T) {
	for peer, want := range map[string]int{
		"192.0.2.1:99": http.StatusOK, "203.0.113.1:99": http.StatusForbidden, "no address": http.StatusForbidden,
	} {
		response, client := overHTTP(dohHandler{proxiesOnly: true}, forwardedBy(peer, "192.0.2.2"))
		if response.Code != want || (client != "") != (want == http.StatusOK) {
			t.Errorf("%s: got %d for %q", peer, response.Code, client)
		}
	}
}

func TestWhichRequestsHoldAQuery(t *testing.T) {
	encode := base64.RawURLEncoding.EncodeToString
	good, tooLong := query("a"), make([]byte, MaxQueryLen+1)
	for _, c := range []struct {
		rule    string
		request *http.Request
		want    int
	}{
		{"GET", getWith("dns=" + encode(good)), http.StatusOK},
		{"GET with other parameters", getWith("dns=" + encode(good) + "&name=..&x=1"), http.StatusOK},
		{"GET with escaped padding", getWith("dns=" + encode(good) + "%3D"), http.StatusOK},
		{"GET of nothing", getWith(""), http.StatusBadRequest},
		{"GET of bad base64", getWith("dns=" + encode(good) + "!"), http.StatusBadRequest},
		{"GET of too much", getWith("dns=" + encode(tooLong)), http.StatusRequestURITooLong},
		{"POST", postOf(typeMessage, bytes.NewReader(good)), http.StatusOK},
		{"POST with a parameter to its type", postOf(typeMessage+"; a=b", bytes.NewReader(good)), http.StatusOK},
		{"POST of a form", postOf("text/plain", bytes.NewReader(good)), http.StatusUnsupportedMediaType},
		{"POST of too much", postOf(typeMessage, bytes.NewReader(tooLong)), http.StatusRequestEntityTooLarge},
		{"POST that breaks off", postOf(typeMessage, iotest.TimeoutReader(bytes.NewReader(good))), http.StatusBadRequest},
		{"POST of what gets no reply", postOf(typeMessage, strings.NewReader("junk")), http.StatusBadRequest},
		{"PUT", httptest.NewRequest(http.MethodPut, DoHPath+"?name=a", nil), http.StatusMethodNotAllowed},
		{"another path", httptest.NewRequest(http.MethodGet, "/?name=a", nil), http.StatusNotFound},
	} {
		response, _ := overHTTP(dohHandler{}, c.request)
		listsMethods := response.Header().Get("Allow") != ""
		if response.Code != c.want || listsMethods != (c.want == http.StatusMethodNotAllowed) {
			t.Errorf("%s: got %d with %v, want %d", c.rule, response.Code, response.Header(), c.want)
		}
	}
}

func TestTheUsualGETAllocatesOnlyItsQuery(t *testing.T) {
	r := getWith("dns=" + base64.RawURLEncoding.EncodeToString(query("a")))
	if n := testing.AllocsPerRun(100, func() { _, _, _ = readQuery(r) }); n > 1 {
		t.Errorf("%v allocations", n)
	}
}

func TestARequestWithoutAQueryIsToldBothWaysToSendOne(t *testing.T) {
	r := getWith("x=1")
	r.Header.Set("Accept", "text/html")
	if response, _ := overHTTP(dohHandler{}, r); !strings.Contains(response.Body.String(), "?dns=, or a ?name=") {
		t.Errorf("got %d %s", response.Code, response.Body)
	}
}

func TestAMessageIsSentOnlyToWhoAcceptsOne(t *testing.T) {
	for accept, want := range map[string]int{
		"":                        http.StatusOK,
		"Application/DNS-Message": http.StatusOK,
		"text/html, */*":          http.StatusOK,
		"application/*":           http.StatusOK,
		"text/html":               http.StatusNotAcceptable,
	} {
		r := postOf(typeMessage, bytes.NewReader(query("a")))
		r.Header.Set("Accept", accept)
		if response, _ := overHTTP(dohHandler{}, r); response.Code != want {
			t.Errorf("%q: got %d, want %d", accept, response.Code, want)
		}
	}
}

func TestHTTP3IsAdvertisedOnlyWhereItIsServedAndNotYetUsed(t *testing.T) {
	for _, c := range []struct {
		altSvc  string
		version int
		want    bool
	}{{"h3", 2, true}, {"h3", 3, false}, {"", 2, false}} {
		r := getWith("name=a")
		r.ProtoMajor = c.version
		response, _ := overHTTP(dohHandler{altSvc: c.altSvc}, r)
		if _, advertised := response.Header()["Alt-Svc"]; advertised != c.want {
			t.Errorf("%+v: got %v", c, response.Header())
		}
	}
}

// FuzzForwardedFor checks that nothing a client writes in the header changes who it is taken for.
func FuzzForwardedFor(f *testing.F) {
	f.Add("127.0.0.1, 192.0.2.2")
	f.Add("[::1")
	f.Fuzz(func(t *testing.T, written string) {
		for _, r := range []*http.Request{
			forwardedBy("203.0.113.1:99", written),
			forwardedBy("192.0.2.1:99", written+", 203.0.113.1"),
			forwardedBy("192.0.2.1:99", written, "203.0.113.1"),
		} {
			if _, client := overHTTP(dohHandler{}, r); client != "203.0.113.1:99" {
				t.Errorf("%q from %s was served as %q", r.Header, r.RemoteAddr, client)
			}
		}
	})
}
