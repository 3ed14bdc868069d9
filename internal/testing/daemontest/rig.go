// Package daemontest runs a whole daemon against a testnet, on loopback sockets.
package daemontest

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/daemon"
	"github.com/rootward/rootward/internal/host/sysdns"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/wire"
)

// Patience only ends a test that has already failed.
const Patience = 20 * time.Second

// Address is that of www in each of the rig's zones.
const Address = "192.0.2.1"

// Buffer is a log that can be read while it is written.
type Buffer struct {
	mu  sync.Mutex
	buf bytes.Buffer
}

func (b *Buffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buf.Write(p)
}

func (b *Buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buf.String()
}

// Rig is a hierarchy with the zones secure.example, insecure.example and bogus.example,
// and a folder for a daemon's files.
type Rig struct {
	Net     *testnet.Net
	Daemon  *daemon.Daemon // nil until Start
	Options daemon.Options
	Dir     string
	Log     *Buffer
	T       testing.TB
}

// New returns a rig whose daemon has not started.
func New(t testing.TB) *Rig {
	r := &Rig{Net: testnet.New(), Dir: t.TempDir(), Log: new(Buffer), T: t}
	r.Net.Zone("secure.example", "www A "+Address, testnet.Signed())
	r.Net.Zone("insecure.example", "* A "+Address)
	r.Net.Zone("bogus.example", "www A "+Address, testnet.Signed()).SignBetween(-60*24*time.Hour, -30*24*time.Hour)
	sockets := r.Net.Sockets()
	r.Options = daemon.Options{
		Log:       r.Log,
		Exchanger: sockets,
		Now:       r.Net.Now,
		System:    sysdns.System{Root: r.Dir},
		Sources:   config.Sources{File: filepath.Join(r.Dir, "rootward.yaml")},
	}
	t.Cleanup(sockets.Close)
	t.Cleanup(r.Stop)
	r.Configure("")
	return r
}

// Write puts a file in the rig's folder, replacing it as an editor would, and returns its path.
func (r *Rig) Write(name, text string) string {
	r.T.Helper()
	path := filepath.Join(r.Dir, name)
	r.Must(os.MkdirAll(filepath.Dir(path), 0o755))
	r.Must(os.WriteFile(path+"~", []byte(text), 0o600))
	r.Must(os.Rename(path+"~", path))
	return path
}

// Must ends the test on an error.
func (r *Rig) Must(err error) {
	r.T.Helper()
	if err != nil {
		r.T.Fatal(err)
	}
}

// Configure writes the configuration file: what every test needs, overridden by text.
func (r *Rig) Configure(text string) {
	r.Write("hints", r.Net.HintsText())
	r.Write("rootward.yaml", `
listen: {dns: ["127.0.0.1:0"]}
admin: {listen: "127.0.0.1:0"}
state_dir: state
cache: {persist: false}
resolver: {root_hints: hints}
dnssec: {trust_anchors: ["`+r.Net.Root.Anchor()+`"]}
---
`+text)
}

// Start starts the daemon with a configuration, after stopping any that runs.
func (r *Rig) Start(text string) *Rig {
	r.T.Helper()
	r.Stop()
	r.Configure(text)
	var err error
	r.Daemon, err = daemon.Start(r.Options)
	r.Must(err)
	return r
}

// Stop stops the daemon, if it runs.
func (r *Rig) Stop() {
	if r.Daemon != nil {
		r.Daemon.Stop()
		r.Daemon = nil
	}
}

// Question builds a query with EDNS and AD from "name" or "name TYPE".
func Question(text string) *dns.Msg {
	name, typeText, _ := strings.Cut(text, " ")
	t, err := wire.ParseType(typeText)
	if err != nil {
		t = wire.TypeA
	}
	m := new(dns.Msg).SetQuestion(dns.Fqdn(name), uint16(t)).SetEdns0(wire.UDPSize, false)
	m.AuthenticatedData = true
	return m
}

// Send sends a query over UDP and returns the reply as dig would show it, on one line.
func (r *Rig) Send(m *dns.Msg) string {
	reply, _, err := (&dns.Client{Timeout: Patience}).Exchange(m, r.Daemon.Addr(wire.UDP).String())
	if err != nil {
		return err.Error()
	}
	return strings.Join(strings.Fields(reply.String()), " ")
}

// Ask sends Question(text).
func (r *Rig) Ask(text string) string { return r.Send(Question(text)) }

// Want checks text for each part, and for the absence of each that starts with "!".
func (r *Rig) Want(text string, parts ...string) {
	r.T.Helper()
	for _, part := range parts {
		part, absent := strings.CutPrefix(part, "!")
		if strings.Contains(text, part) == absent {
			r.T.Errorf("%q present: %v, in: %s", part, absent, text)
		}
	}
}

// Eventually waits for something that happens in the background.
func (r *Rig) Eventually(get func() string, part string) {
	r.T.Helper()
	deadline := time.Now().Add(Patience)
	for !strings.Contains(get(), part) {
		if time.Now().After(deadline) {
			r.T.Fatalf("never saw %q in: %s", part, get())
		}
		time.Sleep(5 * time.Millisecond)
	}
}

// Await waits for the reply to a question to hold part.
func (r *Rig) Await(question, part string) {
	r.T.Helper()
	r.Eventually(func() string { return r.Ask(question) }, part)
}
