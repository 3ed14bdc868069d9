//go:build interop

package interop

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/rootward/rootward/internal/testing/daemontest"
)

// documentedUser returns the command in the manual that makes Rootward's user.
func (f fleet) documentedUser() string {
	manual, err := os.ReadFile("../../../docs/fleet.md")
	f.Must(err)
	command := regexp.MustCompile(`(?m)^ACL SETUSER .*$`).Find(manual)
	if command == nil {
		f.T.Fatal("docs/fleet.md has no ACL SETUSER line")
	}
	return string(command)
}

func (f fleet) command(s redisServer, line string) {
	f.T.Helper()
	var args []any
	for word := range strings.FieldsSeq(line) {
		args = append(args, word)
	}
	f.Must(s.Do(f.T.Context(), args...).Err())
}

// wantNothingDenied overlooks CLIENT, with which go-redis tries to introduce itself.
func (f fleet) wantNothingDenied(s redisServer) {
	f.T.Helper()
	denied, err := s.ACLLog(f.T.Context(), 100).Result()
	f.Must(err)
	for _, entry := range denied {
		if !strings.HasPrefix(entry.Object, "client") {
			f.T.Errorf("Redis denied the %s %s", entry.Reason, entry.Object)
		}
	}
}

// wantFlushToReach changes a name that both nodes have cached, and flushes it on the first.
func (f fleet) wantFlushToReach(from, to *daemontest.Rig, zone string) {
	f.T.Helper()
	name := "www." + zone
	z := f.Net.Zone(zone, "www A "+daemontest.Address)
	f.fetches(from, name)
	f.fetches(to, name)
	z.Remove(name + ".").Add("www A 192.0.2.2")
	f.Want(to.Ask(name), daemontest.Address)
	f.Want(from.API("DELETE /api/v1/cache?name="+name), "200")
	to.Await(name, "192.0.2.2")
}

func TestTheDocumentedRedisUserMayDoAllThatANodeDoes(t *testing.T) {
	f, s := newFleet(t)
	f.command(s, f.documentedUser())
	url := fmt.Sprint("redis://rootward:PASSWORD@127.0.0.1:", s.port)
	a, b := f.node(url, ""), f.node(url, "")
	f.share(a, "www.secure.example", s)
	f.wantFetches(b, "www.secure.example", 0)
	f.wantFlushToReach(a, b, "roomy.example")
	for _, key := range s.Keys(t.Context(), "*").Val() {
		if s.TTL(t.Context(), key).Val() <= 0 {
			t.Errorf("%s never expires", key)
		}
	}
	f.command(s, "CONFIG SET maxmemory 1")
	f.wantFlushToReach(f.node(url+"/3", ""), f.node(url+"/3", ""), "full.example")
	f.wantNothingDenied(s)
}

func TestTheDocumentedRedisUserInACluster(t *testing.T) {
	f, _ := newFleet(t)
	servers := f.redisCluster()
	for _, s := range servers {
		f.command(s, f.documentedUser())
	}
	url := fmt.Sprint("redis+cluster://rootward:PASSWORD@127.0.0.1:", servers[0].port)
	a, b := f.node(url, ""), f.node(url, "")
	f.share(a, "www.secure.example", servers...)
	f.wantFetches(b, "www.secure.example", 0)
	f.wantFlushToReach(a, b, "moving.example")
	for _, s := range servers {
		f.wantNothingDenied(s)
	}
}

func TestARedisUserWithOnlyEvalStringsAndListsIsEnough(t *testing.T) {
	f, s := newFleet(t)
	f.command(s, "ACL SETUSER narrow on >secret ~* +eval +@string +@list")
	url := fmt.Sprint("redis://narrow:secret@127.0.0.1:", s.port)
	a, b := f.node(url, ""), f.node(url, "")
	f.share(a, "www.secure.example", s)
	f.wantFetches(b, "www.secure.example", 0)
	f.wantFlushToReach(a, b, "moving.example")
}

func TestAFlushReachesOtherNodesWhenRedisIsFull(t *testing.T) {
	for _, policy := range []string{"noeviction", "volatile-lru", "volatile-ttl", "allkeys-lru"} {
		t.Run(policy, func(t *testing.T) {
			f, s := newFleet(t)
			a, b := f.node(s.url(), ""), f.node(s.url(), "")
			for i := range 100 { // another program's data
				f.command(s, fmt.Sprintf("SETRANGE other:%d 100000 x", i))
			}
			f.command(s, "CONFIG SET maxmemory-policy "+policy+" maxmemory 5mb")
			f.wantFlushToReach(a, b, "there.example")
			f.wantFlushToReach(b, a, "back.example")
			f.Want(a.Log.String()+b.Log.String(), "!going on without it")
		})
	}
}

func TestANodeThatCannotWriteStillHearsFlushes(t *testing.T) {
	f, s := newFleet(t)
	f.command(s, f.documentedUser()+" -lpush")
	mute := f.node(fmt.Sprint("redis://rootward:PASSWORD@127.0.0.1:", s.port), "")
	f.Want(mute.API("DELETE /api/v1/cache?name=stuck.example"), "200")
	f.awaitTier(mute, false)
	f.wantFlushToReach(f.node(s.url(), ""), mute, "moving.example")
}
