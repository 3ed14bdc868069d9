// Package adguard reads AdGuardHome.yaml. Keys that have moved between versions of its schema are looked for
// in each place, and a key that is missing has AdGuard Home's default.
package adguard

import (
	"errors"
	"net/netip"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/host/nat64"
	"github.com/rootward/rootward/internal/importer/draft"
	"github.com/rootward/rootward/internal/importer/tree"
)

type importer struct {
	draft *draft.Draft
	root  *tree.Node
	dns   *tree.Node
}

// Import reads the file into d.
func Import(d *draft.Draft, file, text string) error {
	root, err := tree.ParseYAML(d, file, text)
	if err != nil {
		return err
	}
	im := importer{draft: d, root: root, dns: root.Get("dns")}
	if !im.dns.IsTable() {
		return root.At.Errorf("it has no dns section, as AdGuardHome.yaml has")
	}
	d.StayPut()
	if err := im.listeners(); err != nil {
		return err
	}
	im.access()
	im.upstreams()
	im.cache()
	im.resolving()
	im.filtering()
	im.history()
	root.Get("schema_version").Ignore()
	const features = "dhcp http.pprof dns.edns_client_subnet filtering.safe_search dns.safe_search"
	for key := range strings.FieldsSeq(features) {
		if feature := root.Get(key); feature.IsTable() && !feature.Get("enabled").Bool(false) {
			feature.Ignore()
		}
	}
	root.LeaveOutRest(reasons())
	return nil
}

// filteringKey returns a key that later versions keep under filtering, and earlier ones under dns.
func (im *importer) filteringKey(key string) *tree.Node {
	return im.root.Get("filtering."+key, "dns."+key)
}

// positive returns a key's number, or 0.
func positive(key *tree.Node) uint64 {
	n, _ := key.Number()
	return uint64(max(n, 0))
}

func (im *importer) cache() {
	size, enabled := im.dns.Get("cache_size"), im.dns.Get("cache_enabled")
	bytes := positive(size)
	switch {
	case !enabled.Bool(true):
		im.draft.SetCacheSize(enabled.At, 0)
	case size.Exists():
		im.draft.SetCacheSize(size.At, bytes)
	}
	bound := func(key *tree.Node) draft.TTLBound {
		if seconds := positive(key); seconds > 0 {
			return draft.TTLBound{Setting: key.At, Seconds: seconds}
		}
		return draft.TTLBound{}
	}
	im.draft.SetTTLs(bound(im.dns.Get("cache_ttl_min")), bound(im.dns.Get("cache_ttl_max")))
	if optimistic := im.dns.Get("cache_optimistic"); optimistic.Exists() {
		im.draft.SetBool("resolver.serve_stale", optimistic.Bool(false))
		if optimistic.Bool(false) {
			im.draft.SetStaleAfter(0)
		}
	}
	if age, given := duration(im.dns.Get("cache_optimistic_max_age")); given {
		im.draft.SetStaleAge(uint64(age.Seconds()))
	}
	timeout := im.dns.Get("upstream_timeout")
	if deadline, given := duration(timeout); given {
		im.draft.SetDeadline(timeout.At, deadline)
	}
}

// duration returns false for a key that is missing or zero, and leaves out one that cannot be read.
func duration(key *tree.Node) (time.Duration, bool) {
	d, err := config.ParseDuration(key.Text("0s"))
	key.LeaveOut(err)
	return d, err == nil && d > 0
}

func (im *importer) resolving() {
	if dnssec := im.dns.Get("enable_dnssec"); !dnssec.Bool(false) {
		im.draft.DoNotValidate(dnssec.At, "DNSSEC was not turned on")
	}
	if hosts := im.dns.Get("hostsfile_enabled"); hosts.Bool(true) && runtime.GOOS != "windows" {
		_, _, err := im.draft.AddHostsFile(hosts.At, "/etc/hosts")
		hosts.LeaveOut(err)
	}
	if aaaa := im.dns.Get("aaaa_disabled"); aaaa.Bool(false) {
		aaaa.LeaveOut(im.draft.Names.AddRule(draft.EmptyTypeRule("AAAA")))
	}
	im.dns.Get("handle_ddr").Ignore() // Rootward always tells clients of its encrypted listeners
	prefixes := im.dns.Get("dns64_prefixes")
	if !im.dns.Get("use_dns64").Bool(false) {
		prefixes.Ignore()
		return
	}
	im.draft.Set("resolver.dns64", "64:ff9b::/96")
	for i, item := range prefixes.Items() {
		prefix, err := netip.ParsePrefix(item.Text(""))
		if err != nil || !nat64.IsPrefix(prefix) || i > 0 {
			item.LeaveOut(errors.New("Rootward takes one IPv6 prefix, of 32, 40, 48, 56, 64 or 96 bits"))
		} else {
			im.draft.Set("resolver.dns64", prefix.String())
		}
	}
}

// history keeps no more than AdGuard Home did.
func (im *importer) history() {
	logKey := func(key string) *tree.Node { return im.root.Get("querylog."+key, "dns.querylog_"+key) }
	interval := logKey("interval")
	text, isOnDisk := interval.Text(""), logKey("file_enabled").Bool(true)
	if _, err := strconv.Atoi(text); err == nil { // as early versions have it
		text += "d"
	}
	period, err := config.ParseDuration(text)
	anonymous, ignored := im.dns.Get("anonymize_client_ip"), logKey("ignored")
	switch {
	case !logKey("enabled").Bool(true):
		im.draft.SetBool("admin.recent_queries", false)
	case anonymous.Bool(false):
		im.draft.KeepNoQueries(anonymous.At)
	case len(ignored.Items()) > 0:
		ignored.LeaveOut(errors.New("Rootward cannot keep some names out of its history, so it keeps none on disk"))
	case text == "" || !isOnDisk:
	case err != nil:
		interval.LeaveOut(err)
	default:
		im.draft.KeepHistory(period)
	}
}

// reasons says why the keys that no code asks for have no equivalent.
func reasons() []draft.Reason {
	return []draft.Reason{
		{Why: draft.WhyNoDHCP, Options: "dhcp dns.local_domain_name"},
		{Why: draft.WhyDashboard, Options: `http users bind_host bind_port beta_bind_port auth_* block_auth_min
			language theme web_session_ttl debug_pprof tls.force_https`},
		{Why: draft.WhyLogging, Options: "log log_* verbose"},
		{Why: draft.WhyProcess, Options: "os rlimit_nofile"},
		{Why: draft.WhyFastest, Options: "dns.upstream_mode dns.all_servers dns.fastest_* dns.parallel_requests"},
		{Why: draft.WhyTuning, Options: `dns.max_goroutines dns.pending_requests dns.serve_http3
			dns.use_http3_upstreams dns.cache_optimistic_* filtering.max_http_size`},
		{Why: draft.WhyNoIPSets, Options: "dns.ipset*"},
		{Why: draft.WhyNoSubnet, Options: "dns.edns_client_subnet"},
		{Why: "Rootward's history of queries has only the keys under history", Options: `querylog statistics
			dns.querylog_* dns.statistics_* dns.anonymize_client_ip`},
		{Why: "Rootward finds a forwarder's address through those that are given by address, or else from the root",
			Options: "dns.bootstrap_*"},
		{Why: "Rootward limits each address, and exempts only loopback", Options: "dns.ratelimit_*"},
		{Why: "Rootward gives a small answer to ANY", Options: "dns.refuse_any"},
		{Why: "Rootward believes a proxy only if you name it under proxies", Options: "dns.trusted_proxies"},
		{Why: "to rewrite answers by their address, use rpz-ip rules in a policy zone", Options: "dns.bogus_nxdomain"},
		{Why: "Rootward's private networks are fixed; give any other's reverse zone a forward",
			Options: "dns.private_networks"},
		{Why: "Rootward names devices from its local records", Options: "clients.runtime_sources dns.resolve_clients"},
		{Why: "Rootward fetches lists without a proxy", Options: "http_proxy"},
		{Why: "Rootward does not speak DNSCrypt", Options: "tls.port_dnscrypt tls.dnscrypt_*"},
		{Why: "Rootward takes its name from its certificate, and knows no ClientIDs",
			Options: "tls.server_name tls.strict_sni_check"},
		{Why: "DoH without TLS needs listen.http, and your proxy under proxies", Options: "tls.allow_unencrypted_doh"},
		{Why: "Rootward reads whichever lists its configuration names", Options: "filtering.safe_fs_patterns"},
		{Why: whyNoServices, Options: `filtering.safe* filtering.parental_* filtering.cache_time
			dns.safe* dns.parental_* dns.cache_time
			clients.persistent.safe* clients.persistent.parental_* clients.safe* clients.parental_*`},
		{Why: "Rootward has no lists of services; block their domains by a list or rules",
			Options: `filtering.blocked_services dns.blocked_services clients.persistent.blocked_services
			clients.blocked_services`},
		{Why: "all of Rootward's clients share its forwards",
			Options: "clients.persistent.upstreams* clients.upstreams*"},
		{Why: "Rootward knows a client by its address alone", Options: "clients.persistent.tags clients.tags"},
	}
}

const whyNoServices = "Rootward has no safe search, safe browsing or parental service; use lists instead"
