package admin_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/goccy/go-yaml"

	"github.com/rootward/rootward/internal/admin"
	"github.com/rootward/rootward/internal/admin/devices"
	"github.com/rootward/rootward/internal/admin/trace"
	"github.com/rootward/rootward/internal/host/connectivity"
	"github.com/rootward/rootward/internal/observe"
	"github.com/rootward/rootward/internal/policy/catalogue"
	"github.com/rootward/rootward/internal/state/edits"
	"github.com/rootward/rootward/internal/state/history"
	"github.com/rootward/rootward/internal/testing/daemontest"
)

const address = daemontest.Address

func TestOpenAPIDescribesTheRoutesAndTheirReplies(t *testing.T) {
	var spec struct {
		Paths      map[string]map[string]any
		Components struct {
			Schemas map[string]struct{ Properties map[string]any }
		}
	}
	text, _ := os.ReadFile("openapi.yaml")
	if err := yaml.Unmarshal(text, &spec); err != nil {
		t.Fatal(err)
	}
	described := map[string]bool{}
	for path, item := range spec.Paths {
		for method, operation := range item {
			if fields, ok := operation.(map[string]any); ok {
				described[strings.ToUpper(method)+" "+path] = fields["security"] != nil
			}
		}
	}
	if !maps.Equal(described, admin.Routes()) {
		t.Errorf("described %v\nserved %v", described, admin.Routes())
	}
	for name, value := range map[string]any{
		"Status": admin.Status{}, "Server": admin.ServerStatus{}, "CacheEntry": admin.CacheEntry{}, "Record": edits.Record{},
		"HistoryStatus": history.Status{}, "HistoryPage": history.Page{}, "HistorySummary": history.Summary{},
		"Query": observe.Query{}, "Failure": observe.Failure{}, "Trace": trace.Report{}, "Network": connectivity.Status{},
		"Rule": admin.NewRule{}, "RuleChange": admin.RuleChange{}, "Suffix": admin.Suffix{},
		"List": catalogue.List{}, "NewList": edits.AddedList{}, "Device": devices.Device{},
	} {
		var fields []string
		for _, field := range reflect.VisibleFields(reflect.TypeOf(value)) {
			if key, _, _ := strings.Cut(field.Tag.Get("json"), ","); key != "" && key != "-" {
				fields = append(fields, key)
			}
		}
		slices.Sort(fields)
		if !slices.Equal(fields, slices.Sorted(maps.Keys(spec.Components.Schemas[name].Properties))) {
			t.Errorf("%s has the fields %v", name, fields)
		}
	}
}

func TestNothingIsOpenToStrangersOrWebPages(t *testing.T) {
	r := daemontest.New(t).Start("admin: {hosts: dns.lan}")
	routes := admin.Routes()
	routes["GET /debug/pprof/heap"] = false
	for pattern, public := range routes {
		request := strings.NewReplacer("{", "", "}", "").Replace(pattern)
		for _, header := range []string{"Authorization: ", "Authorization: Bearer wrong", "Authorization: Basic " + r.Client().Token} {
			r.Want(request+r.API(request, header)[:3], request+map[bool]string{true: "200", false: "401"}[public])
		}
		for _, header := range []string{"Host: evil.example:8053", "Origin: http://evil.example", "Origin: null", "Origin: http://127.0.0.1:1"} {
			r.Want(request+r.API(request, header)[:3], request+"403")
		}
	}
	r.Want(r.API("GET /api/v1/status", "Host: DNS.lan:8053", "Origin: http://DNS.lan:8053"), "200 {")
	r.Want(r.API("GET /debug/pprof/goroutine?debug=1"), "200 goroutine profile")
	r.Want(r.API("GET /", "Authorization: "), "200 <!doctype html>", "!"+r.Client().Token)
}

func TestTheRoutesOfSdns(t *testing.T) {
	r := daemontest.New(t).Start("block: {allow: ok.insecure.example}")
	for _, step := range [][2]string{
		{"GET /api/v1/block/get/a.insecure.example", `404 {"error":"a.insecure.example not found"}`},
		{"GET /api/v1/block/set/A.insecure.example", `200 {"success":true}`},
		{"GET /api/v1/block/get/a.insecure.example.", `200 {"success":true}`},
		{"GET /api/v1/block/exists/a.insecure.example", `200 {"exists":true,"success":true}`},
		{"GET /api/v1/block/exists/below.a.insecure.example", `200 {"exists":false,"success":false}`},
		{"GET /api/v1/block/remove/a.insecure.example", `200 {"success":true}`},
		{"GET /api/v1/block/exists/a.insecure.example", `200 {"exists":false,"success":false}`},
		{"GET /api/v1/block/set/ok.insecure.example", `200 {"success":false}`},
		{"GET /api/v1/block/set/a..b", "400"},
		{`POST /api/v1/block/set/batch {"keys":["*.b.insecure.example","bücher.example","ok.insecure.example"]}`, `200 {"requested":3,"added":2,"skipped":1}`},
		{`POST /api/v1/block/remove/batch {"keys":["xn--bcher-kva.example","other"]}`, `200 {"requested":2,"removed":1,"missing":1}`},
		{`POST /api/v1/block/set/batch {"keys":["a"],"more":1}`, "400"}, {`POST /api/v1/block/set/batch {"keys":[]}`, "400"},
		{`POST /api/v1/block/set/batch {"keys":["` + strings.Repeat("a", 8<<20) + `"]}`, "413"},
		{"GET /api/v1/purge/www.secure.example/a", `200 {"success":true}`}, {"GET /api/v1/purge/a/nonsense", "400"},
	} {
		r.Want(r.API(step[0]), step[1])
	}
	r.Want(r.Ask("x.b.insecure.example")+r.Ask("b.insecure.example"), "blocked by the admin API", address)
}

func TestAMistypedFlushIsRefusedAndRemovesNothing(t *testing.T) {
	r := daemontest.New(t).Start("")
	r.Want(r.Ask("www.secure.example"), address)
	for request, want := range map[string]string{
		"?nmae=other.example":              "nmae",
		"?Name=other.example":              "not a parameter",
		"?other.example":                   "not a parameter",
		"?name=other.example;type=A":       "cannot be read",
		"?name=%zz":                        "cannot be read",
		"?name=www.secure.example&name=x":  "more than once",
		"?name=secure.example&subtree=yes": "subtree must be true or false",
		"?keep_infrastructure":             "keep_infrastructure must be true or false",
		` {"name":"other.example"}`:        "no body",
	} {
		r.Want(request+r.API("DELETE /api/v1/cache"+request), request+"400", want)
	}
	r.Want(r.API("GET /api/v1/cache?name=www.secure.example"), address)
}

func TestRecords(t *testing.T) {
	r := daemontest.New(t).Start("")
	ask := func() string { r.Ask("nas.lan"); return r.Ask("nas.lan") }
	r.Want(ask(), "NXDOMAIN")
	created := r.API(`POST /api/v1/records {"name":"NAS.lan","type":"a","data":"10.0.0.1"}`)
	r.Want(created+ask(), `201 {"id":1,"name":"nas.lan.","type":"A","ttl":60,"data":"10.0.0.1"}`, "60 IN A 10.0.0.1")
	r.Want(r.API(`PUT /api/v1/records/1 {"name":"nas.lan","type":"A","ttl":5,"data":"10.0.0.2"}`)+ask(), "200 {", "5 IN A 10.0.0.2", "!10.0.0.1")
	for request, want := range map[string]string{
		"GET /api/v1/records?address=10.0.0.2":                                   `"id":1`,
		"GET /api/v1/records?name=nas.LAN":                                       `"id":1`,
		"GET /api/v1/records?name=x":                                             "200 []",
		"GET /api/v1/records/2":                                                  "404",
		`PUT /api/v1/records/9 {"name":"x","type":"A","data":"10.0.0.2"}`:        "404",
		`POST /api/v1/records {"name":"nas.lan","type":"A","data":"10.0.0.2"}`:   "409",
		`POST /api/v1/records {"name":"nas.lan","type":"CNAME","data":"x"}`:      "409",
		`POST /api/v1/records {"name":"x","type":"A","data":"nonsense"}`:         "400",
		`POST /api/v1/records {"name":"x","type":"TXT","data":"a\ny A 1.2.3.4"}`: "400",
		`POST /api/v1/records {"name":"x","type":"TXT","data":"a","weight":2}`:   "400",
	} {
		r.Want(request+r.API(request), want)
	}
	r.Want(r.API("DELETE /api/v1/records/1")+ask(), "200 {", "NXDOMAIN")
	r.Want(r.API(`POST /api/v1/records {"name":"x","type":"TXT","data":"\"a b\""}`), `"id":2`)
}

func TestTemporaryChangesOutlastARestartAndThenEnd(t *testing.T) {
	t.Parallel()
	r := daemontest.New(t).Start("")
	both := func() string {
		r.Ask("ads.insecure.example")
		return r.Ask("ads.insecure.example") + r.Ask("www.bogus.example")
	}
	r.Want(r.API("PUT /api/v1/blocks/ads.insecure.example")+both(), `"blocked":true`, "Blocked", "SERVFAIL")
	r.Want(r.API(`PUT /api/v1/pause {"duration":"8d"}`)+r.API(`PUT /api/v1/pause {}`)+r.API("DELETE /api/v1/insecure/x"), "400", "404", "!200")
	r.API(`PUT /api/v1/pause {"duration":"1m"}`)
	r.API(`PUT /api/v1/insecure/bogus.example {"duration":"1m"}`)
	r.Want(both(), "!Blocked", "!SERVFAIL")
	r.Start("")
	r.Want(both()+r.API("GET /api/v1/insecure"), "!Blocked", "!SERVFAIL", `"zone":"bogus.example."`)
	r.Net.Advance(time.Minute)
	r.Await("ads.insecure.example", "Blocked")
	r.Await("www.bogus.example", "SERVFAIL")
	r.Want(r.API("PUT /api/v1/allowed/ads.insecure.example")+both(), `"blocked":false`, "!Blocked")
}

func TestChangesAtOnceAreAllKeptAndAFailedOneIsNot(t *testing.T) {
	r := daemontest.New(t).Start("")
	var all sync.WaitGroup
	for i := range 20 {
		all.Go(func() { r.API(fmt.Sprintf("GET /api/v1/block/set/n%d.example", i)) })
	}
	all.Wait()
	r.Want(fmt.Sprint(len(r.Start("").Daemon.Edits().Blocks().Blocked), " kept"), "20 kept")
	r.Write("state/records.json/in-the-way", "")
	r.Want(r.API(`POST /api/v1/records {"name":"x","type":"A","data":"10.0.0.1"}`)+r.Ask("x"), "500 ", "NXDOMAIN")
}

func TestFormat1Opens(t *testing.T) {
	r := daemontest.New(t)
	for _, name := range []string{"blocks.json", "records.json", "temporary.json"} {
		text, err := os.ReadFile(filepath.Join("../../testdata/state/v1", name))
		r.Must(err)
		r.Write("state/"+name, string(text))
	}
	r.Start("")
	restored := r.API("GET /api/v1/blocks") + r.API("GET /api/v1/insecure") + r.Ask("nas.lan")
	r.Want(restored, `{"blocked":["*.ads.example."],"allowed":["ok.ads.example."]}`, "paused_until", "bogus.example.", "300 IN A 192.168.1.5")
}

func TestLookingInside(t *testing.T) {
	r := daemontest.New(t).Start("")
	r.Eventually(func() string { return r.API("GET /health?ready") }, `200 {"alive":true,"ready":true,"network":"online"}`)
	for _, name := range []string{"www.secure.example", "www.secure.example", "www.bogus.example", "www.bogus.example", "localhost"} {
		r.Ask(name)
	}
	r.Want(r.API("GET /api/v1/status"), `"total":5`, `"cache":2`, `"local":1`, `"secure":2`)
	r.Want(r.API("GET /api/v1/queries"), `"name":"localhost.","type":"A","client":"127.0.0.1","transport":"udp"`)
	r.Want(r.API("GET /api/v1/failures"), `"name":"www.bogus.example."`, `"code":7`, `"count":2`)
	r.Want(r.API("GET /api/v1/servers"), `"name":"ns1.secure.example."`, `"mode":"legacy"`, `"rtt_ms":`)
	r.Want(r.API("GET /api/v1/trace?name=localhost"), "resolves to 127.0.0.1", "answered from local data")
	r.Want(r.API("GET /api/v1/cache?name=www.secure.example"), `"origin":"answer","verdict":"secure"`, `"transport":"udp","data":["192.0.2.1"]`)
	r.Want(r.API("DELETE /api/v1/cache?name=secure.example&subtree=true")+r.API("GET /api/v1/cache?name=www.secure.example"), "removed", "200 []")
	r.Want(r.API("DELETE /api/v1/cache?name="), "400")
	r.Want(r.API("DELETE /api/v1/cache")+r.API("GET /api/v1/cache?name=."), "DNSKEY")
	r.Net.GoOffline()
	r.Daemon.Network().Check(t.Context())
	r.Want(r.API("GET /health")+r.API("GET /health?ready"), `200 {"alive":true,"ready":false,"network":"offline"}`, "503")
	r.Start("admin: {recent_queries: false}").Ask("x")
	r.Want(r.API("GET /api/v1/queries")+r.API("GET /api/v1/failures"), "200 []\n200 []")
}

func TestMetricsHaveFixedLabelsAndFeedTheGrafanaDashboard(t *testing.T) {
	r := daemontest.New(t).Start("")
	before := strings.Count(r.API("GET /metrics"), "\nrootward_")
	for i := range 30 {
		r.Ask(fmt.Sprintf("n%d.insecure.example TYPE%d", i, 1000+i))
	}
	metrics := r.API("GET /metrics")
	r.Want(fmt.Sprint(strings.Count(metrics, "\nrootward_"), " series"), fmt.Sprint(before, " series"))
	r.Want(metrics, `rootward_queries_total{rcode="NOERROR",transport="udp"} 30`, "rootward_lookup_duration_seconds_count 30", "go_goroutines")
	grafana, err := os.ReadFile("../../deploy/grafana.json")
	r.Want(fmt.Sprint(json.Valid(grafana), err), "true <nil>")
	r.Want(metrics, regexp.MustCompile(`rootward_[a-z_]+`).FindAllString(string(grafana), -1)...)
}
