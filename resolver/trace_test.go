package resolver_test

import (
	"strings"
	"testing"
	"time"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
)

func TestATraceDoesNotBlameAServerThatWeStoppedWaitingFor(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", "* A "+address).Script(testnet.Silent)
		time.AfterFunc(50*time.Millisecond, func() {
			z.Script()
			w.res.NetworkChanged()
		})
		var story strings.Builder
		q := query("www.a.example")
		q.Trace = func(e resolver.Event) { story.WriteString(e.Outcome + "\n") }
		w.lookup(q).has(address)
		told := story.String()
		w.check(strings.Contains(told, "we stopped waiting") && !strings.Contains(told, "did not reply"), "%s", told)
	})
}
