package infra

import (
	"slices"
	"strings"
	"testing"

	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

func TestOnlyTheForwarderWhoseCheckComesBackIsLeftOut(t *testing.T) {
	var l Loops
	looping, slow := transport.Target{Name: "looping"}, transport.Target{Name: "slow"}
	name, _ := l.Begin(looping, wire.Root, 0)
	l.Begin(slow, wire.Root, 0)
	var found []transport.Target
	note := func(forwarder transport.Target) { found = append(found, forwarder) }
	if l.Catch(wire.MustName("example"), note) || l.Catch(wire.MustName(loopPrefix+"guess"), note) || l.LeadsBack(looping, 0) {
		t.Error("a loop was found before the check came back")
	}
	for range 2 {
		if !l.Catch(name, note) || !slices.Equal(found, []transport.Target{looping}) {
			t.Errorf("found %v", found)
		}
	}
	if !l.LeadsBack(looping, 0) || l.LeadsBack(slow, 0) || l.LeadsBack(transport.Target{}, 0) {
		t.Error("the wrong forwarders are left out")
	}
	if l.LeadsBack(looping, loopMemory) {
		t.Error("it gets no second chance")
	}
}

func TestAForwarderIsCheckedOnceAMinute(t *testing.T) {
	var l Loops
	first, _ := l.Begin(transport.Target{}, wire.Root, 0)
	if _, due := l.Begin(transport.Target{}, wire.Root, loopMemory-1); due {
		t.Error("it was checked twice")
	}
	if second, due := l.Begin(transport.Target{}, wire.Root, loopMemory); !due || second == first {
		t.Errorf("the checks were %q and %q", first, second)
	}
}

func TestAZoneWithNoRoomForAnotherLabelIsNotChecked(t *testing.T) {
	zone := wire.MustName(strings.Repeat(strings.Repeat("a", 60)+".", 4))
	if name, due := new(Loops).Begin(transport.Target{}, zone, 0); due {
		t.Errorf("got %q", name)
	}
}
