//go:build interop

package interop

import (
	"fmt"
	"math/rand/v2"
	"net"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/internal/server/certs"
	"github.com/rootward/rootward/internal/testing/daemontest"
	"github.com/rootward/rootward/internal/testing/testnet"
)

const fleetKey = "a secret that the nodes share"

// fleet is nodes in one hierarchy.
type fleet struct{ *daemontest.Rig }

type redisServer struct {
	*exec.Cmd
	*redis.Client
	port int
}

func (f fleet) freePort() int {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	f.Must(err)
	defer l.Close()
	return l.Addr().(*net.TCPAddr).Port
}

func (f fleet) redis(port int, config string, args ...string) redisServer {
	file := f.Write(fmt.Sprint(port, "/redis.conf"), fmt.Sprintf("bind 127.0.0.1\nport %d\nsave \"\"\ndir %s/%d\n%s", port, f.Dir, port, config))
	cmd := exec.Command("redis-server", append([]string{file}, args...)...)
	client := redis.NewClient(&redis.Options{Addr: fmt.Sprint("127.0.0.1:", port)})
	s := redisServer{cmd, client, port}
	f.Must(s.Start())
	f.T.Cleanup(s.kill)
	f.Eventually(func() string {
		err := s.Ping(f.T.Context()).Err()
		return fmt.Sprint(err == nil || strings.Contains(err.Error(), "NOAUTH"))
	}, "true")
	return s
}

func (s redisServer) kill() {
	_ = s.Cmd.Process.Kill()
	_ = s.Wait()
	_ = s.Close()
}

func (s redisServer) url() string { return fmt.Sprint("redis://127.0.0.1:", s.port) }

func (f fleet) node(url, more string) *daemontest.Rig {
	n := *f.Rig
	n.Dir = f.T.TempDir()
	n.Log = new(daemontest.Buffer)
	n.Options.Log = n.Log
	n.Options.Sources.File = n.Dir + "/rootward.yaml"
	f.T.Cleanup(n.Stop)
	n.Start(fmt.Sprintf("cache: {redis: %q, redis_key: %q, redis_timeout: 500ms}\n---\n%s", url, fleetKey, more))
	n.Eventually(func() string { return string(n.Daemon.Network().Status().State) }, "online")
	f.awaitTier(&n, url != "")
	return &n
}

func (f fleet) awaitTier(n *daemontest.Rig, up bool) {
	f.T.Helper()
	f.Eventually(func() string { return fmt.Sprint("up=", n.Daemon.SharedCacheUp(), n.Log) }, fmt.Sprint("up=", up))
}

// fetches returns how often the servers were asked about a name, once the node has answered it.
func (f fleet) fetches(n *daemontest.Rig, name string) int {
	f.T.Helper()
	f.Net.ForgetQueries()
	f.Want(n.Ask(name), daemontest.Address, "!"+testnet.Forged)
	return len(f.Net.Queries(testnet.About(name + ".")))
}

// share has a node fetch a name, and waits until Redis has more keys.
func (f fleet) share(n *daemontest.Rig, name string, servers ...redisServer) {
	f.T.Helper()
	keys := func() (total int64) {
		for _, s := range servers {
			total += s.DBSize(f.T.Context()).Val()
		}
		return total
	}
	before := keys()
	f.fetches(n, name)
	f.Eventually(func() string { return fmt.Sprint(keys() > before) }, "true")
	time.Sleep(100 * time.Millisecond) // the keys and the answer may be written apart
}

func (f fleet) wantFetches(n *daemontest.Rig, name string, want int) {
	f.T.Helper()
	if got := f.fetches(n, name); got != want {
		f.T.Errorf("%s was fetched %d times, want %d", name, got, want)
	}
}

func newFleet(t *testing.T) (fleet, redisServer) {
	t.Parallel()
	f := fleet{daemontest.New(t)}
	return f, f.redis(f.freePort(), "")
}

func TestANewNodeStartsWarmUnlessItsSettingsDiffer(t *testing.T) {
	f, s := newFleet(t)
	f.share(f.node(s.url(), ""), "www.secure.example", s)
	fresh := f.node(s.url(), "")
	f.Net.Advance(10 * time.Minute)
	f.wantFetches(fresh, "www.secure.example", 0)
	f.Want(fresh.Ask("www.secure.example"), " ad", " 299")
	f.Want(fresh.API("GET /metrics"), "rootward_shared_up 1", "!rootward_shared_hits_total 0")
	for _, key := range s.Keys(t.Context(), "*").Val() {
		if ttl := s.TTL(t.Context(), key).Val(); ttl <= 0 || ttl > time.Hour || !strings.HasPrefix(key, "rootward:1:") {
			t.Errorf("%s lasts for %v", key, ttl)
		}
	}
	for _, other := range []string{
		"dnssec: {trust_anchors: [\"" + f.Net.TLD.Anchor() + "\", \"" + f.Net.Root.Anchor() + "\"]}", "cache: {redis_key: the secret of another fleet}",
		"forwards: [{zone: corp, servers: [192.0.2.200]}]",
	} {
		f.wantFetches(f.node(s.url(), other), "www.secure.example", 1)
	}
	f.Net.Advance(time.Hour) // Redis still has it
	f.wantFetches(f.node(s.url(), ""), "www.secure.example", 1)
}

func TestARolloverMovesANodeToAnotherPool(t *testing.T) {
	f, s := newFleet(t)
	f.share(f.node(s.url(), ""), "www.secure.example", s)
	rolled := f.node(s.url(), "dnssec: {rollover: false}") // or its keeper would put the anchors back
	anchors, err := dnssec.ParseAnchors([]string{f.Net.TLD.Anchor(), f.Net.Root.Anchor()})
	f.Must(err)
	rolled.Daemon.Resolver().SetAnchors(anchors)
	f.wantFetches(rolled, "www.secure.example", 1)
}

func TestWriteAccessToRedisForgesNothing(t *testing.T) {
	f, s := newFleet(t)
	f.Net.Zone("evil.example", "www A "+testnet.Forged)
	writer := f.node(s.url(), "")
	f.share(writer, "www.insecure.example", s)
	writer.Ask("www.evil.example")
	f.share(writer, "last.insecure.example", s)
	keys := s.Keys(t.Context(), "*").Val()
	var values []string
	for _, key := range keys {
		values = append(values, s.Get(t.Context(), key).Val())
	}
	for shift := range len(keys) { // every value under every other key, and under its own with a bit changed
		for i, key := range keys {
			value := []byte(values[(i+shift)%len(keys)])
			if shift == 0 {
				value[len(value)-20] ^= 1
			}
			s.Set(t.Context(), key, value, time.Hour)
		}
		reader := f.node(s.url(), "")
		f.wantFetches(reader, "www.insecure.example", 1)
		reader.Stop() // or it may write the true answer during the next round
	}
}

func TestAFlushReachesEveryNodeEvenAfterAnOutage(t *testing.T) {
	f, s := newFleet(t)
	z := f.Net.Zone("moving.example", "www A "+daemontest.Address)
	a, b := f.node(s.url(), ""), f.node(s.url(), "")
	f.share(a, "www.moving.example", s)
	f.wantFetches(b, "www.moving.example", 0)
	move := func(to string) {
		z.Remove("www.moving.example.").Add("www A " + to)
		f.Want(a.API("DELETE /api/v1/cache?name=moving.example&subtree=true"), "200")
		f.Want(a.Ask("www.moving.example"), to)
	}
	move("192.0.2.2")
	b.Await("www.moving.example", "192.0.2.2")
	s.kill()
	f.awaitTier(a, false)
	move("192.0.2.3")
	f.redis(s.port, "")
	b.Await("www.moving.example", "192.0.2.3")
}

func TestAHungOrDeadRedisFailsNoQuery(t *testing.T) {
	for _, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGSTOP} {
		t.Run(signal.String(), func(t *testing.T) {
			f, s := newFleet(t)
			n := f.node(s.url(), "")
			var clients sync.WaitGroup
			for client := range 8 {
				clients.Go(func() {
					for i := range 100 {
						if client == 0 && i == 20 {
							_ = s.Cmd.Process.Signal(signal)
						}
						f.Want(n.Ask(fmt.Sprintf("c%d-%d.insecure.example", client, i)), daemontest.Address)
					}
				})
			}
			clients.Wait()
			f.awaitTier(n, false)
			s.kill()
			s = f.redis(s.port, "")
			f.awaitTier(n, true)
			f.share(n, "back.insecure.example", s)
		})
	}
}

func TestRedisOverTLSWithAPassword(t *testing.T) {
	f, _ := newFleet(t)
	cert, key := certs.Encode(certs.Generate("127.0.0.1"))
	port, ca := f.freePort(), f.Write("cert.pem", string(cert))
	const settings = "tls-port %d\ntls-cert-file %s\ntls-key-file %s\ntls-auth-clients no\nrequirepass p/w"
	s := f.redis(f.freePort(), fmt.Sprintf(settings, port, ca, f.Write("key.pem", string(key))))
	s.Client = redis.NewClient(&redis.Options{Addr: s.Options().Addr, Password: "p/w"})
	url, trust := fmt.Sprint("valkeys://:p%2Fw@127.0.0.1:", port), fmt.Sprintf("cache: {redis_ca_file: %q}", ca)
	f.share(f.node(url, trust), "www.secure.example", s)
	f.wantFetches(f.node(url, trust), "www.secure.example", 0)
	f.Start(fmt.Sprintf("cache: {redis: %q, redis_key: %q}", url, fleetKey))
	f.Want(f.Log.String(), "unknown authority", "!p/w", "!p%2Fw")
}

func TestRedisSentinel(t *testing.T) {
	f, s := newFleet(t)
	sentinel := f.redis(f.freePort(), fmt.Sprintf("sentinel monitor main 127.0.0.1 %d 1", s.port), "--sentinel")
	url := fmt.Sprintf("redis+sentinel://127.0.0.1:%d?master_name=main", sentinel.port)
	f.share(f.node(url, ""), "www.secure.example", s)
	f.wantFetches(f.node(url, ""), "www.secure.example", 0)
}

func (f fleet) redisCluster() (servers []redisServer) {
	create := []string{"--cluster-yes", "--cluster", "create"}
	for range 3 {
		s := f.redis(f.freePort(), fmt.Sprint("cluster-enabled yes\ncluster-port ", f.freePort()))
		servers, create = append(servers, s), append(create, s.Options().Addr)
	}
	f.Must(exec.Command("redis-cli", create...).Run())
	for _, s := range servers {
		f.Eventually(func() string { return s.ClusterInfo(f.T.Context()).Val() }, "cluster_state:ok")
	}
	return servers
}

func TestRedisCluster(t *testing.T) {
	f, _ := newFleet(t)
	servers := f.redisCluster()
	url := fmt.Sprint("redis+cluster://127.0.0.1:", servers[0].port)
	a, b := f.node(url, ""), f.node(url, "")
	for i := range 10 {
		f.share(a, fmt.Sprintf("n%d.insecure.example", i), servers...)
		f.wantFetches(b, fmt.Sprintf("n%d.insecure.example", i), 0)
	}
	f.Want(a.API("DELETE /api/v1/cache?name=n0.insecure.example"), "200")
	f.Eventually(func() string { return fmt.Sprint(f.fetches(b, "n0.insecure.example")) }, "1")
}

// TestThreeNodesAskUpstreamLess spreads 6,000 queries for 1,000 names in 50 signed zones, Zipf-distributed, over the nodes in turn.
func TestThreeNodesAskUpstreamLess(t *testing.T) {
	f, s := newFleet(t)
	host := f.Net.NewServer()
	for i := range 50 {
		f.Net.Zone(fmt.Sprint("z", i, ".example"), "$GENERATE 0-19 h$ A "+daemontest.Address, testnet.Signed(), testnet.On(host))
	}
	upstream := func(url string) int {
		nodes := []*daemontest.Rig{f.node(url, ""), f.node(url, ""), f.node(url, "")}
		names := rand.NewZipf(rand.New(rand.NewPCG(1, 1)), 1.01, 10, 999)
		f.Net.ForgetQueries()
		for i := range 6000 {
			name := names.Uint64()
			f.Want(nodes[i%3].Ask(fmt.Sprintf("h%d.z%d.example", name/50, name%50)), daemontest.Address, " ad")
		}
		return len(f.Net.Queries())
	}
	alone, together := upstream(""), upstream(s.url())
	t.Logf("queries upstream: %d alone, %d sharing", alone, together)
	if together > alone*3/4 {
		t.Error("sharing saved less than a quarter")
	}
}
