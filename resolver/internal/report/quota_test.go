package report

import (
	"testing"
	"time"

	"github.com/rootward/rootward/wire"
)

func TestAQuotaAdmitsEachNameOnceAndFewInAPeriod(t *testing.T) {
	q := quota{period: time.Minute, perZone: 2, total: 3}
	for _, step := range []struct {
		rule       string
		at         time.Duration
		zone, name string
		want       bool
	}{
		{"the first", 0, "a", "1", true},
		{"a name comes once", 0, "a", "1", false},
		{"another name", 0, "a", "2", true},
		{"the zone has had its share", 0, "a", "3", false},
		{"another zone", 0, "b", "4", true},
		{"all is used", time.Minute - 1, "c", "5", false},
		{"the next period", time.Minute, "a", "1", true},
		{"which lasts as long", 2*time.Minute - 1, "a", "1", false},
		{"a clock that is set back starts one too", -time.Hour, "a", "1", true},
	} {
		if got := q.admit(wire.MustName(step.zone), wire.MustName(step.name), time.Time{}.Add(step.at)); got != step.want {
			t.Errorf("%s: got %v", step.rule, got)
		}
	}
}
