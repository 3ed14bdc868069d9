package cli

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/rootward/rootward/internal/testing/daemontest"
)

// runSteps runs each command line in turn, and looks for a text in its output.
func runSteps(r *daemontest.Rig, steps [][2]string) {
	r.T.Helper()
	for _, step := range steps {
		r.Want(step[0]+": "+run(r, strings.Fields(step[0])...), step[1])
	}
}

func TestRulesAndRecordsByCommand(t *testing.T) {
	r := daemontest.New(t).Start("views: [{name: kids, clients: [192.168.2.0/24]}]")
	runSteps(r, [][2]string{
		{"records add nas.lan A 10.0.0.1", "exit 0"},
		{"records add nas.lan TXT hello", "exit 0"},
		{"block add nas.lan", "has no effect now.\nnas.lan. is answered from local data"},
		{"records delete nas.lan a", "10.0.0.1\nexit 0"},
		{"records delete nas.lan", "\"hello\"\nexit 0"},
		{"records delete nas.lan", "no record that was added by hand matches nas.lan.\nexit 1"},
		{"block add --subtree ads.example", "ads.example. is blocked by the admin API (with the names below it)\n"},
		{"block allow ads.example --view kids --for 1h", "is allowed by the admin API (in view kids, until "},
		{"block list", "blocked *.ads.example.\nblocked ads.example.\nblocked nas.lan.\nallowed ads.example. (in view kids"},
		{"block allow ads.example", "It replaces: blocked ads.example.\n"},
		{"block remove ads.example", "This rule remains: block *.ads.example."},
		{"block remove ||ads.example^", "Removed: blocked *.ads.example.\n"},
		{"block remove ads.example --view kids", "Removed: allowed ads.example. (in view kids"},
		{"block add x.example --json", `"name":"x.example.","blocked":true,"list":"the admin API"`},
	})
}

func TestAMistakeGetsOneLineThatSaysWhatWasExpected(t *testing.T) {
	r := daemontest.New(t).Start("")
	for line, want := range map[string]string{
		"block add":                              `"block add" takes NAME`,
		"block add a b":                          `"block add" takes NAME, not "a b"`,
		"status now":                             `"status" takes no argument, not "now"`,
		"records add nas.lan 10.0.0.1":           `takes NAME TYPE DATA..., not "nas.lan 10.0.0.1"`,
		"records add nas.lan A 10.0.0.1 --ttl x": `--ttl takes a whole number from 0 to 4294967295, not "x"`,
		"query a --timeout 5":                    `--timeout takes a duration such as 30s or 5m, not "5"`,
		"block allow a --for":                    "--for takes a value: only for a duration",
		"block add a --subdomain":                `"block add" takes --config, --for,`,
		"statsu":                                 `did you mean "rootward status"?`,
		"block unblock x --subtree":              `"block" takes one of add, allow,`,
		"help block nope":                        `unknown command "nope"`,
		"lists off ..":                           "no list has the ID, name or URL",
		"records add nas.lan AA 10.0.0.1":        "not a record type such as",
		"records add nas.lan A fd00::1":          "such as 192.168.1.5",
		"completion csh":                         "unknown command",
	} {
		out := run(r, strings.Fields(line)...)
		r.Want(line+": "+out, want, "exit 1")
		if strings.Count(out, "\n") != 1 {
			t.Errorf("%s: not one line: %s", line, out)
		}
	}
}

func TestABlankArgumentIsAMistakeAndHelpIsNot(t *testing.T) {
	r := daemontest.New(t).Start("")
	r.Want(run(r, "insecure", "remove", ""), `"insecure remove" takes ZONE, not ""`, "exit 1")
	r.Want(run(r, "help", "block", "add"), "--subtree", "exit 0")
	r.Want(run(r), "Available Commands", "exit 0")
}

func TestEveryCommandChecksItsArguments(t *testing.T) {
	var visit func(*cobra.Command)
	visit = func(cmd *cobra.Command) {
		if cmd.Args == nil {
			t.Errorf("%s takes any arguments", cmd.CommandPath())
		}
		for _, sub := range cmd.Commands() {
			visit(sub)
		}
	}
	visit(new(App).rootCommand())
}

func TestListsAndDevicesByCommand(t *testing.T) {
	web := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		if req.URL.Path != "/ads.txt" {
			w.WriteHeader(http.StatusNotFound)
		}
		fmt.Fprintln(w, "ads.example")
	}))
	defer web.Close()
	list := web.URL + "/ads.txt"
	runSteps(daemontest.New(t).Start(""), [][2]string{
		{"lists add " + list, "1 entries\nexit 0"},
		{"lists off " + list, "off\nexit 0"},
		{"lists on " + list, "1 entries\nexit 0"},
		{"lists refresh " + list, "1 entries\nexit 0"},
		{"lists add --allow " + web.URL + "/gone.txt", "status 404\nThe download failed."},
		{"lists remove " + list, "Removed " + list},
		{"lists list", "/gone.txt  allow  api"},
		{"lists add /etc/hosts", "is not an http or https URL"},
		{"devices name fe80::1%eth0 Kitchen tablet", "fe80::1  Kitchen tablet  typed  default"},
		{"devices list", "Kitchen tablet"},
		{"devices forget fe80::1", "fe80::1  -"},
		{"devices name tablet 10.0.0.1", `"tablet" is not an address`},
	})
}
