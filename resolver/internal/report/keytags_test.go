package report

import (
	"fmt"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver/internal/iterate"
	"github.com/rootward/rootward/resolver/internal/policy"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/resolver/internal/walktest"
	"github.com/rootward/rootward/wire"
)

// withTags returns DS records that have only their key tags right.
func withTags(tags ...uint16) (anchors wire.Records) {
	for _, tag := range tags {
		anchors = anchors.Add([]byte{byte(tag >> 8), byte(tag), 13, 2, 0xab})
	}
	return anchors
}

func signalKeyTags(w *walktest.World) {
	w.Walker.OnFinished(NewKeyTags(w.Walker).HearFinished)
}

func TestTheLabelHasEachTagOnceInAscendingOrder(t *testing.T) {
	anchors := withTags(43547, 1589, 31406, 1589).Add([]byte{1})
	if got := keyTagLabel(anchors); got != "_ta-0635-7aae-aa1b" {
		t.Errorf("got %s", got)
	}
}

func TestKeyTagsAreSignalledOnceAnHourWhateverProofsAreCached(t *testing.T) {
	walktest.Play(t, func(t *testing.T, w *walktest.World) {
		signalKeyTags(w)
		signal := fmt.Sprintf("_ta-%04x NULL", w.Root.Key().KeyTag())
		keys := walktest.Query(". DNSKEY")
		keys.Refresh = true
		w.Resolve(iterate.ForClient, keys)
		w.Resolve(iterate.ForClient, keys)
		walktest.Want(t, "signals at first", w.Asked(signal), 1)
		time.Sleep(time.Hour)
		w.Ask("_no-such-name") // fetches the keys, and a proof that covers the signal's name
		walktest.Want(t, "signals after an hour", w.Asked(signal), 2)
	})
}

func TestAnAnchorThatMatchesNoKeyIsSignalledToo(t *testing.T) {
	walktest.Play(t, func(t *testing.T, w *walktest.World) {
		signalKeyTags(w)
		w.Settings.Anchors[wire.MustName("example")] = withTags(1)
		w.Ask("example SOA")
		walktest.Want(t, "signals", w.Asked("_ta-0001.example NULL"), 1)
	})
}

func TestWhenNoKeyTagsAreSignalled(t *testing.T) {
	for name, c := range map[string]struct {
		question string
		anchors  wire.Records
		insecure bool
		response *upstream.Response
	}{
		"no keys were asked for":    {". SOA", withTags(1), false, new(upstream.Response)},
		"no server gave the keys":   {". DNSKEY", withTags(1), false, nil},
		"the zone has no anchor":    {"example DNSKEY", withTags(1), false, new(upstream.Response)},
		"the zone is not validated": {". DNSKEY", withTags(1), true, new(upstream.Response)},
		"the anchor has no key":     {". DNSKEY", nil, false, new(upstream.Response)},
		"the tags overflow a label": {". DNSKEY", withTags(1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13), false, new(upstream.Response)},
	} {
		walktest.Case(t, name, func(t *testing.T, w *walktest.World) {
			w.Settings.Anchors[wire.Root] = c.anchors
			w.Settings.InsecureZones = policy.Zones{wire.Root: c.insecure}
			q, k := walktest.Query(c.question), NewKeyTags(w.Walker)
			job := w.Walker.NewJob(iterate.ForClient, q)
			k.HearFinished(&iterate.Finished{Job: job, Question: store.Question{Question: q.Question}, Response: c.response})
			walktest.Want(t, "signals", w.Sent(testnet.OfType(dns.TypeNULL)), 0)
			walktest.Want(t, "use of the quota", k.quota.count, 0)
		})
	}
}
