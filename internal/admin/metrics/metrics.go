// Package metrics gives the daemon's counters to Prometheus. No label takes its values from queries.
package metrics

import (
	"net/http"
	"strings"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/host/connectivity"
	"github.com/rootward/rootward/internal/observe"
	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/internal/state/history"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/share"
	"github.com/rootward/rootward/wire"
)

// Daemon is what is measured.
type Daemon interface {
	Recorder() *observe.Recorder
	Resolver() *resolver.Resolver
	Network() *connectivity.Supervisor
	History() *history.Store
	SharedCacheUp() bool
	// ListStates has each name once.
	ListStates() []block.State
}

// Handler serves the metrics. They are read when asked for, so queries pay nothing for them.
func Handler(d Daemon) http.Handler {
	handler := sync.OnceValue(func() http.Handler { return newHandler(d) }) // most daemons are never scraped
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { handler().ServeHTTP(w, r) })
}

func newHandler(d Daemon) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(
		collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		prometheus.CollectorFunc(func(out chan<- prometheus.Metric) {
			s := scrape{out}
			s.clients(d.Recorder())
			s.resolver(d.Resolver().Stats())
			s.network(d.Network().Status().State)
			s.lists(d.ListStates())
			s.history(d.History().Status())
			s.flag("shared_up", "1 while the shared cache is in use.", d.SharedCacheUp())
		}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4})
}

// scrape sends the metrics for one request.
type scrape struct{ out chan<- prometheus.Metric }

// emit takes labels as pairs of name and value.
func (s scrape) emit(kind prometheus.ValueType, name, help string, value uint64, labels []string) {
	var names, values []string
	for ; len(labels) > 0; labels = labels[2:] {
		names = append(names, labels[0])
		values = append(values, labels[1])
	}
	desc := prometheus.NewDesc("rootward_"+name, help, names, nil)
	s.out <- prometheus.MustNewConstMetric(desc, kind, float64(value), values...)
}

func (s scrape) counter(name, help string, value uint64, labels ...string) {
	s.emit(prometheus.CounterValue, name+"_total", help, value, labels)
}

func (s scrape) gauge(name, help string, value uint64, labels ...string) {
	s.emit(prometheus.GaugeValue, name, help, value, labels)
}

func (s scrape) flag(name, help string, set bool, labels ...string) {
	var value uint64
	if set {
		value = 1
	}
	s.gauge(name, help, value, labels...)
}

func (s scrape) clients(r *observe.Recorder) {
	t := r.Totals()
	for protocol, counts := range t.Queries {
		for rcode, n := range counts {
			name := wire.Rcode(rcode).String()
			if rcode == observe.Rcodes-1 {
				name = "other"
			}
			s.counter("queries", "Queries answered.", n, "transport", wire.Protocol(protocol).String(), "rcode", name)
		}
	}
	for source, n := range t.Sources {
		s.counter("answers", "Answers by where they came from.", n, "source", observe.Source(source).String())
	}
	s.counter("cache_hits", "Queries answered from the cache without waiting.", t.Sources[observe.FromCache])
	s.counter("cache_misses", "Queries that had to wait for the network.", t.Sources[observe.FromUpstream])
	s.counter("blocked", "Queries blocked.", t.Sources[observe.FromBlock])
	s.counter("secure_answers", "Answers that validated as secure.", t.Secure)
	s.counter("log_dropped", "Entries that the query log or dnstap could not keep up with.", r.Dropped())
	s.waits(&t)
}

func (s scrape) waits(t *observe.Totals) {
	const help = "Time to answer the queries that waited for the network."
	var count uint64
	buckets := map[float64]uint64{}
	for i, bound := range observe.Buckets() {
		count += t.Waits[i]
		buckets[bound.Seconds()] = count
	}
	desc := prometheus.NewDesc("rootward_lookup_duration_seconds", help, nil, nil)
	s.out <- prometheus.MustNewConstHistogram(desc, count+t.Waits[len(t.Waits)-1], t.Waited.Seconds(), buckets)
}

func (s scrape) resolver(stats resolver.Stats) {
	for protocol, n := range stats.Upstream {
		s.counter("upstream_queries", "Queries sent to servers.", n, "transport", protocol.String())
	}
	for verdict, n := range stats.Verdicts {
		s.counter("verdicts", "RRsets and denials validated.", n, "verdict", verdict.String())
	}
	stats.Limits["client_rate"] = stats.Shed[share.ClientRate]
	for reason, n := range stats.Shed {
		s.counter("shed", "Work that gave way, so that others could be served.", n, "reason", string(reason))
	}
	for limit, n := range stats.Limits {
		s.counter("limits_hit", "Times that a bound cut work short.", n, "limit", string(limit))
	}
	s.gauge("in_flight", "Lookups in progress.", uint64(stats.InFlight))
	s.counter("prefetches", "Entries fetched ahead of need.", stats.Prefetches)
	s.counter("habit_prefetches", "Questions fetched because they usually follow another.", stats.Anticipated)
	s.counter("shared_hits", "Entries taken from the shared cache.", stats.Shared)
	s.counter("stale_answers", "Answers from expired records.", stats.Stale)
	s.counter("signature_checks", "Signatures checked.", stats.SignatureChecks)
	s.cacheTier("rrsets", stats.Cache.RRsets)
	s.cacheTier("replies", stats.Cache.Replies)
	s.cacheTier("servers", stats.Cache.Servers)
}

func (s scrape) cacheTier(tier string, c cache.Counters) {
	s.gauge("cache_bytes", "Bytes held.", c.Bytes, "tier", tier)
	s.gauge("cache_entries", "Entries held.", c.Entries, "tier", tier)
	s.counter("cache_evictions", "Entries dropped to make room.", c.Evictions, "tier", tier)
}

func (s scrape) network(current connectivity.State) {
	states := []connectivity.State{
		connectivity.Starting, connectivity.Online, connectivity.Fallback, connectivity.Captive,
		connectivity.WrongClock, connectivity.WrongAnchor, connectivity.Offline,
	}
	for _, state := range states {
		s.flag("network_state", "1 for the state that the network is in.", state == current, "state", string(state))
	}
}

func (s scrape) lists(states []block.State) {
	for _, state := range states {
		name := strings.ToValidUTF8(state.Name, "?") // a file's name need not be
		s.gauge("list_entries", "Rules taken from a list.", uint64(state.Entries), "list", name)
		s.gauge("list_skipped", "Lines of a list that were skipped.", uint64(state.Skipped), "list", name)
		s.flag("list_failing", "1 if the last attempt to load a list failed.", state.Error != "", "list", name)
		if !state.LastSuccess.IsZero() {
			const help = "When a list was last read, or found to be unchanged."
			s.gauge("list_last_success_timestamp_seconds", help, uint64(state.LastSuccess.Unix()), "list", name)
		}
	}
}
