package upstream

import (
	"testing"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/wire"
)

func TestRaces(t *testing.T) {
	stories{
		{"a near address is not raced", func(r *rig) {
			r.NetworkChanged()
			r.serve("AB", after(95*ms))
			r.measured('A', ms)
		}, "0 A udp → 95 answer from A"},
		{"a far one is raced at once", func(r *rig) {
			r.NetworkChanged()
			r.serve("A", after(70*ms))
			r.serve("B", after(10*ms))
			r.measured('A', 70*ms)
			r.formerly('B', time.Second)
		}, "0 A udp, 0 B udp → 10 answer from B"},
		{"by one address only", func(r *rig) {
			r.NetworkChanged()
			r.serve("A", after(105*ms))
			r.serve("BC", silent)
			r.measured('A', 70*ms)
			r.formerly('B', 75*ms)
			r.formerly('C', time.Second)
		}, "0 A udp, 0 B udp → 105 answer from A"},
		{"an unmeasured one has some time alone, and three is the most", func(r *rig) {
			r.NetworkChanged()
			r.serve("ABCD", after(300*ms))
		}, "0 A udp, 90 B udp, 180 C udp → 300 answer from A"},
		{"an address that is known to be far does not race", func(r *rig) {
			r.NetworkChanged()
			r.serve("AB", after(200*ms))
			r.measured('B', 200*ms)
		}, "0 A udp → 200 answer from A"},
		{"nor does one that is no better than a far one", func(r *rig) {
			r.NetworkChanged()
			r.serve("AB", after(95*ms))
			r.measured('A', 70*ms)
			r.measured('B', 90*ms)
		}, "0 A udp → 95 answer from A"},
		{"one that is found near meanwhile does", func(r *rig) {
			r.NetworkChanged()
			r.serve("AB", after(200*ms))
			r.serve("C")
			time.AfterFunc(50*ms, func() { r.measured('C', ms) })
		}, "0 A udp, 90 C udp → 91 answer from C"},
		{"one that failed lately does not", func(r *rig) {
			r.NetworkChanged()
			r.serve("AB", after(200*ms))
			r.lame("B")
		}, "0 A udp → 200 answer from A"},
		{"nor one whose family has no route", func(r *rig) {
			r.NetworkChanged()
			r.serve("Y", unrouted)
			r.earlier()
			r.dir.known = nil
			r.serve("AZ", after(200*ms))
		}, "0 A udp → 200 answer from A"},
		{"a query over TCP is not raced", func(r *rig) {
			r.NetworkChanged()
			r.serve("AB", after(200*ms))
			r.needs('A', cache.NeedsTCP)
		}, "0 A tcp → 200 answer from A"},
		{"nor are configured servers", func(r *rig) {
			r.NetworkChanged()
			r.req.Zone.Role = reply.Stub
			r.serve("AB", after(200*ms))
			r.store.Overtaken(r.endpoint('A'), "", 70*ms)
		}, "0 A udp → 200 answer from A"},
		{"a race never holds up the next query", func(r *rig) {
			r.NetworkChanged()
			r.serve("A", after(900*ms))
			r.earlier()
			r.dir.known = nil
			r.serve("B", silent)
			r.serve("C")
		}, "0 B udp, 250 C udp → 251 answer from C"},
		{"a server without glue is looked for, once", func(r *rig) {
			r.NetworkChanged()
			r.serve("A", after(200*ms))
			r.measured('A', 200*ms)
			r.glueless("B", 10*ms, after(300*ms))
			r.glueless("C", 10*ms)
		}, "0 A udp, 0 lookup A, 10 B udp → 200 answer from A"},
		{"but not a further address of a known one", func(r *rig) {
			r.NetworkChanged()
			r.serve("A", after(200*ms))
			r.measured('A', 200*ms)
			r.glueless("B", 10*ms)
			r.dir.allKnown = true
		}, "0 A udp → 200 answer from A"},
		{"a first reply says what is near", func(r *rig) {
			r.NetworkChanged()
			r.serve("A", after(20*ms))
			r.earlier()
			r.dir.known = nil
			r.serve("BC", after(60*ms))
		}, "0 B udp, 45 C udp → 60 answer from B"},
		{"later ones do not", func(r *rig) {
			r.NetworkChanged()
			r.serve("A", after(20*ms))
			r.measured('A', 20*ms)
			r.earlier()
			r.dir.known = nil
			r.serve("BC", after(60*ms))
		}, "0 B udp → 60 answer from B"},
		{"a race must be paid for", func(r *rig) {
			r.NetworkChanged()
			for range 255 {
				r.known.Races.Spend()
			}
			r.serve("ABC", after(200*ms))
		}, "0 A udp, 90 B udp → 200 answer from A"},
		{"an address that is being raced is not raced again", func(r *rig) {
			r.NetworkChanged()
			r.serve("A", after(200*ms))
			r.serve("B", after(20*ms), silent)
			r.meanwhile(func(req *Request) { req.Question.Type = wire.TypeMX })
			time.Sleep(90 * ms)
		}, "0 A udp → 200 answer from A"},
	}.check(t)
}

func TestAddressFamilies(t *testing.T) {
	stories{
		{"one dead IPv6 server leaves IPv6 in its place, but not alone", func(r *rig) {
			r.NetworkChanged()
			r.meetDeadIPv6("U")
			r.serve("V", after(5*ms))
			r.serve("F", after(50*ms))
		}, "0 F udp, 0 V udp → 5 answer from V"},
		{"three put it last", func(r *rig) {
			r.NetworkChanged()
			r.meetDeadIPv6("UVW")
			r.serve("X")
			r.serve("F", after(5*ms))
		}, "0 F udp → 5 answer from F"},
	}.check(t)
}

// meetDeadIPv6 asks a zone for each letter, whose IPv6 server is asked first and is silent.
func (r *rig) meetDeadIPv6(letters string) {
	zone := r.req.Zone
	for _, letter := range []byte(letters) {
		r.req.Zone = &Zone{Name: wire.MustName(string(letter))}
		r.req.Question.Name = r.req.Zone.Name
		r.serve(string(letter), silent)
		r.serve(string(letter-'U'+'G'), after(40*ms))
		r.earlier()
		r.dir.known = nil
	}
	r.req.Zone = zone
	r.req.Question.Name = zone.Name
}
