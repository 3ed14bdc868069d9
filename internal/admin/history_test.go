package admin_test

import (
	"encoding/json"
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/state/history"
	"github.com/rootward/rootward/internal/testing/daemontest"
)

// inEachStorage runs a test with the history in memory, and on disk.
func inEachStorage(t *testing.T, test func(r *daemontest.Rig)) {
	for storage, settings := range map[string]string{"memory": "", "disk": "history: {keep: 168h}"} {
		t.Run(storage, func(t *testing.T) {
			r := daemontest.New(t)
			r.Write("ads.txt", "ads.insecure.example\n")
			r.Start("block: {lists: ads.txt}\nviews: [{name: home, clients: 127.0.0.0/8}]\n" + settings)
			r.Want(r.API("GET /api/v1/history"), `200 {"queries":[],"storage":"`+storage+`"}`)
			test(r)
		})
	}
}

func historyPage(r *daemontest.Rig, query string) (page history.Page) {
	r.T.Helper()
	reply, err := r.Client().Call(r.T.Context(), "GET", "/api/v1/history?"+query, nil)
	r.Must(err)
	r.Must(json.Unmarshal(reply, &page))
	return page
}

func firstLabels(page history.Page) string {
	var labels []string
	for _, q := range page.Queries {
		labels = append(labels, q.Name.FirstLabel())
	}
	return "[" + strings.Join(labels, " ") + "]"
}

func TestSearchingTheHistory(t *testing.T) {
	inEachStorage(t, func(r *daemontest.Rig) {
		for _, name := range []string{"a_b", "axb", "ads", "xn--bcher-kva", `it's%`} {
			r.Ask(name + ".insecure.example")
		}
		r.Ask("www.bogus.example")
		const all = `[www it's% xn--bcher-kva ads axb a_b]`
		for query, want := range map[string]string{
			"": all,
			"text=&client=&blocked=&failed=&since=&before=&limit=": all,
			"text=+ADS.Insecure+": "[ads]",
			"text=a_b":            "[a_b]",
			"text=%25":            "[it's%]",
			"text=%27+OR+1%3D1--": "[]",
			"text=%0A":            all,
			"text=example.%0Aa":   "[]",
			"text=b%C3%BCcher":    "[xn--bcher-kva]",
			"text=" + url.QueryEscape("https://ads.insecure.example:8443/x?y"): "[ads]",
			"text=127.0.0.1":             all,
			"blocked=true":               "[ads]",
			"failed=true":                "[www]",
			"blocked=true&failed=true":   "[www ads]",
			"blocked=true&text=bogus":    "[]",
			"client=127.0.0.1":           all,
			"client=::ffff:127.0.0.1":    all,
			"client=127.0.0.9/8":         all,
			"client=127.0.0.2":           "[]",
			"since=1d":                   all,
			"since=2999-01-01T00:00:00Z": "[]",
		} {
			r.Want(query+firstLabels(historyPage(r, query)), query+want)
		}
		first := historyPage(r, "limit=3")
		r.Ask("later.insecure.example")
		second := historyPage(r, fmt.Sprint("limit=3&before=", first.Next))
		r.Want(fmt.Sprint(firstLabels(first), firstLabels(second), second.Next), "[www it's% xn--bcher-kva][ads axb a_b]0")
	})
}

func TestAQueryInTheHistoryExplainsItself(t *testing.T) {
	inEachStorage(t, func(r *daemontest.Rig) {
		for range 3 { // from the network, the cache and a packed reply
			r.Ask("www.secure.example")
			r.Want(r.API("GET /api/v1/history?limit=1"), `"secure":true`, `"view":"home"`, `"answer":["A 192.0.2.1"]`, "!error", "!reason")
			r.Send(new(dns.Msg).SetQuestion("www.bogus.example.", dns.TypeA)) // without EDNS, the client is not told why
			r.Want(r.API("GET /api/v1/history?limit=1"), `"rcode":"SERVFAIL"`, `"error":{"code":7,"text":"`, `"answer":[]`)
			r.Ask("ads.insecure.example")
			r.Want(r.API("GET /api/v1/history?limit=1"), `ads.txt","rule":"ads.insecure.example","view":"home"}`)
		}
		r.Ask("example AXFR")
		r.Want(r.API("GET /api/v1/history?failed=true&limit=1"), "REFUSED", "no zones to transfer")
	})
}

func TestTheSummarySaysHowMuchItCovers(t *testing.T) {
	inEachStorage(t, func(r *daemontest.Rig) {
		for _, name := range []string{"www.secure", "www.secure", "ads.insecure", "www.bogus"} {
			r.Ask(name + ".example")
		}
		for span, step := range map[string]string{"hour": "60", "day": "900", "week": "3600"} {
			r.Want(r.API("GET /api/v1/history/summary?range="+span), `"complete":false`, `"step_seconds":`+step+",",
				`"total":4,"cached":1,"blocked":1,"failed":1,"names":[{"name":"www.secure.example.","count":2},{"name":"www.bogus.example.","count":1}]`,
				`"blocked_names":[{"name":"ads.insecure.example.","count":1}],"clients":[{"client":"127.0.0.1","count":4}]`)
		}
		r.Want(r.API("DELETE /api/v1/history?text=ads")+r.API("GET /api/v1/history"), "400", "ads.insecure")
		r.Want(r.API("DELETE /api/v1/history"), "200")
		everything := r.API("GET /api/v1/history") + r.API("GET /api/v1/history/summary") + r.API("GET /api/v1/failures")
		r.Want(everything+r.API("GET /api/v1/queries"), `"queries":[]`, `"names":[]`, "!example")
	})
}

func TestAMistakenSearchIsToldWhatWasExpected(t *testing.T) {
	r := daemontest.New(t).Start("admin: {recent_queries: false}")
	for query, want := range map[string]string{
		"?name=x":                            "not a parameter",
		"?client=nobody":                     "want an address",
		"?blocked=yes":                       "true or false",
		"?since=yesterday":                   "such as 10m",
		"?limit=0":                           "from 1 to 1000",
		"?limit=1001":                        "from 1 to 1000",
		"?before=-1":                         "before must be a number",
		"?text=" + strings.Repeat("a", 2001): "2000 bytes",
		"/summary?range=year":                "hour, day or week",
	} {
		r.Want(r.API("GET /api/v1/history"+query), "400 ", want)
	}
	r.Ask("localhost")
	r.Want(r.API("GET /api/v1/history"), `{"queries":[],"storage":"none"}`)
}
