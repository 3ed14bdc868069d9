package dial_test

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"

	"github.com/rootward/rootward/internal/server/certs"
	"github.com/rootward/rootward/internal/testing/offline"
	"github.com/rootward/rootward/resolver/dial"
)

func ExampleDialer() {
	server, roots := localServer("www.shop.example")
	defer server.Close()
	r := offline.New(offline.Config("www A 127.0.0.1")) // on the Internet, resolver.New(resolver.Config{})
	defer r.Close()

	dialer := &dial.Dialer{Resolver: r, TLS: &tls.Config{RootCAs: roots, NextProtos: []string{"h2", "http/1.1"}}}
	client := &http.Client{Transport: &http.Transport{DialContext: dialer.DialContext, DialTLSContext: dialer.DialTLSContext, ForceAttemptHTTP2: true}}
	defer client.CloseIdleConnections()

	resp, err := client.Get(fmt.Sprintf("https://www.shop.example:%d/", portOf(server)))
	if err != nil {
		log.Fatal(err)
	}
	defer resp.Body.Close()
	fmt.Println(resp.Proto, resp.Status)
	// Output: HTTP/2.0 200 OK
}

func ExampleDialer_DialService() {
	server, _ := localServer("db.shop.example")
	defer server.Close()
	r := offline.New(offline.Config(fmt.Sprintf("_db._tcp SRV 0 0 %d db\ndb A 127.0.0.1", portOf(server))))
	defer r.Close()

	conn, err := (&dial.Dialer{Resolver: r}).DialService(context.Background(), "tcp", "_db._tcp.shop.example")
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close()
	fmt.Println(conn.RemoteAddr().(*net.TCPAddr).IP)
	// Output: 127.0.0.1
}

func localServer(name string) (*httptest.Server, *x509.CertPool) {
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	server.TLS = &tls.Config{Certificates: []tls.Certificate{*certs.Generate(name)}}
	server.EnableHTTP2 = true
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	roots := x509.NewCertPool()
	roots.AddCert(server.Certificate())
	return server, roots
}

func portOf(server *httptest.Server) int { return server.Listener.Addr().(*net.TCPAddr).Port }
