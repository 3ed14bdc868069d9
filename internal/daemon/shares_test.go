package daemon_test

import (
	"fmt"
	"net"
	"testing"

	"github.com/rootward/rootward/internal/testing/daemontest"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/wire"
)

func TestTheSharesOutlastAReloadAndSayWhatWasShed(t *testing.T) {
	const settings = "limits: {in_flight: 2}"
	r := daemontest.New(t).Start(settings)
	r.Net.Zone("dead.example", "").Script(testnet.Silent)
	conn, err := net.Dial("udp", r.Daemon.Addr(wire.UDP).String())
	r.Must(err)
	defer conn.Close()
	askWithoutWaiting := func(i int) {
		query, err := daemontest.Question(fmt.Sprint(i, ".dead.example")).Pack()
		r.Must(err)
		_, err = conn.Write(query)
		r.Must(err)
	}
	metrics := func() string { return r.API("GET /metrics") }
	askWithoutWaiting(1)
	askWithoutWaiting(2)
	r.Eventually(metrics, "rootward_in_flight 2")
	r.Want(reload(r, settings), "200")
	askWithoutWaiting(3)
	r.Eventually(metrics, `rootward_shed_total{reason="lookups"} 1`)
	r.Eventually(r.Log.String, "reason=lookups client=127.0.0.1 zone=dead.example.")
}
