package report

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver/internal/iterate"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/resolver/internal/walktest"
	"github.com/rootward/rootward/wire"
)

const agent = "\x05agent\x07example\x00"

// bogus returns the end of a client's lookup in broken.example, whose server asks for reports.
func bogus(w *walktest.World, name string) *iterate.Finished {
	q := walktest.Query(name)
	return &iterate.Finished{
		Job:      w.Walker.NewJob(iterate.ForClient, q),
		Question: store.Ask(q.Name, q.Type, store.Validated),
		Link:     store.Link{Entry: cache.Entry{Security: wire.Bogus, Err: wire.Errorf(wire.CodeSignaturesMissing, "unsigned")}},
		Zone:     &upstream.Zone{Name: wire.MustName("broken.example")},
		Response: &upstream.Response{Reply: reply.Reply{ReportChannel: []byte(agent)}},
	}
}

func TestAReportNamesTheQuestionAndTheError(t *testing.T) {
	for _, zone := range []wire.Name{wire.MustName("broken.example"), wire.Root} {
		walktest.Play(t, func(t *testing.T, w *walktest.World) {
			w.Zone("agent.example", "* TXT thanks")
			f := bogus(w, "www.broken.example AAAA")
			f.Zone.Name = zone // every agent lies within the root
			NewErrors(w.Walker).HearFinished(f)
			walktest.Want(t, "reports", w.Asked("_er.28.www.broken.example.10._er.agent.example TXT"), 1)
		})
	}
}

func TestWhenNoReportIsSent(t *testing.T) {
	channel := func(data string) func(*iterate.Finished) {
		return func(f *iterate.Finished) { f.Response.Reply.ReportChannel = []byte(data) }
	}
	for name, change := range map[string]func(*iterate.Finished){
		"the servers were not reached":      func(f *iterate.Finished) { f.Link.Security = wire.Indeterminate },
		"the question's budget ran out":     func(f *iterate.Finished) { f.Link.Cause = store.OfQuestion },
		"a report failed":                   func(f *iterate.Finished) { f.Question.Name = wire.MustName("_er.broken.example") },
		"what a report needed failed":       func(f *iterate.Finished) { f.Job.Query.Name = wire.MustName("_er.broken.example") },
		"no reply is to blame":              func(f *iterate.Finished) { f.Response = nil },
		"a forwarder named the agent":       func(f *iterate.Finished) { f.Zone.Role = reply.Forwarder },
		"no agent is named":                 channel(""),
		"the agent is the root":             channel(string(wire.Root)),
		"the agent's name is cut off":       channel(agent[:8]),
		"bytes follow the agent's name":     channel(agent + "x"),
		"the agent is in the zone":          channel("\x05agent\x06broken\x07example\x00"),
		"the report's name would be longer": channel(strings.Repeat("\x01a", 110) + agent),
	} {
		walktest.Case(t, name, func(t *testing.T, w *walktest.World) {
			f, e := bogus(w, "www.broken.example"), NewErrors(w.Walker)
			change(f)
			e.HearFinished(f)
			walktest.Want(t, "queries", w.Sent(), 0)
			walktest.Want(t, "use of the quota", e.quota.count, 0)
		})
	}
}

func TestAReportsNameIsWholeOrNotAtAll(t *testing.T) {
	q := walktest.Query("www.broken.example").Question
	const others = len("_er.1.www.broken.example.10._er.")
	for long := wire.MustName("aa"); len(long) < wire.MaxNameLen-1; long = "\x01a" + long {
		name, fits := reportName(q, wire.CodeSignaturesMissing, long)
		if fits != (others+len(long) <= wire.MaxNameLen) {
			t.Errorf("an agent of %d bytes: fits is %v", len(long), fits)
		}
		if fits && name.String() != "_er.1.www.broken.example.10._er."+long.String() {
			t.Errorf("an agent of %d bytes: got %s", len(long), name)
		}
	}
}

func TestReportsAboutAZoneAreLimited(t *testing.T) {
	walktest.Play(t, func(t *testing.T, w *walktest.World) {
		server := w.Zone("agent.example", "* TXT thanks").Servers[0]
		e := NewErrors(w.Walker)
		for i := range 2 * maxReportsAboutOneZone {
			e.HearFinished(bogus(w, fmt.Sprintf("h%d.broken.example", i)))
			time.Sleep(time.Second)
		}
		walktest.Want(t, "reports", w.Sent(testnet.To(server), testnet.OfType(dns.TypeTXT)), maxReportsAboutOneZone)
	})
}
