package infra

import (
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

func TestOnlyTheForwarderWhoseCheckComesBackIsCaught(t *testing.T) {
	var l Loops
	looping, slow := transport.Target{Name: "looping"}, transport.Target{Name: "slow"}
	name, _ := l.Begin(looping, wire.Root, 0)
	l.Begin(slow, wire.Root, 0)
	var found []transport.Target
	catch := func(name wire.Name) bool {
		return l.Catch(wire.Question{Name: name}, netip.Addr{}, func(to transport.Target) { found = append(found, to) })
	}
	if catch(wire.MustName("example")) || catch(wire.MustName(loopPrefix+"guess")) || l.LeadsBack(looping, 0) {
		t.Error("a loop was found before the check came back")
	}
	for range 2 {
		if !catch(name) || !slices.Equal(found, []transport.Target{looping}) {
			t.Errorf("found %v", found)
		}
	}
	if !l.LeadsBack(looping, 0) || l.LeadsBack(slow, 0) || l.LeadsBack(transport.Target{}, 0) {
		t.Error("the wrong forwarders are caught")
	}
	if l.LeadsBack(looping, loopMemory) {
		t.Error("it gets no second chance")
	}
}

func TestOnlyAQuestionThatIsWithALoopingForwarderIsItsEcho(t *testing.T) {
	var l Loops
	looping, router, laptop := transport.Target{Name: "looping"}, netip.MustParseAddr("10.0.0.1"), netip.MustParseAddr("10.0.0.2")
	q, other := wire.Question{Name: wire.MustName("pc.lan"), Type: wire.TypeAAAA}, wire.Question{Name: wire.MustName("pc.lan")}
	check, _ := l.Begin(looping, wire.Root, 0)
	if l.Expect(looping, q, 0) != nil {
		t.Error("an echo is expected before the forwarder is caught")
	}
	l.Catch(wire.Question{Name: check}, router, func(transport.Target) {})
	endFirst, endSecond := l.Expect(looping, q, 0), l.Expect(looping, q, 0)
	endFirst()
	if !l.Catch(q, router, nil) || l.Catch(q, laptop, nil) || l.Catch(other, router, nil) {
		t.Error("the wrong questions are taken for echoes")
	}
	endSecond()
	if l.Catch(q, router, nil) || len(l.echoes) != 0 {
		t.Error("the echo is still expected")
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
