package certs

import (
	"bytes"
	"errors"
	"log/slog"
	"net"
	"os"
	"strings"
	"testing"

	"github.com/rootward/rootward/cache"
)

func writePair(t *testing.T, name string) {
	certPEM, keyPEM := Encode(Generate(name))
	if err := errors.Join(os.WriteFile("cert", certPEM, 0o600), os.WriteFile("key", keyPEM, 0o600)); err != nil {
		t.Fatal(err)
	}
}

// lendAs serves the pair under names that lead nowhere, as they do in the sandbox.
func lendAs(t *testing.T, certFile, keyFile string) {
	socket, err := net.Listen("unix", "lender")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = socket.Close() })
	go func() {
		for {
			conn, err := socket.Accept()
			if err != nil {
				return
			}
			var reply bytes.Buffer
			_ = Lend(&reply, "cert", "key")
			_, _ = strings.NewReplacer(`"cert"`, `"`+certFile+`"`, `"key"`, `"`+keyFile+`"`).WriteString(conn, reply.String())
			_ = conn.Close()
		}
	}()
}

func TestAPairThatCannotBeReadIsBorrowedAndRenewed(t *testing.T) {
	t.Chdir(t.TempDir())
	writePair(t, "first.example")
	lendAs(t, "hidden/cert", "hidden/key")
	replies, log := cache.New(cache.Config{Size: cache.MinSize}).Replies, slog.New(slog.DiscardHandler)
	s, err := FromFiles("hidden/cert", "hidden/key", "lender", replies, log)
	if err != nil {
		t.Fatal(err)
	}
	writePair(t, "renewed.example")
	for _, want := range []string{"first.example", "renewed.example"} {
		if got := s.Current().Leaf.DNSNames[0]; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		s.borrowed = s.borrowed.Add(-borrowEvery)
	}
	if _, err := FromFiles("other/cert", "other/key", "lender", replies, log); !errors.Is(err, ErrNotLent) {
		t.Errorf("for a pair that the helper's configuration does not name: %v", err)
	}
}

func TestNothingButAPairIsLent(t *testing.T) {
	t.Chdir(t.TempDir())
	writePair(t, "a.example")
	var reply strings.Builder
	err := errors.Join(os.WriteFile("secret", []byte("password"), 0o600), Lend(&reply, "cert", "secret"))
	if err != nil || !strings.Contains(reply.String(), `"KeyPEM":null`) {
		t.Errorf("got %s, %v", &reply, err)
	}
}
