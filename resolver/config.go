package resolver

import (
	"context"
	"log/slog"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/roothints"
	"github.com/rootward/rootward/share"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// Defaults of Config.
const (
	DefaultMaxTTL      = 24 * time.Hour
	DefaultMaxInFlight = share.DefaultLookups
	// DefaultMaxNegativeTTL is within the one to three hours of RFC 2308 §5.
	DefaultMaxNegativeTTL = 3 * time.Hour
	// These are the timers of RFC 8767 §5.
	DefaultMaxStale   = 3 * 24 * time.Hour
	DefaultStaleAfter = 1800 * time.Millisecond
)

// Config sets up a Resolver. The zero value resolves from the root servers and validates.
type Config struct {
	// RootHints says where the walk starts. Default roothints.Servers.
	RootHints []roothints.Server
	// Routes send the names of some zones to given servers.
	Routes []Route
	// LocalRoot, if set, is asked before the root servers (RFC 8806). It
	// returns nil when it has no usable copy. Its replies are validated.
	LocalRoot func(wire.Question) *wire.Message

	// LocalHosts, if set, is asked first for the addresses of a route's server that is given by name.
	// It returns nil unless the name is the caller's own. Such a name is never sent anywhere. It must not block.
	LocalHosts func(wire.Question) *wire.Message

	// NoIPv4 and NoIPv6 keep the walk off one address family. Routes are not affected.
	NoIPv4, NoIPv6 bool
	// AllowLoopbackServers lets referrals lead to loopback addresses.
	AllowLoopbackServers bool
	// NoMinimisation sends whole names to every server (RFC 9156).
	NoMinimisation bool
	// WholeNameZones does so only for the servers of these zones, and of those below them.
	WholeNameZones []string
	// NoCaseRandomisation sends names in lower case. Random case makes replies over UDP harder to forge.
	NoCaseRandomisation bool
	// NoSpecialUse asks servers about localhost, the names under onion and the others of package specialuse.
	// Without it, only a route for their zone does.
	NoSpecialUse bool
	// NoServeStale fails rather than answer from expired records (RFC 8767).
	NoServeStale bool
	// MaxStale is how long after it has expired a record may still be used. Default DefaultMaxStale.
	MaxStale time.Duration
	// StaleAfter is how long its servers are waited for first. Default DefaultStaleAfter; if negative, not at all.
	StaleAfter time.Duration
	// Deadline is when Lookup and Start give up, at most MaxDeadline. Default ReplyWithin, or more on a slow link.
	Deadline time.Duration
	// NoPrefetch lets names in use expire before they are fetched again.
	NoPrefetch bool
	// PrefetchByHabit learns which questions follow which, among those put to Cached, and fetches them ahead.
	// Query.Subnet tells clients apart.
	PrefetchByHabit bool
	// NoProbing stops the search for authoritative servers' encrypted transports, by probes (RFC 9539)
	// and by SVCB queries.
	NoProbing bool
	// SendCookies adds client cookies to queries (RFC 7873).
	SendCookies bool
	// ReportErrors tells a zone's operator of records that fail validation, if its servers ask for that (RFC 9567).
	ReportErrors bool
	// SubnetZones lists the zones whose servers are told Query.Subnet (RFC 7871). Default none.
	SubnetZones []string

	// NoValidation turns DNSSEC off.
	NoValidation bool
	// TrustAnchors are DS or DNSKEY records in zone-file syntax. Default roothints.Anchors.
	TrustAnchors []string
	// OnAnchorKeys, if set, is shown each DNSKEY set fetched for a zone that has
	// an anchor, valid or not, so that it can follow a rollover. See SetAnchors.
	OnAnchorKeys func(wire.RRset)
	// SignalKeyTags tells the servers of a zone that has an anchor which of its keys are trusted (RFC 8145).
	SignalKeyTags bool
	// InsecureZones are negative trust anchors (RFC 7646).
	InsecureZones []string
	// RejectSHA1 treats zones signed only with algorithms 5 and 7 as insecure (RFC 9905).
	RejectSHA1 bool
	// NoAggressiveNSEC stops answers being made from cached proofs (RFC 8198).
	NoAggressiveNSEC bool

	// MinTTL and MaxTTL bound how long records are kept. Defaults 0 and DefaultMaxTTL.
	MinTTL, MaxTTL time.Duration
	// NegativeTTL replaces those for denials. Default the same, with a maximum of DefaultMaxNegativeTTL.
	NegativeTTL *TTLBounds
	// MaxInFlight bounds the lookups in progress, unless Shares is set. Default DefaultMaxInFlight.
	MaxInFlight int
	// Shares divides lookups and sockets among clients. Default pools of the resolver's own.
	Shares *share.Shares

	// Cache may be shared by resolvers with the same anchors and routes. Default a new one of cache.DefaultSize.
	Cache *cache.Cache
	// Shared is asked before the servers. Default none.
	Shared SharedCache
	// Exchanger reaches servers. Default a transport.Client.
	Exchanger transport.Exchanger
	// Now is the clock. Default time.Now.
	Now func() time.Time
	// OnFailure, if set, is called after a lookup has failed. It must not block.
	OnFailure func()
	// Logger receives rare events, never one for each query. Default none.
	Logger *slog.Logger
}

// TTLBounds is the least and the most time for which something is kept.
type TTLBounds struct{ Min, Max time.Duration }

// SharedCache is a second tier, among resolvers with the same anchors and routes.
// Its entries are believed, verdicts and all, so it must keep others from writing them.
type SharedCache interface {
	// Get returns the entry that was Put for q, aged, if that can be had quickly.
	Get(ctx context.Context, q wire.Question) (cache.Entry, bool)
	// Put is given each entry fetched, which may be an alias or a denial. It must not block.
	Put(q wire.Question, e cache.Entry)
}
