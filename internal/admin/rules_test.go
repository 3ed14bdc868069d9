package admin_test

import (
	"encoding/json"
	"fmt"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"
	"pgregory.net/rapid"

	"github.com/rootward/rootward/internal/admin"
	"github.com/rootward/rootward/internal/state/edits"
	"github.com/rootward/rootward/internal/testing/daemontest"
	"github.com/rootward/rootward/wire"
)

// kidsView has a client that can be told from the default view's with only 127.0.0.1 to send from.
const kidsView = "proxies: [127.0.0.1]\nviews: [{name: kids, clients: [192.168.2.0/24]}]\n"

// askFor asks three times on behalf of a client, so that the last reply is a packed one.
func askFor(r *daemontest.Rig, client, question string) string {
	m := daemontest.Question(question)
	subnet := &dns.EDNS0_SUBNET{Code: dns.EDNS0SUBNET, Family: 1, SourceNetmask: 32, Address: net.ParseIP(client)}
	m.IsEdns0().Option = append(m.IsEdns0().Option, subnet)
	r.Send(m)
	r.Send(m)
	return r.Send(m)
}

func askAsKid(r *daemontest.Rig, question string) string   { return askFor(r, "192.168.2.7", question) }
func askAsAdult(r *daemontest.Rig, question string) string { return askFor(r, "192.168.1.7", question) }

func restore(r *daemontest.Rig, version, name string) {
	text, err := os.ReadFile(filepath.Join("../../testdata/state", version, name))
	r.Must(err)
	r.Write("state/"+name, string(text))
}

func TestAnExceptionForOneView(t *testing.T) {
	const name = "a.ads.insecure.example"
	r := daemontest.New(t).Start(kidsView)
	r.Want(r.API(`POST /api/v1/rules {"action":"block","name":"ads.insecure.example","subdomains":true}`), `"no_effect":false`)
	r.Want(askAsKid(r, name)+askAsKid(r, "ads.insecure.example"), "Blocked", "!"+address)
	r.Want(r.API(`POST /api/v1/rules {"action":"allow","name":"`+name+`","view":"Kids"}`), `"view":"kids"`, `"blocked":false`)
	for range 2 {
		r.Want(askAsKid(r, name), address)
		r.Want(askAsKid(r, "b.ads.insecure.example")+askAsAdult(r, name), "Blocked", "!"+address)
		r.Start(kidsView)
	}
	r.Want(r.API("DELETE /api/v1/rules?name="+name), `"no_effect":true`, "remains: allow "+name+". in view kids")
	r.Want(r.API("DELETE /api/v1/rules?view=kids&name="+name), `"no_effect":false`, `"blocked":true`)
	r.Want(askAsKid(r, name), "Blocked")
}

func TestAnExceptionForATimeEndsAndTheBlockReturns(t *testing.T) {
	t.Parallel()
	const name = "ads.insecure.example"
	r := daemontest.New(t).Start(kidsView)
	r.API(`POST /api/v1/rules {"action":"block","name":"` + name + `"}`)
	r.Want(r.API(`POST /api/v1/rules {"action":"allow","name":"`+name+`","duration":"10s"}`), `"removed":[]`, `"until":`)
	r.Start(kidsView)
	r.Want(askAsAdult(r, name), address)
	r.Net.Advance(10 * time.Second) // far less than the answer's TTL
	r.Eventually(func() string { return askAsAdult(r, name) }, "Blocked")
	r.Want(r.API("GET /api/v1/rules"), `200 [{"action":"block","name":"ads.insecure.example."}]`)
}

func TestABlockSaysWhatKeepsItFromWorking(t *testing.T) {
	r := daemontest.New(t).Start(`
local: {records: [nas.lan A 192.168.1.5]}
block: {allow: ["||bank.example^"]}
views: [{name: guests, clients: [192.168.9.0/24], block: {allow: [tv.example, "||bank.example^"]}}]`)
	for name, want := range map[string][]string{
		"nas.lan":               {`"no_effect":true`, "nas.lan. is answered from local data"},
		".nas.lan":              {`"no_effect":false`, "nas.lan. is answered from local data"},
		"||www.bank.example^":   {`"no_effect":true`, "exception in block.allow", "!In view"},
		"tv.example":            {`"no_effect":false`, "In view guests: tv.example. has an exception"},
		"*.co.uk":               {`"no_effect":false`, "co.uk. is a public suffix"},
		" Bücher.Example. ":     {`"no_effect":false,"notes":[]`, "xn--bcher-kva.example."},
		"203.0.113.1":           {"400", "is an address"},
		"2001:db8::1":           {"400", "is an address"},
		"https://ads.example/x": {"400", `give \"ads.example\"`},
		"ads*.example":          {"400", "only *.name"},
		"a.example,b.example":   {"400", "not one name"},
		"*":                     {"400", "every name"},
		"":                      {"400"},
	} {
		r.Want(name+": "+r.API(`POST /api/v1/rules {"action":"block","name":"`+name+`"}`), want...)
	}
	for fields, want := range map[string]string{
		`"action":"deny"`:                                 "neither block nor allow",
		`"action":"allow","view":"kids"`:                  "the views are: guests, default",
		`"action":"allow","duration":"soon"`:              "not a duration",
		`"action":"allow","duration":"366d"`:              "365 days at most",
		`"action":"allow","until":"1990-01-01T00:00:00Z"`: "ended already",
	} {
		r.Want(r.API(`POST /api/v1/rules {"name":"x.example",`+fields+`}`), "400", want)
	}
	r.API(`PUT /api/v1/pause {"duration":"1m"}`)
	r.Want(r.API(`POST /api/v1/rules {"action":"block","name":"x.example"}`), `"no_effect":true`, "paused")
}

func TestEveryChangeOfARuleCanBeUndoneFromItsReply(t *testing.T) {
	r := daemontest.New(t).Start(kidsView)
	change := func(request string) (c admin.RuleChange) {
		reply, found := strings.CutPrefix(r.API(request), "200 ")
		if !found || json.Unmarshal([]byte(reply), &c) != nil {
			t.Fatal(request, reply)
		}
		return c
	}
	post := func(rule any) admin.RuleChange {
		body, _ := json.Marshal(rule)
		return change("POST /api/v1/rules " + string(body))
	}
	remove := func(rule admin.NewRule) admin.RuleChange {
		query := url.Values{"name": {rule.Name}, "view": {rule.View}, "action": {string(rule.Action)}}
		return change(fmt.Sprintf("DELETE /api/v1/rules?subdomains=%t&%s", rule.Subdomains, query.Encode()))
	}
	rapid.Check(t, func(t *rapid.T) {
		rule := admin.NewRule{
			Action:   rapid.SampledFrom([]edits.Action{edits.Block, edits.Allow}).Draw(t, "action"),
			Name:     rapid.SampledFrom([]string{"a.example", "*.a.example", ".a.example"}).Draw(t, "name"),
			View:     rapid.SampledFrom([]string{"", "kids"}).Draw(t, "view"),
			Duration: rapid.SampledFrom([]string{"", "1h"}).Draw(t, "duration"),
		}
		before := r.API("GET /api/v1/rules")
		added := post(rule)
		remove(rule)
		for _, old := range added.Removed {
			post(old)
		}
		if after := r.API("GET /api/v1/rules"); after != before {
			t.Fatalf("before: %safter: %s", before, after)
		}
		post(rule) // for the next round to meet
	})
}

func TestFormat2OfTheRulesOpens(t *testing.T) {
	r := daemontest.New(t)
	restore(r, "v2", "blocks.json")
	r.Start(kidsView)
	r.Want(r.API("GET /api/v1/rules"), `{"action":"block","name":"*.ads.example."}`, `{"action":"allow","name":"ok.ads.example."}`,
		`"name":"games.ads.example.","view":"kids"`, `"name":"shop.ads.example.","until":"2100-01-01T00:00:00Z"`, "!past")
}

func TestPublicSuffixes(t *testing.T) {
	r := daemontest.New(t).Start("")
	for _, name := range []string{"com", "*.com", "CO.UK.", "github.io", "lan", "*", "kawasaki.jp", "%D1%80%D1%84"} {
		r.Want(name+r.API("GET /api/v1/suffix/"+name), `"public_suffix":true`, "!site")
	}
	for name, site := range map[string]string{"a.b.example.co.uk": "example.co.uk.", "*.example.com": "example.com.", "nas.lan": "nas.lan."} {
		r.Want(r.API("GET /api/v1/suffix/"+name), `"public_suffix":false,"site":"`+site)
	}
}

func TestAnAddedAddressGetsItsPointer(t *testing.T) {
	r := daemontest.New(t).Start(`local: {records: ["9.0.0.10.in-addr.arpa PTR written.lan"]}`)
	add := func(name string, t wire.Type, data string) {
		r.Want(r.API(fmt.Sprintf(`POST /api/v1/records {"name":%q,"type":"%s","data":%q}`, name, t, data)), "201")
	}
	reverse := func(addr string) string {
		name, _ := dns.ReverseAddr(addr)
		return r.Ask(name + " PTR")
	}
	add("nas.lan", wire.TypeA, "10.0.0.1")
	add("nas.lan", wire.TypeAAAA, "fd00::1")
	add("files.lan", wire.TypeA, "10.0.0.1")
	add("*.dev.lan", wire.TypeA, "10.0.0.2")
	add("other.lan", wire.TypeA, "10.0.0.9")
	add("here.lan", wire.TypeA, "127.0.0.1")
	r.Want(reverse("10.0.0.1"), "PTR nas.lan.", "!files")
	r.Want(reverse("fd00::1"), "PTR nas.lan.")
	r.Want(reverse("10.0.0.2"), "NXDOMAIN")
	r.Want(reverse("10.0.0.9")+reverse("127.0.0.1"), "PTR written.lan.", "PTR localhost.", "!other", "!here")

	r.Want(r.API("DELETE /api/v1/records")+r.API("DELETE /api/v1/records?name=nas.lan&type=TXT"), "400", "404", "!200")
	r.Want(r.API("DELETE /api/v1/records?name=NAS.lan&type=aaaa&data=FD00:0::1"), `200 [{"id":2`, `!"id":1`)
	r.Want(r.API("DELETE /api/v1/records?name=nas.lan"), `200 [{"id":1`)
	r.Want(reverse("10.0.0.1")+reverse("fd00::1"), "PTR files.lan.", "!nas")
}
