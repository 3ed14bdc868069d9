package upstream

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/testing/bubble"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

const ms = time.Millisecond

// server returns the one with a letter. U to Z have IPv6 addresses.
func server(letter byte) Server {
	addr := netip.AddrFrom4([4]byte{192, 0, 2, letter})
	if letter >= 'U' {
		addr = netip.AddrFrom16([16]byte{0x20, 0x01, 0x0d, 0xb8, 15: letter})
	}
	return ServerAt(wire.MustName(fmt.Sprintf("%c.host", letter)), addr)
}

func servers(letters string) (list []Server) {
	for _, letter := range []byte(letters) {
		list = append(list, server(letter))
	}
	return list
}

func letterOf(to transport.Target) byte { return to.Addr.Addr().As16()[15] }

// rig is a client, the zone "example" with scripted servers, and a question to put to them. It is the Exchanger too.
type rig struct {
	*testing.T
	*Client
	store        *cache.Servers
	req          Request
	dir          *directory
	leaveNetwork context.CancelFunc
	log          strings.Builder
	others       sync.WaitGroup // who ask meanwhile

	mu      sync.Mutex
	scripts map[byte]script
	began   time.Time
	events  []event
	queries []*packet
	counted int // by OnQuery
	tries   bool
	tried   int
}

type event struct {
	at   time.Duration
	text string
}

// withRig runs test on a clock of its own. Nothing is raced unless the test calls NetworkChanged.
func withRig(t *testing.T, tries bool, test func(*rig)) {
	t.Helper()
	bubble.Test(t, func(t *testing.T) {
		r := &rig{T: t, scripts: map[byte]script{}, tries: tries, began: time.Now()}
		r.store = cache.New(cache.Config{Size: cache.MinSize}).Servers
		r.Client = New(Config{
			Exchanger: r, Servers: r.store, Logger: slog.New(slog.NewTextHandler(&r.log, nil)), OnQuery: r.onQuery,
			SendCookies: true, RandomiseCase: true, UseProbes: true,
		})
		for range 1000 {
			r.known.Races.Spend()
		}
		r.dir = &directory{rig: r}
		r.req = Request{
			Question: wire.Question{Name: wire.MustName("www.example"), Type: wire.TypeA},
			Zone:     &Zone{Name: wire.MustName("example")},
		}
		r.req.Network, r.leaveNetwork = context.WithCancel(t.Context())
		defer r.Wait()
		defer r.others.Wait()
		defer r.leaveNetwork()
		test(r)
	})
}

func (r *rig) onQuery(wire.Protocol) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.counted++
}

func (r *rig) note(text string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.events = append(r.events, event{time.Since(r.began), text})
}

// script says how servers behave. All else being equal, they are asked in the order of the alphabet.
func (r *rig) script(letters string, steps ...script) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, letter := range []byte(letters) {
		r.scripts[letter] = all(steps...)
		r.formerly(letter, time.Duration(1+(letter-'A')%20)*5*ms)
	}
}

// serve is script for servers whose addresses are at hand.
func (r *rig) serve(letters string, steps ...script) {
	r.script(letters, steps...)
	r.dir.known = append(r.dir.known, servers(letters)...)
}

// glueless adds servers whose addresses one lookup finds after a delay.
func (r *rig) glueless(letters string, delay time.Duration, steps ...script) {
	r.script(letters, steps...)
	r.dir.lookups = append(r.dir.lookups, lookup{delay, Finding{Servers: servers(letters)}})
}

func (r *rig) endpoint(letter byte) cache.Endpoint { return endpoint(server(letter).Target) }

func (r *rig) health(letter byte) cache.Health {
	return r.store.Health(r.endpoint(letter), r.store.Now())
}

func (r *rig) measured(letter byte, rtt time.Duration) { r.store.Success(r.endpoint(letter), "", rtt) }

// formerly orders a server among the others, and leaves it unmeasured.
func (r *rig) formerly(letter byte, rtt time.Duration) {
	r.store.SetFormerRTTs(map[netip.Addr]time.Duration{r.endpoint(letter).Addr.Addr(): rtt})
}

// sound is a server that has lately answered a query with every feature.
func (r *rig) sound(letter byte) {
	r.measured(letter, ms)
	r.store.RuleOut(r.endpoint(letter), cache.NoEDNS|cache.NoOptions|cache.FoldsCase|cache.NeedsTCP)
}

func (r *rig) needs(letter byte, q cache.Quirks) { r.store.NoteQuirks(r.endpoint(letter), q) }

func (r *rig) lame(letters string) {
	for _, s := range servers(letters) {
		r.store.ServiceFailed(cache.Service{Zone: r.req.Zone.Name, Addr: s.Target.Addr}, r.store.Now())
	}
}

// forwarder makes A the only forwarder, over the given protocol.
func (r *rig) forwarder(protocol wire.Protocol, steps ...script) {
	r.req.Zone.Role = reply.Forwarder
	r.serve("A", steps...)
	r.dir.known[0].Target.Protocol = protocol
}

// request returns a copy of the rig's, with a budget and a deadline of its own unless the test has set them.
func (r *rig) request() *Request {
	req, dir := r.req, *r.dir
	req.Directory = &dir
	req.Budget = cmp.Or(req.Budget, new(Budget))
	req.Deadline = cmp.Or(req.Deadline, time.Now().Add(time.Minute))
	return &req
}

// budgetOf returns one with so many queries left.
func budgetOf(left int32) *Budget {
	b := new(Budget)
	b.spent.Store(MaxQueries - left)
	return b
}

func (r *rig) askFor(req *Request) (Response, *Failure) {
	in := r.Ask(req)
	defer in.Close()
	return in.Next()
}

func (r *rig) ask() (Response, *Failure) { return r.askFor(r.request()) }

// earlier asks the question, and leaves a second for the consequences.
func (r *rig) earlier() {
	_, _ = r.ask()
	time.Sleep(time.Second)
	synctest.Wait()
}

// story tells each query that act causes as "milliseconds server form", and then how and when act ended.
func (r *rig) story(act func() (Response, *Failure)) string {
	r.mu.Lock()
	r.began = time.Now()
	r.events = nil
	r.mu.Unlock()
	response, failure := act()
	end := "failure"
	if failure == nil {
		end = fmt.Sprintf("%s from %c", &response.Reply, letterOf(response.Server.Target))
	}
	if response.Unconfirmed {
		end += ", unconfirmed"
	}
	end = fmt.Sprintf(" → %d %s", time.Since(r.began).Milliseconds(), end)
	time.Sleep(ms / 2)
	r.mu.Lock()
	defer r.mu.Unlock()
	slices.SortFunc(r.events, func(a, b event) int { return cmp.Or(cmp.Compare(a.at, b.at), cmp.Compare(a.text, b.text)) })
	var parts []string
	for _, e := range r.events {
		parts = append(parts, fmt.Sprint(e.at.Milliseconds(), " ", e.text))
	}
	return strings.TrimSpace(strings.Join(parts, ", ") + end)
}

func (r *rig) want(got, want string) {
	r.Helper()
	if got != want {
		r.Errorf("\n got %s\nwant %s", got, want)
	}
}

// stories are rules. Each sets up a rig, whose question must then go as told.
type stories []struct {
	rule  string
	setUp func(*rig)
	want  string
}

// check has each question wait for its replies in both ways, which must make no difference.
func (list stories) check(t *testing.T) {
	for _, s := range list {
		t.Run(s.rule, func(t *testing.T) {
			for _, tries := range []bool{false, true} {
				withRig(t, tries, func(r *rig) {
					s.setUp(r)
					r.want(r.story(r.ask), s.want)
				})
			}
		})
	}
}

func (r *rig) receive(to transport.Target, raw []byte) *packet {
	p := newPacket(to, raw)
	r.note(p.String())
	r.mu.Lock()
	defer r.mu.Unlock()
	r.queries = append(r.queries, p)
	r.scripts[letterOf(to)](p)
	p.due = time.Now().Add(p.delay)
	return p
}

func (r *rig) Exchange(ctx context.Context, to transport.Target, raw []byte) ([]byte, error) {
	return r.receive(to, raw).await(ctx)
}

func (r *rig) CanTry() bool { return r.tries }

func (r *rig) Try(to transport.Target, raw []byte, until time.Time) ([]byte, transport.Rest, error) {
	p := r.receive(to, raw)
	r.mu.Lock()
	r.tried++
	r.mu.Unlock()
	if p.due.After(until) {
		time.Sleep(time.Until(until))
		return nil, p.await, nil
	}
	raw, err := p.await(context.Background())
	return raw, nil, err
}

// packet is a query at a server, and what is to come back.
type packet struct {
	to    transport.Target
	raw   []byte
	query *wire.Message

	reply  wire.Message
	mangle func([]byte) []byte
	err    error
	delay  time.Duration
	due    time.Time
}

func newPacket(to transport.Target, raw []byte) *packet {
	query, err := wire.Parse(slices.Clone(raw))
	if err != nil {
		panic(err)
	}
	q := query.Question
	return &packet{to: to, raw: raw, query: query, delay: ms, mangle: slices.Clone[[]byte], reply: wire.Message{
		ID: query.ID, Flags: wire.QR | wire.AA, Question: q, EDNS: wire.EDNS{Present: query.EDNS.Present, Size: wire.UDPSize},
		Answer: []wire.RRset{wire.NewRRset(q.Name, q.Type, 60, []byte{3, 2, 1, 0})},
	}}
}

func (p *packet) spelling() []byte { return p.raw[wire.HeaderLen:][:len(p.query.Question.Name)] }

func (p *packet) String() string {
	if strings.Contains(p.query.Question.Name.String(), "loop") {
		return fmt.Sprintf("%c loop check", letterOf(p.to))
	}
	text := fmt.Sprintf("%c %s", letterOf(p.to), strings.ToLower(p.to.Protocol.String()))
	if overUDP(p) && !mixedCase(p) {
		text += "-lower"
	}
	switch {
	case !hasEDNS(p):
		return text + "-noedns"
	case !hasOptions(p) && !overTLS(p):
		return text + "-noopt"
	}
	return text
}

func (p *packet) await(ctx context.Context) ([]byte, error) {
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-time.After(time.Until(p.due)):
	}
	if p.err != nil {
		return nil, p.err
	}
	raw := p.reply.Append(nil)
	if p.reply.Question.Name != "" {
		copy(raw[wire.HeaderLen:], p.spelling())
	}
	return p.mangle(raw), nil
}

func overUDP(p *packet) bool    { return p.to.Protocol == wire.UDP }
func overTLS(p *packet) bool    { return p.to.Protocol.Encrypted() }
func hasEDNS(p *packet) bool    { return p.query.EDNS.Present }
func hasOptions(p *packet) bool { return len(p.query.EDNS.Options) > 0 }
func mixedCase(p *packet) bool  { return !bytes.Equal(p.spelling(), []byte(p.query.Question.Name)) }

// directory is the zone's list of servers. Each request has a copy.
type directory struct {
	rig               *rig
	known, lastResort []Server
	lookups           []lookup
	// allKnown says that the lookups are for further addresses of servers that have one.
	allKnown bool
	tlsa     map[string]string
	tlsaErr  error
}

type lookup struct {
	delay   time.Duration
	finding Finding
}

func (d *directory) Known() []Server        { return slices.Clone(d.known) }
func (d *directory) LastResort() []Server   { return d.lastResort }
func (d *directory) CanLookUp() bool        { return len(d.lookups) > 0 }
func (d *directory) HasUnknownServer() bool { return !d.allKnown }

func (d *directory) NoteZoneSilent() {
	if d.lastResort != nil {
		d.rig.note("(silent zone)")
	}
}

func (d *directory) StartLookup(preferred wire.Type, done func(Finding)) {
	next := d.lookups[0]
	d.lookups = d.lookups[1:]
	d.rig.note(fmt.Sprint("lookup ", preferred))
	time.AfterFunc(next.delay, func() { done(next.finding) })
}

func (d *directory) CachedTLSA(owner wire.Name) (string, bool) {
	records, known := d.tlsa[owner.String()]
	return records, known
}

func (d *directory) FetchTLSA(owner wire.Name) (string, error) {
	return d.tlsa[owner.String()], d.tlsaErr
}
