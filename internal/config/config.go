// Package config reads Rootward's settings from a file, the environment and flags.
//
// Tags on the fields of Config guide the reading: "key" names the setting, "oneof" lists the values that
// it may have, "required" forbids leaving it empty, and "null" takes YAML's null as an ordinary word.
// An included file adds to a list, unless that is tagged "whole".
package config

import (
	_ "embed"
	"log/slog"
	"net/netip"
	"time"

	"github.com/rootward/rootward/resolver"
)

// DefaultText is the default configuration as a commented file. The defaults are read from it.
//
//go:embed default.yaml
var DefaultText string

// Config is every setting. default.yaml and docs/configuration.md describe them.
type Config struct {
	Listen   Listen          `key:"listen"`
	TLS      TLS             `key:"tls"`
	Allow    Networks        `key:"allow"`
	Proxies  Networks        `key:"proxies"`
	StateDir Path            `key:"state_dir"`
	Admin    Admin           `key:"admin"`
	Log      Log             `key:"log"`
	History  History         `key:"history"`
	Limits   Limits          `key:"limits"`
	Server   Server          `key:"server"`
	Cache    Cache           `key:"cache"`
	Resolver Resolver        `key:"resolver"`
	DNSSEC   DNSSEC          `key:"dnssec"`
	Stubs    []Stub          `key:"stubs"`
	Forwards []Forward       `key:"forwards"`
	Network  NetworkSettings `key:"network"`
	Local    Local           `key:"local"`
	Block    Block           `key:"block"`
	Views    []View          `key:"views"`

	Kubernetes Kubernetes `key:"kubernetes"`

	// Include is empty once its files have been read into Included.
	Include []Include `key:"include"`

	// File is the configuration file that was read, if any.
	File string
	// Text is what the file held.
	Text string
	// Included is the other files that were read, in order.
	Included []IncludedFile
	// given says where each key was set, other than by default.
	given map[string]string
}

// Given reports whether a key, such as "listen.dns", was set by the user.
func (c *Config) Given(key string) bool { return c.given[key] != "" }

// Listen is the addresses served.
type Listen struct {
	DNS  []ListenAddress `key:"dns"`
	DoT  []ListenAddress `key:"dot"`
	DoH  []ListenAddress `key:"doh"`
	DoQ  []ListenAddress `key:"doq"`
	HTTP []ListenAddress `key:"http"`

	ProxyProtocol []Address `key:"proxy_protocol"`
}

// TLS is the listeners' certificate.
type TLS struct {
	Cert Path `key:"cert"`
	Key  Path `key:"key"`
}

// Admin is the API and dashboard.
type Admin struct {
	Listen        Address `key:"listen"`
	TLS           bool    `key:"tls"`
	Token         string  `key:"token"`
	Hosts         []Name  `key:"hosts"`
	RecentQueries bool    `key:"recent_queries"`
}

// Log is what is logged, and how.
type Log struct {
	Level   slog.Level `key:"level"`
	Format  string     `key:"format" oneof:"text json"`
	Queries Path       `key:"queries"`
	Dnstap  string     `key:"dnstap"`
}

// Limits bounds what clients can cause.
type Limits struct {
	InFlight         int           `key:"in_flight"`
	Connections      int           `key:"connections"`
	IdleTimeout      time.Duration `key:"idle_timeout"`
	ClientRate       int           `key:"client_rate"`
	ClientRateExempt Networks      `key:"client_rate_exempt"`
}

// Server is how the daemon presents itself to clients.
type Server struct {
	Version      string `key:"version"`
	Identity     string `key:"identity"`
	WhoAmI       Name   `key:"whoami"`
	CookieSecret Secret `key:"cookie_secret"`

	PreviousCookieSecret Secret `key:"previous_cookie_secret"`
}

// Cache is how much is kept, and for how long.
type Cache struct {
	Size           Size          `key:"size"`
	MinTTL         time.Duration `key:"min_ttl"`
	MaxTTL         time.Duration `key:"max_ttl"`
	MinNegativeTTL time.Duration `key:"min_negative_ttl"`
	MaxNegativeTTL time.Duration `key:"max_negative_ttl"`
	Persist        bool          `key:"persist"`
	PersistEvery   time.Duration `key:"persist_every"`
	Redis          string        `key:"redis"`
	RedisKey       string        `key:"redis_key"`
	RedisCAFile    Path          `key:"redis_ca_file"`
	RedisTimeout   time.Duration `key:"redis_timeout"`
}

// NegativeTTL returns the bounds for denials. One that is not set follows that for all records.
func (c *Config) NegativeTTL() (least, most time.Duration) {
	least, most = c.Cache.MinNegativeTTL, c.Cache.MaxNegativeTTL
	if !c.Given("cache.min_negative_ttl") {
		least = c.Cache.MinTTL
	}
	if !c.Given("cache.max_negative_ttl") {
		most = min(max(resolver.DefaultMaxNegativeTTL, least), c.Cache.MaxTTL)
	}
	return min(least, most), most
}

// Resolver is how names are looked up.
type Resolver struct {
	RootHints            Path          `key:"root_hints"`
	IPv4                 bool          `key:"ipv4"`
	IPv6                 bool          `key:"ipv6"`
	Outgoing             []Source      `key:"outgoing"`
	NAT64                NAT64         `key:"nat64"`
	Minimisation         bool          `key:"qname_minimisation"`
	WholeNames           []Name        `key:"qname_minimisation_except"`
	CaseRandomisation    bool          `key:"case_randomisation"`
	AllowLoopbackServers bool          `key:"allow_loopback_servers"`
	ServeStale           bool          `key:"serve_stale"`
	StaleMaxAge          time.Duration `key:"stale_max_age"`
	StaleAfter           time.Duration `key:"stale_after"`
	Deadline             time.Duration `key:"deadline"`
	Prefetch             bool          `key:"prefetch"`
	PrefetchByHabit      bool          `key:"prefetch_by_habit"`
	ProbeEncrypted       bool          `key:"probe_encrypted"`
	ClientCookies        bool          `key:"client_cookies"`
	ErrorReports         bool          `key:"error_reports"`
	ClientSubnet         []Name        `key:"client_subnet"`
	DNS64                netip.Prefix  `key:"dns64"`
	LocalRoot            LocalRoot     `key:"local_root"`
}

// LocalRoot is the copy of the root zone.
type LocalRoot struct {
	Enabled bool      `key:"enabled"`
	File    Path      `key:"file"`
	Servers []Address `key:"servers"`
}

// DNSSEC is how answers are validated.
type DNSSEC struct {
	Validate       bool     `key:"validate"`
	TrustAnchors   []Anchor `key:"trust_anchors"`
	Insecure       []Name   `key:"insecure"`
	AggressiveNSEC bool     `key:"aggressive_nsec"`
	AcceptSHA1     bool     `key:"accept_sha1"`
	Rollover       bool     `key:"rollover"`
	SignalKeyTags  bool     `key:"signal_key_tags"`

	TrustAnchorFiles []Path `key:"trust_anchor_files"`
}

// Stub names a zone's authoritative servers.
type Stub struct {
	Zone      Name     `key:"zone" required:"true"`
	Servers   []string `key:"servers" required:"true"`
	Insecure  bool     `key:"insecure"`
	CAFile    Path     `key:"ca_file"`
	Pin       string   `key:"pin"`
	Transport string   `key:"transport"`
	Mode      string   `key:"mode" oneof:"legacy opportunistic validated strict"`

	OrRecurse bool   `key:"or_recurse"`
	Link      string `key:"link"`
}

// Forward names the resolvers to ask about a zone.
type Forward struct {
	Zone     Name     `key:"zone" required:"true"`
	Servers  []string `key:"servers" required:"true"`
	Insecure bool     `key:"insecure"`
	CAFile   Path     `key:"ca_file"`
	Pin      string   `key:"pin"`

	InOrder   bool   `key:"in_order"`
	OrRecurse bool   `key:"or_recurse"`
	Except    []Name `key:"except"`
	Link      string `key:"link"`
}

// Local is the names answered without asking anyone.
type Local struct {
	LocalData
	SpecialUse   bool `key:"special_use"`
	MaxAddresses int  `key:"max_addresses"`
}

// LocalData is the part of Local that a view can replace.
type LocalData struct {
	Hosts   []Path   `key:"hosts"`
	Zones   []Zone   `key:"zones"`
	Tinydns []Path   `key:"tinydns"`
	Records []Record `key:"records"`
	Domains []Name   `key:"domains"`

	Transparent []Name `key:"transparent"`
}

// Zone is a zone file.
type Zone struct {
	File   Path `key:"file" required:"true"`
	Origin Name `key:"origin"`
}

// Block is the names that are not resolved.
type Block struct {
	BlockLists
	RPZ            []PolicyZone  `key:"rpz"`
	Refresh        time.Duration `key:"refresh"`
	TrustedLists   []string      `key:"trusted_lists"`
	FirefoxCanary  bool          `key:"firefox_canary"`
	Rebinding      bool          `key:"rebinding"`
	RebindingAllow []Name        `key:"rebinding_allow"`
}

// BlockLists is the part of Block that a view can replace.
type BlockLists struct {
	Lists      []Path       `key:"lists"`
	Rules      []BlockEntry `key:"rules"`
	Allow      []BlockEntry `key:"allow"`
	AllowLists []Path       `key:"allow_lists"`
	Mode       []string     `key:"mode" null:"word" whole:"true"`
}

// View is what some clients see. A key that it leaves out is nil, and has the value at the top level.
type View struct {
	Name    string     `key:"name"`
	Clients Networks   `key:"clients" required:"true"`
	Local   LocalData  `key:"local"`
	Block   BlockLists `key:"block"`
}

// NetworkSettings is how to cope with the network that the machine is on.
type NetworkSettings struct {
	Fallback    []string `key:"fallback"`
	Portal      string   `key:"portal" oneof:"off checks auto"`
	LocalNames  bool     `key:"local_names"`
	VPNLinks    []string `key:"vpn_links"`
	TimeServers []Name   `key:"time_servers"`
}

// Kubernetes is the cluster that rootward-kube answers for.
type Kubernetes struct {
	Zone        Name          `key:"zone"`
	Kubeconfig  Path          `key:"kubeconfig"`
	TTL         time.Duration `key:"ttl"`
	NegativeTTL time.Duration `key:"negative_ttl"`
	PodNames    bool          `key:"pod_names"`
}
