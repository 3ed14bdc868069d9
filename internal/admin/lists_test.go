package admin_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/rootward/rootward/internal/testing/daemontest"
)

// publisher serves one list, whose text can be changed.
type publisher struct {
	url      string
	text     atomic.Pointer[string] // empty for an error
	requests atomic.Int32
}

func publish(t *testing.T, text string) *publisher {
	p := new(publisher)
	p.text.Store(&text)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		p.requests.Add(1)
		if *p.text.Load() == "" {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
		fmt.Fprintln(w, *p.text.Load())
	}))
	t.Cleanup(server.Close)
	p.url = server.URL + "/list.txt"
	return p
}

func (p *publisher) route() string { return "/api/v1/lists/" + url.PathEscape(p.url) }

func TestTheLifeOfAnAddedList(t *testing.T) {
	const first, second = "a.insecure.example", "b.insecure.example"
	list := publish(t, first)
	r := daemontest.New(t).Start(kidsView)
	r.Want(askAsAdult(r, first), address)

	add := `POST /api/v1/lists {"url":"` + list.url + `"}`
	r.Want(r.API(add), "201 ", `"origin":"api"`, `"entries":1`, `"views":["kids","default"]`, "last_success")
	r.Want(askAsAdult(r, first)+askAsKid(r, first), "blocked by "+list.url, "!"+address)
	r.Want(fmt.Sprint(list.requests.Load(), " request"), "1 request")
	r.Want(r.API(add), "409 ", "there already")
	r.Want(r.API("GET /api/v1/status")+r.API("GET /metrics"), `"name":"`+list.url, `list="`+list.url)

	list.text.Store(new(second))
	r.Want(r.API("POST "+list.route()+"/refresh"), "200 ", "!error")
	r.Want(askAsAdult(r, first), address)
	list.text.Store(new(""))
	r.Want(r.API("POST "+list.route()+"/refresh"), "200 ", "503", `"entries":1`)
	r.Start(kidsView)
	r.Want(askAsAdult(r, second), "Blocked")

	r.Want(r.API("PATCH "+list.route()+` {"enabled":false}`), `"enabled":false`)
	r.Want(askAsAdult(r, second)+r.API("POST "+list.route()+"/refresh"), address, "409 ")
	r.API("PATCH " + list.route() + ` {"enabled":true}`)
	r.Want(r.API("POST /api/v1/reload")+askAsAdult(r, second), "200 ", "Blocked")

	removed, _ := strings.CutPrefix(r.API("DELETE "+list.route()), "200 ")
	copies, _ := filepath.Glob(filepath.Join(r.Dir, "state", "lists", "*"))
	r.Want(fmt.Sprint(askAsAdult(r, second), r.API("GET /api/v1/lists"), copies), address, "200 []\n[]")
	list.text.Store(new(second))
	r.Want(r.API("POST /api/v1/lists "+removed)+askAsAdult(r, second), "201 ", "Blocked", "!(2)")
}

func TestAConfiguredListCanBeSwitchedOffButNotRemoved(t *testing.T) {
	const inFile, atURL = "a.insecure.example", "b.insecure.example"
	list := publish(t, atURL)
	r := daemontest.New(t)
	r.Write("ads.txt", inFile)
	config := kidsView + `block: {lists: [ads.txt, "` + list.url + `"]}`
	r.Start(config)
	r.Want(r.API("POST "+list.route()+"/refresh"), `"origin":"configuration"`, `"entries":1`)
	r.Want(askAsKid(r, inFile)+askAsKid(r, atURL), "!"+address)
	r.Want(r.API("DELETE /api/v1/lists/ads.txt")+r.API("POST /api/v1/lists/ads.txt/refresh"), "409 ", "!200 ")
	r.Want(r.API("PATCH /api/v1/lists/ads.txt {}")+r.API("DELETE /api/v1/lists/other.txt"), "400 ", "404 ")

	r.API(`PATCH /api/v1/lists/ads.txt {"enabled":false}`)
	r.API("PATCH " + list.route() + ` {"enabled":false}`)
	r.Want(askAsKid(r, inFile)+askAsKid(r, atURL), "!Blocked")
	before := list.requests.Load()
	r.Start(config)
	r.Want(askAsKid(r, inFile)+askAsKid(r, atURL), "!Blocked")
	r.API(`PATCH /api/v1/lists/ads.txt {"enabled":true}`)
	r.Want(askAsKid(r, inFile), "Blocked")
	r.Stop()
	if n := list.requests.Load() - before; n != 0 {
		t.Errorf("a list that is off was requested %d times", n)
	}
}

func TestAnAllowListForOneView(t *testing.T) {
	const name = "a.insecure.example"
	r := daemontest.New(t)
	r.Write("ads.txt", name)
	r.Start(kidsView + "block: {lists: [ads.txt]}")
	r.Want(r.API(`POST /api/v1/lists {"kind":"allow","view":"kids","url":"`+publish(t, name).url+`"}`), `"views":["kids"]`)
	r.Want(askAsKid(r, name), address)
	r.Want(askAsAdult(r, name), "Blocked")
}

func TestAnAddedListIsNeverAFile(t *testing.T) {
	r := daemontest.New(t).Start("")
	path := filepath.ToSlash(r.Write("own.txt", "a.insecure.example\n"))
	for _, place := range []string{path, "own.txt", "file://" + path, "file://localhost" + path, "http://" + path, "rpz://zone.example", ""} {
		r.Want(place+r.API(fmt.Sprintf(`POST /api/v1/lists {"url":%q}`, place)), "400 ", "not an http or https URL")
	}
	r.Want(r.API("GET /api/v1/lists"), "200 []")

	redirect := httptest.NewServer(http.RedirectHandler("file://"+path, http.StatusFound))
	defer redirect.Close()
	r.Want(r.API(`POST /api/v1/lists {"url":"`+redirect.URL+`/?key=secret"}`), `"entries":0`, "other than an http", "!secret")
	r.Stop()
	r.Write("state/lists.json", fmt.Sprintf(`{"version":1,"data":{"added":[{"url":%q,"kind":"block","enabled":true}]}}`, path))
	r.Want(r.Start("").Ask("a.insecure.example")+r.Log.String(), address, "ignoring a list")
}

func TestListsAddedDuringReloadsAreAllInUse(t *testing.T) {
	r := daemontest.New(t).Start("")
	var all sync.WaitGroup
	for i := range 6 {
		list := publish(t, fmt.Sprintf("n%d.insecure.example", i))
		all.Go(func() { r.API(`POST /api/v1/lists {"url":"` + list.url + `"}`) })
		all.Go(func() { r.API("POST /api/v1/reload") })
	}
	all.Wait()
	for i := range 6 {
		r.Await(fmt.Sprintf("n%d.insecure.example", i), "Blocked")
	}
}

func TestFormat1OfListsAndDevicesOpens(t *testing.T) {
	r := daemontest.New(t)
	restore(r, "v1", "lists.json")
	restore(r, "v1", "devices.json")
	r.Start(kidsView + `block: {lists: ["http://127.0.0.1:1/ads.txt"]}`) // both are off, so nothing is sent
	r.Want(r.API("GET /api/v1/lists"), "ads.txt", `"views":["kids"],"name":"http://127.0.0.1:1/kids.txt"`, `!"enabled":true`)
	r.Want(r.API("GET /api/v1/devices"), `"192.168.2.7","name":"Kitchen tablet","source":"typed","view":"kids"`, "Téléphone")
}

func TestARedirectDoesNotPassOnAListsSecret(t *testing.T) {
	var seen atomic.Value
	mirror := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		seen.Store(fmt.Sprint(req.URL, req.Header))
		fmt.Fprintln(w, "a.insecure.example")
	}))
	defer mirror.Close()
	redirect := httptest.NewServer(http.RedirectHandler(mirror.URL, http.StatusFound))
	defer redirect.Close()
	r := daemontest.New(t).Start("")
	r.Want(r.API(`POST /api/v1/lists {"url":"`+redirect.URL+`/?key=secret"}`), `"entries":1`)
	r.Want(fmt.Sprint(seen.Load()), "rootward", "!secret")
}
