package resolver

import (
	"encoding/binary"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/predict"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/wire"
)

// SVCB keys (RFC 9460 §14.3.2).
const (
	keyMandatory = 0
	keyALPN      = 1
	keyPort      = 3
	keyECH       = 5
	keyIPv6Hint  = 6
	keyWeights   = 12 // "oots"
)

const (
	// noSignalPause is how long a server that has no signal is left alone.
	noSignalPause = 24 * time.Hour
	signalRetry   = 10 * time.Minute
)

func signalName(server wire.Name) wire.Name {
	name, _ := server.Child(upstream.SignalLabel)
	return name
}

// parseSignal reads the SVCB set of a server. Records that lead to another host are passed over.
func parseSignal(records wire.Records, server wire.Name) (a cache.AuthServer) {
	for rdata := range records.All {
		if len(rdata) < 3 || binary.BigEndian.Uint16(rdata) == 0 {
			continue
		}
		if target, params, ok := wire.ReadName(rdata[2:]); ok && (target == wire.Root || target == server) {
			addService(&a, params) // SVCB parameters are laid out as EDNS options are
		}
	}
	return a
}

func isSupportedKey(key uint16) bool {
	if key == keyECH {
		return false
	}
	return key <= keyIPv6Hint || key == keyWeights
}

func addService(a *cache.AuthServer, params wire.Options) {
	mandatory, _ := params.Get(keyMandatory)
	for ; len(mandatory) >= 2; mandatory = mandatory[2:] {
		if !isSupportedKey(binary.BigEndian.Uint16(mandatory)) {
			return
		}
	}
	var offered cache.Weights
	for alpn, _ := params.Get(keyALPN); len(alpn) > 0 && int(alpn[0]) < len(alpn); alpn = alpn[1+int(alpn[0]):] {
		setWeight(&offered, string(alpn[1:1+int(alpn[0])]), 100)
	}
	if list, weighted := params.Get(keyWeights); weighted {
		weights, ok := parseOOTS(list)
		if !ok {
			return
		}
		offered = cache.Weights{DoT: min(offered.DoT, weights.DoT), DoQ: min(offered.DoQ, weights.DoQ)}
	}
	var port uint16
	if data, _ := params.Get(keyPort); len(data) == 2 {
		port = binary.BigEndian.Uint16(data)
	}
	if offered.DoT > a.Weights.DoT {
		a.Weights.DoT = offered.DoT
		a.PortDoT = port
	}
	if offered.DoQ > a.Weights.DoQ {
		a.Weights.DoQ = offered.DoQ
		a.PortDoQ = port
	}
}

// parseOOTS reads a list of a length byte, a protocol's name and a weight from 0 to 100.
func parseOOTS(list []byte) (w cache.Weights, ok bool) {
	for len(list) > 0 {
		end := 1 + int(list[0])
		if end >= len(list) || list[end] > 100 {
			return w, false
		}
		setWeight(&w, string(list[1:end]), list[end])
		list = list[end+1:]
	}
	return w, true
}

// takeSignal learns from an SVCB set in an additional section. If that is signed, it is also asked for, to validate it.
func (t *task) takeSignal(set *wire.RRset) {
	name := set.Name.Parent()
	t.learnSignal(name, set, cache.Opportunistic)
	if len(set.Sigs) > 0 && !t.mode.unprompted() {
		t.budget.contacts.add(contact{server: upstream.Server{Name: name}, askForSignal: true})
	}
}

// learnSignal lets an unvalidated signal only raise what is known.
func (t *task) learnSignal(name wire.Name, set *wire.RRset, mode cache.Mode) {
	old := t.cache.Servers.AuthServer(name)
	now := t.cache.Servers.Now()
	a := parseSignal(set.Data, name)
	a.Mode = mode
	a.AskAfter = old.AskAfter
	a.Expires = now + time.Duration(t.cfg.clampTTL(set.TTL))*time.Second
	if mode == cache.Validated || improvesOn(a, old, now) {
		t.cache.Servers.SetAuthServer(name, a)
	}
}

func improvesOn(signal, old cache.AuthServer, now time.Duration) bool {
	switch {
	case signal.Weights == cache.Weights{}:
		return false
	case now >= old.Expires:
		return true
	}
	lower := signal.Weights.DoT < old.Weights.DoT || signal.Weights.DoQ < old.Weights.DoQ
	return old.Mode != cache.Validated && !lower
}

func (t *task) pauseAsking(name wire.Name, pause time.Duration) {
	a := t.cache.Servers.AuthServer(name)
	a.AskAfter = t.cache.Servers.Now() + pause
	t.cache.Servers.SetAuthServer(name, a)
}

func (t *task) askForSignal(name wire.Name) {
	if t.cache.Servers.Now() < t.cache.Servers.AuthServer(name).AskAfter || signalName(name) == "" {
		return
	}
	t.pauseAsking(name, signalRetry)
	if started := t.res.inBackground("", func(t *task) { t.fetchSignal(name) }); !started {
		t.pauseAsking(name, 0)
	}
}

// fetchSignal validates only once it knows that there is a signal, as most servers have none.
func (t *task) fetchSignal(name wire.Name) {
	q := Query{Question: wire.Question{Name: signalName(name), Type: wire.TypeSVCB}}
	t.mode = refreshing
	a := t.answerFor(q, unchecked)
	if len(a.Records) > 0 {
		a = t.answer(q)
	}
	last := len(a.Records) - 1
	switch {
	case a.Rcode == wire.ServFail:
	case last < 0 || a.Records[last].Type != wire.TypeSVCB:
		t.pauseAsking(name, noSignalPause)
	default:
		if a.Authentic {
			t.fetchTLSA(name, parseSignal(a.Records[last].Data, name))
		}
		mode := cache.Opportunistic
		if a.Authentic {
			mode = cache.Validated
		}
		t.learnSignal(name, &a.Records[last], mode)
		t.pauseAsking(name, time.Duration(a.TTL-predict.Window(a.TTL))*time.Second)
	}
}

// fetchTLSA fills the cache before the signal takes effect, so that no query waits for it.
func (t *task) fetchTLSA(name wire.Name, offer cache.AuthServer) {
	for _, owner := range upstream.TLSAOwners(name, offer) {
		t.answer(Query{Question: wire.Question{Name: owner, Type: wire.TypeTLSA}})
	}
}
