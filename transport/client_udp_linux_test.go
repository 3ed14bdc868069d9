package transport

import (
	"sync"
	"testing"

	"github.com/rootward/rootward/share"
)

func TestIdleSocketsFitTheLimitOnFiles(t *testing.T) {
	h, c := newEcho(), newClient(t)
	c.Shares = share.New(share.Config{OpenFiles: 128})
	to := Target{Addr: started(t)((&Server{Handler: h}).ListenDo53(anyPort())).Addr()}
	c.sockets.spare[1] = []*udpSocket{must(dialUDPSocket(c.originFor(to), to.Addr))} // as if for IPv6
	var all sync.WaitGroup
	for range 30 {
		all.Go(func() { _ = exchange(t, c, to, "slow") })
		<-h.holding
	}
	close(h.release)
	all.Wait()
	if kept := len(c.sockets.spare[0]) + len(c.sockets.spare[1]); kept != c.Shares.IdleSockets() {
		t.Errorf("%d sockets are kept", kept)
	}
}
