package transport

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/quic-go/quic-go"
	"github.com/quic-go/quic-go/http3"

	"github.com/rootward/rootward/wire"
)

type identity struct {
	*x509.Certificate
	config *tls.Config
	roots  *x509.CertPool
}

func newIdentity() identity {
	public, private, _ := ed25519.GenerateKey(nil)
	template := &x509.Certificate{DNSNames: []string{"dns.example"}, IPAddresses: []net.IP{{127, 0, 0, 1}}, NotAfter: time.Now().Add(time.Hour)}
	der := must(x509.CreateCertificate(rand.Reader, template, template, public, private))
	id := identity{
		Certificate: must(x509.ParseCertificate(der)),
		config:      &tls.Config{Certificates: []tls.Certificate{{Certificate: [][]byte{der}, PrivateKey: private}}},
		roots:       x509.NewCertPool(),
	}
	id.roots.AddCert(id.Certificate)
	return id
}

// eachEncrypted runs a test for each client, with a function that starts its server.
func eachEncrypted(t *testing.T, test func(t *testing.T, id identity, serve func(*Server, netip.AddrPort) (*Listener, Target))) {
	for _, scheme := range []string{"tls", "https", "h3", "quic"} {
		t.Run(scheme, func(t *testing.T) {
			t.Parallel()
			id := newIdentity()
			test(t, id, func(s *Server, addr netip.AddrPort) (*Listener, Target) {
				to, _, _ := ParseTarget(scheme + "://127.0.0.1#dns.example")
				if s.TLS == nil {
					s.TLS = id.config
				}
				l := started(t)(s.Listen(to.Protocol, addr))
				to.Addr = l.Addr()
				to.Trust.Roots = id.roots
				return l, to
			})
		})
	}
}

type serveFunc = func(*Server, netip.AddrPort) (*Listener, Target)

func TestConnectionsArePipelinedResumedAndReplaced(t *testing.T) {
	eachEncrypted(t, func(t *testing.T, id identity, serve serveFunc) {
		var handshakes, resumed atomic.Int32
		h, c, config := newEcho(), newClient(t), id.config.Clone()
		config.SetSessionTicketKeys([][32]byte{{1}})
		config.VerifyConnection = func(state tls.ConnectionState) error {
			handshakes.Add(1)
			if state.DidResume {
				resumed.Add(1)
			}
			return nil
		}
		l, to := serve(&Server{Handler: h, TLS: config}, anyPort())
		var all sync.WaitGroup
		ask := func(name string) {
			if err := exchange(t, c, to, name); err != nil {
				t.Error(name, err)
			}
		}
		for i := range 20 {
			all.Go(func() { ask(fmt.Sprintf("n%d.slow", i)) })
			<-h.holding
		}
		ask("overtakes")
		close(h.release)
		all.Wait()
		l.Close()
		serve(&Server{Handler: h, TLS: config}, to.Addr)
		ask("after.a.restart")
		if handshakes.Load() != 2 || resumed.Load() != 1 || h.last.Load().Protocol != to.Protocol {
			t.Errorf("%d handshakes, %d resumed, over %s", handshakes.Load(), resumed.Load(), h.last.Load().Protocol)
		}
		c.NetworkChanged()
		ask("elsewhere")
		if handshakes.Load() != 3 || resumed.Load() != 1 {
			t.Errorf("on a new network: %d handshakes, %d resumed", handshakes.Load(), resumed.Load())
		}
	})
}

func tlsa(usage byte, cert *x509.Certificate) string {
	digest := sha256.Sum256(cert.RawSubjectPublicKeyInfo)
	return string(wire.Records(nil).Add(append([]byte{usage, 1, 1}, digest[:]...)))
}

// corked holds back what is written, to send many TLS records in one segment.
type corked struct {
	net.Conn
	held *bytes.Buffer
}

func (c *corked) Write(p []byte) (int, error) {
	if c.held != nil {
		return c.held.Write(p)
	}
	return c.Conn.Write(p)
}

func TestDoTRepliesNeverWaitForTheRestOfARecord(t *testing.T) {
	id := newIdentity()
	socket := &corked{Conn: dial(t, "tcp", started(t)((&Server{Handler: newEcho(), TLS: id.config}).ListenDoT(anyPort())).Addr()).Conn}
	conn := tls.Client(socket, &tls.Config{RootCAs: id.roots, ServerName: "dns.example"})
	must(conn.Write(frame(query("a"))))
	size := must(conn.Read(make([]byte, 512)))
	socket.held = new(bytes.Buffer)
	for range 5 {
		must(conn.Write(frame(query("a"))))
	}
	must(socket.Conn.Write(socket.held.Next(socket.held.Len() - 1)))
	if n, err := io.ReadFull(conn, make([]byte, 4*size)); err != nil {
		t.Errorf("got %d bytes, where a reply has %d: %v", n, size, err)
	}
}

func TestCertificatesAreAlwaysChecked(t *testing.T) {
	eachEncrypted(t, func(t *testing.T, id identity, serve serveFunc) {
		c, other := newClient(t), newIdentity()
		_, to := serve(&Server{Handler: newEcho()}, anyPort())
		for i, v := range []struct {
			name  string
			trust Trust
			want  bool
		}{
			{"", Trust{Roots: id.roots}, true}, {"dns.example", Trust{Anyone: true}, true}, {"dns.example", Trust{}, false},
			{"dns.example", Trust{Roots: other.roots}, false}, {"other.example", Trust{Roots: id.roots}, false},
			{"x", Trust{Pin: Pin(id.Certificate)}, true}, {"dns.example", Trust{Pin: Pin(other.Certificate), Roots: id.roots}, false},
			{"x", Trust{TLSA: tlsa(3, id.Certificate)}, true}, {"x", Trust{TLSA: tlsa(3, other.Certificate), Anyone: true}, false},
			{"dns.example", Trust{TLSA: tlsa(2, id.Certificate)}, true}, {"x", Trust{TLSA: tlsa(2, id.Certificate)}, false},
			{"dns.example", Trust{TLSA: tlsa(1, id.Certificate), Roots: id.roots}, true}, {"dns.example", Trust{TLSA: tlsa(1, id.Certificate)}, false},
		} {
			to.Name = v.name
			to.Trust = v.trust
			err := exchange(t, c, to, "a")
			otherFailure := err != nil && !strings.Contains(err.Error(), "certificate")
			if (err == nil) != v.want || otherFailure {
				t.Errorf("case %d: %v", i, err)
			}
		}
	})
}

func TestServersThatStallCloseEarlyOrSendTheWrongID(t *testing.T) {
	eachEncrypted(t, func(t *testing.T, _ identity, serve serveFunc) {
		for _, fault := range []string{"stall", "close", "id"} {
			reached := make(chan struct{}, 10)
			l, to := serve(&Server{Handler: HandlerFunc(func(ctx context.Context, req *Request) []byte {
				reached <- struct{}{}
				if fault == "id" {
					return withID(replyTo(req.Query), []byte{9, 9})
				}
				<-ctx.Done()
				return nil
			})}, anyPort())
			ctx, cancel := context.WithCancel(t.Context())
			result := make(chan error)
			go func() { _, err := newClient(t).Exchange(ctx, to, query("a")); result <- err }()
			<-reached
			switch fault {
			case "close":
				l.Close()
			case "stall":
				cancel()
			default:
				l.Shutdown(ctx)
			}
			if err := <-result; err == nil || errors.Is(err, context.Canceled) != (fault == "stall") {
				t.Errorf("%s: got %v", fault, err)
			}
			cancel()
		}
	})
}

func TestAConnectionThatGoesSilentIsReplacedWithinTheQuery(t *testing.T) {
	eachEncrypted(t, func(t *testing.T, _ identity, serve serveFunc) {
		var first atomic.Pointer[netip.AddrPort]
		_, to := serve(&Server{Handler: HandlerFunc(func(ctx context.Context, req *Request) []byte {
			if !first.CompareAndSwap(nil, &req.Client) && *first.Load() == req.Client {
				<-ctx.Done()
			}
			return replyTo(req.Query)
		})}, anyPort())
		c := newClient(t)
		if err := errors.Join(exchange(t, c, to, "a"), exchange(t, c, to, "b")); err != nil {
			t.Error(err)
		}
	})
}

func TestEncryptedQueriesArePadded(t *testing.T) {
	eachEncrypted(t, func(t *testing.T, _ identity, serve serveFunc) {
		h := newEcho()
		_, to := serve(&Server{Handler: h}, anyPort())
		m := wire.Message{ID: 5, Question: wire.Question{Name: wire.Root, Type: wire.TypeNS}, EDNS: wire.EDNS{Present: true}}
		must(newClient(t).Exchange(t.Context(), to, m.Append(nil)))
		if sent := h.last.Load().Query; len(sent) != 128 || (sent[1] == 0) != (to.Protocol != wire.DoT) {
			t.Errorf("sent %x", sent)
		}
	})
}

func TestAnEncryptedListenersShutdownDeliversWhatIsOwed(t *testing.T) {
	eachEncrypted(t, func(t *testing.T, _ identity, serve serveFunc) {
		h := newEcho()
		l, to := serve(&Server{Handler: h}, anyPort())
		client, result := newClient(t), make(chan error)
		go func() { result <- exchange(t, client, to, "slow") }()
		<-h.holding
		context.AfterFunc(l.draining, func() { close(h.release) })
		l.Shutdown(t.Context())
		if err := <-result; err != nil {
			t.Fatal(err)
		}
	})
}

func TestDoQProtocolErrorsCloseTheConnection(t *testing.T) {
	id := newIdentity()
	l := started(t)((&Server{Handler: newEcho(), TLS: id.config}).ListenDoQ(anyPort()))
	good := withID(query("a"), []byte{0, 0})
	keepalive := wire.Message{
		Question: wire.Question{Name: wire.Root, Type: 1},
		EDNS:     wire.EDNS{Present: true, Options: wire.Options(nil).Add(wire.OptionKeepalive, nil)},
	}
	for name, sent := range map[string][]byte{
		"an ID":        frame(query("a")),
		"two queries":  append(frame(good), frame(good)...),
		"an early FIN": frame(good)[:9],
		"keepalive":    frame(keepalive.Append(nil)),
	} {
		conn := must(quic.DialAddr(t.Context(), l.Addr().String(), &tls.Config{RootCAs: id.roots, NextProtos: []string{"doq"}}, nil))
		stream := must(conn.OpenStream())
		must(stream.Write(sent))
		_ = stream.Close()
		_, err := io.ReadAll(stream)
		if closed, ok := errors.AsType[*quic.ApplicationError](err); !ok || closed.ErrorCode != doqProtocolError {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestDoHOverEachHTTPVersion(t *testing.T) {
	id := newIdentity()
	url := "https://" + started(t)((&Server{Handler: newEcho(), TLS: id.config}).ListenDoH(anyPort())).Addr().String()
	one := &http.Transport{TLSClientConfig: &tls.Config{RootCAs: id.roots}}
	two := &http.Transport{TLSClientConfig: &tls.Config{RootCAs: id.roots}, ForceAttemptHTTP2: true}
	three := &http3.Transport{TLSClientConfig: &tls.Config{RootCAs: id.roots}}
	defer func() { one.CloseIdleConnections(); two.CloseIdleConnections(); _ = three.Close() }()
	get, reply := "/dns-query?dns="+base64.RawURLEncoding.EncodeToString(query("a")), string(replyTo(query("a")))
	for i, client := range []http.RoundTripper{one, two, three} {
		for _, c := range []struct{ method, path, header, body, want string }{
			{"GET", get, "", "", "200 application/dns-message max-age=42 " + reply},
			{"POST", "/dns-query", "Content-Type: application/dns-message", string(query("a")), "200 application/dns-message max-age=42 " + reply},
			{"GET", "/dns-query?name=b%C3%BCcher.example&type=a", "", "", `200 application/dns-json max-age=42 ` +
				`{"Status":0,"TC":false,"RD":false,"RA":false,"AD":false,"CD":false,` +
				`"Question":[{"name":"xn--bcher-kva.example.","type":1}],"Answer":[{"name":"xn--bcher-kva.example.","type":1,"TTL":42,"data":"192.0.2.1"}]}`},
			{"GET", "/dns-query?name=a&type=nonsense", "", "", "400"},
			{"GET", "/dns-query?dns=!", "", "", "400"},
			{"GET", "/dns-query?dns=AAAA", "", "", "400"},
			{"GET", "/dns-query", "", "", "400"},
			{"GET", "/", "", "", "404"},
			{"PUT", get, "", "", "405"},
			{"GET", get, "Accept: text/html", "", "406"},
			{"POST", "/dns-query", "Content-Type: application/dns-message", strings.Repeat("x", 5000), "413"},
			{"GET", "/dns-query?dns=" + strings.Repeat("A", 5600), "", "", "414"},
			{"POST", "/dns-query", "Content-Type: text/plain", "x", "415"},
		} {
			req := must(http.NewRequest(c.method, url+c.path, strings.NewReader(c.body)))
			if key, value, ok := strings.Cut(c.header, ": "); ok {
				req.Header.Set(key, value)
			}
			resp := must(client.RoundTrip(req))
			body := string(must(io.ReadAll(resp.Body)))
			got := fmt.Sprint(resp.StatusCode, " ", resp.Header.Get("Content-Type"), " ", resp.Header.Get("Cache-Control"), " ", body)
			resp.Body.Close()
			if !strings.HasPrefix(got, c.want) || resp.ProtoMajor != i+1 {
				t.Errorf("%s %s %.40s: got %q", resp.Proto, c.method, c.path, got)
			}
		}
	}
}

func TestJSONDoesNotSpellOutALongNameThousandsOfTimes(t *testing.T) {
	for name, want := range map[string]string{"a.example": `"data":"10.0.7.207"`, strings.Repeat(strings.Repeat("<", 60)+".", 4): "too large for JSON"} {
		set := wire.RRset{Name: wire.MustName(name), Type: wire.TypeA}
		for i := range 2000 {
			set.Data = set.Data.Add([]byte{10, 0, byte(i >> 8), byte(i)})
		}
		text := JSON((&wire.Message{Question: wire.Question{Name: set.Name, Type: set.Type}, Answer: []wire.RRset{set}}).Append(nil))
		if !bytes.Contains(text, []byte(want)) || len(text) > 200<<10 {
			t.Errorf("got %d bytes: %.100s", len(text), text)
		}
	}
}

func TestPlainHTTPIsForProxiesAlone(t *testing.T) {
	for proxies, want := range map[string]string{"127.0.0.0/8": "200 198.51.100.7", "192.0.2.0/24": "403 invalid IP"} {
		h := newEcho()
		h.last.Store(new(Request))
		l := started(t)((&Server{Handler: h, Proxies: []netip.Prefix{netip.MustParsePrefix(proxies)}}).ListenHTTP(anyPort()))
		req := must(http.NewRequest(http.MethodGet, "http://"+l.Addr().String()+"/dns-query?name=a", nil))
		req.Header.Set("X-Forwarded-For", "127.0.0.1, 198.51.100.7, 127.0.0.2")
		for _, two := range []bool{false, true} {
			client := &http.Transport{DisableKeepAlives: true, Protocols: new(http.Protocols)}
			client.Protocols.SetUnencryptedHTTP2(two)
			resp := must(client.RoundTrip(req))
			resp.Body.Close()
			if fmt.Sprint(resp.StatusCode, h.last.Load().Client.Addr()) != want || two != (resp.ProtoMajor == 2) {
				t.Errorf("got %s %d for %s, want %s", resp.Proto, resp.StatusCode, h.last.Load().Client, want)
			}
		}
	}
}

func TestTheDoHClientAgainstAPlainWebServer(t *testing.T) {
	web := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/moved":
			http.Redirect(w, r, "http://127.0.0.1:1/", http.StatusTemporaryRedirect)
		case "/page":
			fmt.Fprint(w, "<html>")
		default:
			w.Header().Set("Content-Type", typeMessage)
			w.Header().Set("Age", "40")
			must(w.Write(replyTo(must(io.ReadAll(r.Body)))))
		}
	}))
	defer web.Close()
	for path, want := range map[string]string{"/moved": "status 307", "/page": "text/html", "/dns-query{?dns}": "<nil>"} {
		to, _, _ := ParseTarget(web.URL + path)
		to.Trust.Pin = Pin(web.Certificate())
		reply, err := newClient(t).Exchange(t.Context(), to, query("a"))
		wrongTTL := err == nil && must(wire.Parse(reply)).Answer[0].TTL != 2
		if !strings.Contains(fmt.Sprint(err), want) || wrongTTL {
			t.Errorf("%s: %x, %v", path, reply, err)
		}
	}
}

func TestParseTarget(t *testing.T) {
	for text, want := range map[string]string{
		"192.0.2.1":                   "udp://192.0.2.1:53  ",
		"2001:db8::1":                 "udp://[2001:db8::1]:53  ",
		"[::1]:5353":                  "udp://[::1]:5353  ",
		"fe80::1%en0":                 "udp://[fe80::1%en0]:53  ",
		"TLS://192.0.2.1#DNS.example": "tls://192.0.2.1:853 dns.example ",
		"quic://[::1]:8853":           "quic://[::1]:8853  ",
		"https://dns.example/q?x=1":   "https://invalid AddrPort/q?x=1 dns.example dns.example",
		"h3://192.0.2.1":              "h3://192.0.2.1:443  ",

		// As dnsmasq and Unbound write a port.
		"127.0.0.1#5335":                   "udp://127.0.0.1:5335  ",
		"::1#5335":                         "udp://[::1]:5335  ",
		"[::1]#5335":                       "udp://[::1]:5335  ",
		"localhost#5335":                   "udp://invalid AddrPort localhost localhost",
		"tcp://127.0.0.1#5335":             "tcp://127.0.0.1:5335  ",
		"127.0.0.1@5335":                   "udp://127.0.0.1:5335  ",
		"fe80::1%25@5335":                  "udp://[fe80::1%25]:5335  ",
		"192.0.2.1@853":                    "tls://192.0.2.1:853  ",
		"192.0.2.1@443#dns.example":        "tls://192.0.2.1:443 dns.example ",
		"192.0.2.1@53#dns.example":         "udp://192.0.2.1:53 dns.example ",
		"quic://2001:db8::1@784#a.example": "quic://[2001:db8::1]:784 a.example ",
		"https://192.0.2.1@8443/q@1":       "https://192.0.2.1:8443/q@1  ",

		// These are refused.
		"127.0.0.1#0": "", "127.0.0.1#65536": "", "127.0.0.1:53#54": "", "[::1]:53@54": "", "127.0.0.1@53#54": "",
		"127.0.0.1@eth0": "", "127.0.0.1#54@eth0": "", "127.0.0.1#5x4": "", "127.0.0.1# 54": "", "127.0.0.1@": "", "@54": "",
		"": "", "1.2.3": "", "http://a": "", "tls://a:0": "", "tls://a:99999": "", "tls://a/path": "", "https://user@a": "",
	} {
		to, host, err := ParseTarget(text)
		misread := err == nil && fmt.Sprint(to, " ", to.Name, " ", host) != want
		if (err != nil) != (want == "") || misread {
			t.Errorf("%q: got %v %q %q, %v", text, to, to.Name, host, err)
		}
	}
}

func FuzzHTTPRequest(f *testing.F) {
	f.Add("name=a&type=MX", "192.0.2.1, ::1", query("a"))
	server := &Server{
		Handler: HandlerFunc(func(_ context.Context, r *Request) []byte { return r.Query }),
		Proxies: []netip.Prefix{netip.MustParsePrefix("192.0.2.0/24")},
	}
	l := server.newListener(nil)
	f.Fuzz(func(t *testing.T, form, forwarded string, body []byte) {
		_, _, _ = ParseTarget(form)
		wire.PadQuery(body, queryBlock)
		JSON(body)
		wire.Freshness(body)
		for _, method := range []string{http.MethodGet, http.MethodPost} {
			r, w := httptest.NewRequest(method, DoHPath, bytes.NewReader(body)), httptest.NewRecorder()
			r.URL.RawQuery = form
			r.Header = http.Header{"X-Forwarded-For": {forwarded}, "Content-Type": {typeMessage}}
			(&dohHandler{listener: l}).ServeHTTP(w, r)
			if w.Code >= 500 {
				t.Fatalf("status %d", w.Code)
			}
		}
	})
}
