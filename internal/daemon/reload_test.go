package daemon_test

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	dnstap "github.com/dnstap/golang-dnstap"
	"google.golang.org/protobuf/proto"

	"github.com/rootward/rootward/internal/testing/daemontest"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/wire"
)

func reload(r *daemontest.Rig, text string) string {
	r.Configure(text)
	return r.API("POST /api/v1/reload")
}

func TestReloadingUnderLoadDropsNoQueryAndKeepsTheCache(t *testing.T) {
	r := daemontest.New(t).Start("")
	r.Net.Zone("slow.example", "* A "+address).Servers[0].Delay(20 * time.Millisecond)
	r.Ask("www.secure.example")
	var done atomic.Bool
	var clients sync.WaitGroup
	for client := range 4 {
		clients.Go(func() {
			for i := 0; !done.Load() && i < 10_000; i++ {
				r.Want(r.Ask(fmt.Sprintf("n%d-%d.slow.example", client, i)), address)
				r.Want(r.Ask("www.secure.example"), " ad;")
			}
		})
	}
	for i := range 20 {
		r.Want(reload(r, fmt.Sprintf("local: {records: nas.lan A 10.0.0.%d}", i)), `200 {"need_restart":[]}`)
		r.Want(r.Ask("nas.lan")+r.Ask(fmt.Sprintf("m%d.slow.example", i)), fmt.Sprintf("10.0.0.%d", i))
	}
	done.Store(true)
	clients.Wait()
	r.Want(fmt.Sprint(len(r.Net.Queries(testnet.About("www.secure.example"), testnet.Over(wire.UDP))), " fetch"), "1 fetch")
}

func TestABadConfigurationLeavesTheOldRunning(t *testing.T) {
	r := daemontest.New(t).Start("local: {records: nas.lan A 10.0.0.1}")
	for text, want := range map[string]string{
		"cach: {}": "unknown key", "block: {lists: missing}": "no such file", "listen: {dot: '127.0.0.1:0', doh: '" + r.Daemon.AdminAddr().String() + "'}": "in use",
	} {
		r.Want(reload(r, text)+r.Log.String(), "422", want)
		r.Want(r.Ask("nas.lan")+r.Daemon.Addr(wire.DoT).String(), "10.0.0.1", "invalid")
	}
}

func TestAReloadChangesListenersAndDropsWhatItOutdates(t *testing.T) {
	r := daemontest.New(t).Start("dnssec: {insecure: bogus.example}")
	r.Want(r.Ask("www.bogus.example"), address)
	plain := r.Daemon.Addr(wire.UDP).String()
	r.Want(reload(r, "listen: {dot: '127.0.0.1:0'}\ncache: {size: 2MiB}"), `{"need_restart":["cache.size"]}`)
	r.Want(r.Ask("www.bogus.example")+r.Daemon.Addr(wire.UDP).String()+presentedPin(r), "SERVFAIL", plain)
	r.Want(reload(r, "dnssec: {validate: false}")+r.Ask("www.bogus.example")+r.Daemon.Addr(wire.DoT).String(), address, "invalid")
}

func TestAReloadDoesNotInterruptAFallback(t *testing.T) {
	l := newLaptop(t, "")
	l.tamperWithPort53(testnet.Portal)
	l.Start("").Want(l.check(), "fallback")
	l.Want(reload(l.Rig, "")+l.Ask("www.secure.example"), " ad;")
}

func TestTheQueryLog(t *testing.T) {
	for format, want := range map[string]string{
		"text": ` 127.0.0.1 udp "a\\010b.localhost." A NOERROR local 0.0ms` + "\n",
		"json": `"name":"a\\010b.localhost.","type":"A"`,
	} {
		r := daemontest.New(t).Start("log: {queries: queries.log, format: " + format + "}")
		r.Ask(`a\010b.localhost`)
		r.Stop()
		text, _ := os.ReadFile(filepath.Join(r.Dir, "queries.log"))
		r.Want(string(text), want)
	}
}

func TestDnstapAndACollectorThatStalls(t *testing.T) {
	t.Parallel()
	collector, err := net.Listen("tcp", "127.0.0.1:0")
	r := daemontest.New(t)
	r.Must(err)
	defer collector.Close()
	r.Start("log: {dnstap: 'tcp://" + collector.Addr().String() + "'}")
	for range 4200 { // nobody is reading yet
		r.Want(r.Ask("localhost"), "127.0.0.1")
	}
	r.Want(r.API("GET /metrics"), "!rootward_log_dropped_total 0\n")
	var reader dnstap.Reader
	for { // it may have given up on earlier connections by now
		conn, closed := collector.Accept()
		r.Must(closed)
		defer conn.Close()
		reader, err = dnstap.NewReader(conn, &dnstap.ReaderOptions{Bidirectional: true})
		if err == nil {
			break
		}
	}
	for _, want := range []string{"CLIENT_QUERY UDP 127.0.0.1 localhost. A", "CLIENT_RESPONSE UDP 127.0.0.1 localhost. A"} {
		frame, tap := make([]byte, 1000), new(dnstap.Dnstap)
		n, err := reader.ReadFrame(frame)
		r.Must(err)
		r.Must(proto.Unmarshal(frame[:n], tap))
		m, err := wire.Parse(append(tap.Message.QueryMessage, tap.Message.ResponseMessage...))
		r.Must(err)
		r.Want(fmt.Sprint(tap.Message.Type, tap.Message.SocketProtocol, net.IP(tap.Message.QueryAddress), m.Question), want)
	}
}
