package daemon_test

import (
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"

	"github.com/rootward/rootward/internal/daemon"
	"github.com/rootward/rootward/internal/testing/daemontest"
)

// describeTree changes if anything in dir is made, written, replaced or removed.
func describeTree(r *daemontest.Rig, dir string) (text string) {
	r.Must(filepath.Walk(dir, func(path string, info fs.FileInfo, err error) error {
		if err == nil {
			text += fmt.Sprintln(path, info.Size(), info.ModTime())
		}
		return err
	}))
	return text
}

func TestASecondDaemonResolvesButLeavesTheStateFolderAlone(t *testing.T) {
	first := daemontest.New(t).Start("")
	first.Want(first.API(`POST /api/v1/records {"name":"one.lan","type":"A","data":"10.0.0.1"}`), "201")
	first.Stop()
	state := filepath.Join(first.Dir, "state")
	first.Start("dnssec: {rollover: false}")
	before := describeTree(first, state)

	web := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ads.example") }))
	defer web.Close()
	second := daemontest.New(t)
	second.Options.AsService = true
	second.Options.Sources.Set = []string{"state_dir=" + state}
	second.Start(allListeners + "cache: {persist: true}\nblock: {lists: '" + web.URL + "'}")
	holder := fmt.Sprintf("held by another Rootward (process %d on ", os.Getpid())
	second.Want(second.Log.String(), holder)
	second.Want(second.Ask("www.secure.example")+second.Ask("one.lan"), " ad;", "10.0.0.1")
	second.Eventually(second.Log.String, "fetched a list")
	for _, edit := range []string{
		`POST /api/v1/records {"name":"two.lan","type":"A","data":"10.0.0.2"}`,
		"PUT /api/v1/blocks/a.example",
		`PUT /api/v1/insecure/bogus.example {"duration":"1h"}`,
	} {
		second.Want(second.API(edit, "Authorization: Bearer "+first.Client().Token), "409", holder)
	}
	second.Want(second.Ask("two.lan"), "!10.0.0.2")
	_, err := second.Daemon.Reload()
	second.Must(err)
	second.Stop()
	if after := describeTree(first, state); after != before {
		t.Errorf("the folder was\n%sand is\n%s", before, after)
	}
}

func TestStoppingOrFailingToStartFreesTheStateFolder(t *testing.T) {
	r := daemontest.New(t).Start("")
	r.Stop()
	r.Configure("block: {lists: missing}")
	_, err := daemon.Start(r.Options)
	r.Want(fmt.Sprint(err), "no such file")
	r.Want(r.Start("").Log.String(), "!held by")
}
