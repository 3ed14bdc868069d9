package history

import (
	"encoding/json"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"testing"
)

// The sample has two rows in a block with an index and totals, and one in the open block.
func TestVersion1Opens(t *testing.T) {
	content, err := os.ReadFile("../../../testdata/state/v1/" + FileName)
	if err != nil {
		t.Fatal(err)
	}
	r := rigIn(t, folderWith(t, map[string][]byte{FileName: content}), roomy)
	phone := netip.MustParseAddr("192.168.1.20")
	for want, f := range map[string]Filter{
		`{"id":262142,"time":"2026-12-01T12:00:00Z","name":"cdn.shop.example.","type":"A","client":"192.168.1.20","transport":"udp","rcode":"NXDOMAIN","source":"blocked","secure":false,"waited_ms":0,"reason":{"list":"ads.txt","rule":"*.tracker.example","alias":"a.tracker.example.","view":"kids"},"view":"kids","answer":[]}`: {Blocked: true},
		`{"id":262143,"time":"2026-12-01T12:00:00Z","name":"www.example.","type":"A","client":"fd00::1","transport":"dot","rcode":"NOERROR","source":"upstream","secure":true,"waited_ms":12.5,"view":"default","answer":["A 192.0.2.1","A 192.0.2.2"]}`:                                                                             {Text: "www"},
		`{"id":262144,"time":"2026-12-01T12:00:00Z","name":"bogus.example.","type":"AAAA","client":"192.168.1.20","transport":"udp","rcode":"SERVFAIL","source":"cache","secure":false,"waited_ms":0,"view":"kids","error":{"code":7,"text":"the signature has expired"},"answer":[]}`:                                               {Failed: true},
	} {
		f.Limit = 10
		page, err := r.Search(t.Context(), f)
		r.must(err)
		if len(page.Queries) != 1 {
			t.Fatalf("%+v: %+v; %+v", f, page, r.Status())
		}
		page.Queries[0].Time = page.Queries[0].Time.UTC()
		if got, _ := json.Marshal(page.Queries[0]); string(got) != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
	if clients := r.Clients(t.Context(), 10); len(clients) != 2 || !slices.Contains(clients, phone) {
		t.Error(clients)
	}
	const wantCounts = "{3 0 1 1} [{bogus.example. 1} {www.example. 1}] [{cdn.shop.example. 1}] [{192.168.1.20 2} {fd00::1 1}]"
	if s := r.summaries()[0]; fmt.Sprint(s.Counts, s.Names, s.BlockedNames, s.Clients) != wantCounts {
		t.Error(s.Counts, s.Names, s.BlockedNames, s.Clients)
	}
	r.ask("new", 1)
	r.finds("", 4, OnDisk)
}
