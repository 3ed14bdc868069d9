package predict

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/rootward/rootward/resolver/internal/walktest"
	"github.com/rootward/rootward/wire"
)

func TestHabitsAreBounded(t *testing.T) {
	h := NewHabits()
	for i := range 4 * maxHabits {
		client := netip.PrefixFrom(netip.AddrFrom4([4]byte{10, 0, byte(i >> 10), byte(i >> 2)}), 32)
		h.Observe(client, wire.Question{Name: wire.MustName(fmt.Sprint("n", i)), Type: wire.TypeA}, 0)
	}
	if cues, clients := len(h.byCue.young)+len(h.byCue.old), len(h.clients.young)+len(h.clients.old); cues > maxHabits || clients > maxHabitClients {
		t.Errorf("%d habits of %d clients", cues, clients)
	}
}

// diary puts questions to a memory of habits.
type diary struct {
	habits *Habits
	client netip.Prefix
	now    time.Duration
}

// visit asks the questions of a list such as "a,a AAAA,b", a minute after the last. An empty one is a pause.
// It returns what was expected to follow the last of them.
func (d *diary) visit(list string) string {
	d.now += time.Minute
	var likely []string
	for text := range strings.SplitSeq(list, ",") {
		if text == "" {
			d.now += habitWindow + 1
			continue
		}
		likely = nil
		for _, q := range d.habits.Observe(d.client, walktest.Query(text).Question, d.now) {
			likely = append(likely, q.String())
		}
	}
	return strings.Join(likely, ",")
}

func TestWhatIsExpectedToFollow(t *testing.T) {
	times := strings.Repeat
	const others, crowd = "c,d,e,f,g,", "a,c,d,e,f;a,g,h,i,j;"
	for rule, c := range map[string]struct{ visits, want string }{
		"once is no habit":                        {"a,b;a", ""},
		"twice is":                                {"a,b;a,b;a", "b. A"},
		"it has an order":                         {"a,b;a,b;b", ""},
		"two times in three will do":              {"a,b;a,b;a;a", "b. A"},
		"two in four will not":                    {"a,b;a,b;a;a;a", ""},
		"what comes after a pause":                {"a,,b;a,,b;a", ""},
		"a repeat counts once":                    {"a,b,b;a", ""},
		"a repeat expects nothing":                {"a,b;a,b;a,a", ""},
		"a type follows for any name":             {"a,a AAAA;b,b AAAA;c", "c. AAAA"},
		"a name follows only its own cue":         {"a,b;a,b;c", ""},
		"only the last few questions are cues":    {times("a,"+others+"h,b;", 2) + "a", "c. A,d. A,e. A,f. A,g. A,h. A"},
		"an old habit is dropped soon":            {times("a,b;", 100) + times("a;", 8) + "a", ""},
		"and a new one is learnt soon":            {times("a;", 100) + times("a,b;", 20) + "a", "b. A"},
		"newcomers displace those that came once": {crowd + times("a,b;", 4) + "a", "b. A"},
		"but only from a full list":               {"a,b,c;a,b,c;a", "b. A,c. A"},
		"and never those that came more often":    {times(crowd, 2) + times("a,b;", 10) + "a", ""},
	} {
		d, got := diary{habits: NewHabits()}, ""
		for list := range strings.SplitSeq(c.visits, ";") {
			got = d.visit(list)
		}
		if got != c.want {
			t.Errorf("%s: got %q, want %q", rule, got, c.want)
		}
	}
}

func TestNamesFollowForAllClientsButTypesOnlyForOne(t *testing.T) {
	d := diary{habits: NewHabits()}
	d.visit("a,a AAAA,b")
	d.visit("a,a AAAA,b")
	d.client = netip.MustParsePrefix("10.0.0.2/32")
	if got := d.visit("a"); got != "b. A" {
		t.Errorf("got %q", got)
	}
}
