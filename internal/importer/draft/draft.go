// Package draft is a Rootward configuration while it is being made from another resolver's.
//
// A reader of one format says what the old resolver did: where it listened, whom it served, and how it answered
// each domain. The draft works out the keys that do the same, keeps out whatever Rootward would refuse, and
// collects a [Note] for each difference.
package draft

import (
	"cmp"
	"fmt"
	"strconv"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

const (
	defaultMaxTTL = 24 * time.Hour
	longestTTL    = 30 * 24 * time.Hour
	// usualMaxNegativeTTL is Unbound's, in seconds.
	usualMaxNegativeTTL = 3600
	largestCache        = 256 << 30
)

// Draft is a configuration in the making.
type Draft struct {
	// Names is what clients outside every view are told.
	Names *Names
	// Interfaces lists the machine's network interfaces.
	Interfaces func() []Interface

	files    fileSet
	notes    []Note
	settings section
	access   access
	routes   routes
	views    []view
	anchors  anchors
}

// New returns an empty draft for the configuration whose main file is at path.
func New(path string) *Draft {
	d := &Draft{Interfaces: machineInterfaces, files: newFileSet(path)}
	d.Names = d.NewNames()
	d.routes.byZone = map[wire.Name]*Route{}
	return d
}

// Set gives a key, such as "server.version", a text.
func (d *Draft) Set(key, text string) { d.settings.set(key, quote(text)) }

// SetBool gives a key the value true or false.
func (d *Draft) SetBool(key string, value bool) { d.settings.set(key, strconv.FormatBool(value)) }

// SetNumber gives a key a whole number.
func (d *Draft) SetNumber(key string, value uint64) {
	d.settings.set(key, strconv.FormatUint(value, 10))
}

// Add appends texts to the list under a key.
func (d *Draft) Add(key string, texts ...string) { d.settings.add(key, quoteAll(texts)...) }

// StayPut turns off what Rootward does for a machine that moves between networks. No other resolver sends
// queries to the network's own servers unasked.
func (d *Draft) StayPut() {
	d.Add("network.fallback")
	d.Set("network.portal", "off")
	d.SetBool("network.local_names", false)
}

// SetCacheSize sets the nearest size that Rootward allows.
func (d *Draft) SetCacheSize(at Setting, bytes uint64) {
	const mebibyte = 1 << 20
	if bytes == 0 {
		d.Note(at, "Rootward always has a cache; it is set to the smallest, 1MiB")
	}
	bytes = min(max(bytes, cache.MinSize), largestCache)
	d.Set("cache.size", fmt.Sprintf("%dMiB", (bytes+mebibyte-1)/mebibyte))
}

// TTLBound is a limit on how long records are cached. Its Setting is zero if none was given.
type TTLBound struct {
	Setting
	Seconds uint64
}

// SetTTLs sets the nearest bounds that Rootward allows.
func (d *Draft) SetTTLs(least, most TTLBound) {
	ceiling := uint64(defaultMaxTTL.Seconds())
	if most.Line > 0 {
		ceiling = min(max(most.Seconds, 1), uint64(longestTTL.Seconds()))
		d.setTTL("cache.max_ttl", most, ceiling)
	}
	if least.Seconds > 0 {
		d.setTTL("cache.min_ttl", least, min(least.Seconds, ceiling))
	}
}

func (d *Draft) setTTL(key string, wanted TTLBound, seconds uint64) {
	if seconds != wanted.Seconds {
		d.Note(wanted.Setting, "%s is set to %ds, the nearest that Rootward allows", key, seconds)
	}
	d.Set(key, fmt.Sprintf("%ds", seconds))
}

// SetNegativeTTLs is SetTTLs for denials.
func (d *Draft) SetNegativeTTLs(least, most TTLBound) {
	ceiling := uint64(longestTTL.Seconds())
	if most.Line > 0 {
		ceiling = min(most.Seconds, ceiling)
	} else if least.Seconds > 0 {
		most = TTLBound{least.Setting, min(max(least.Seconds, usualMaxNegativeTTL), ceiling)}
		ceiling = most.Seconds
	}
	if most.Line > 0 {
		d.setTTL("cache.max_negative_ttl", most, ceiling)
	}
	if least.Seconds > 0 {
		d.setTTL("cache.min_negative_ttl", least, min(least.Seconds, ceiling))
	}
}

// SetStaleAge bounds how long after it has expired a record is used. Zero seconds is as long as may be.
func (d *Draft) SetStaleAge(seconds uint64) {
	const year = 365 * 24 * 3600
	d.Set("resolver.stale_max_age", fmt.Sprintf("%ds", min(cmp.Or(seconds, year), year)))
}

// SetStaleAfter sets how long servers are waited for before an expired record is used, as nearly as Rootward allows.
func (d *Draft) SetStaleAfter(wait time.Duration) {
	d.Set("resolver.stale_after", min(wait, resolver.MaxDeadline).String())
}

// SetDeadline sets when a client is told of a failure, as nearly as Rootward allows.
func (d *Draft) SetDeadline(at Setting, wanted time.Duration) {
	deadline := min(max(wanted, 100*time.Millisecond), resolver.MaxDeadline)
	if deadline != wanted {
		d.Note(at, "resolver.deadline is set to %v, the nearest that Rootward allows", deadline)
	}
	d.Set("resolver.deadline", deadline.String())
}

// KeepHistory keeps queries on disk for the nearest time that Rootward allows.
func (d *Draft) KeepHistory(period time.Duration) {
	const day, longest = 24 * time.Hour, 3650
	if period >= day {
		d.Set("history.keep", fmt.Sprintf("%dd", min(period/day, longest)))
	} else {
		d.Set("history.keep", max(period, time.Second).String())
	}
}

// KeepNoQueries stands in for a setting that hid names or clients from the old resolver's own records.
func (d *Draft) KeepNoQueries(at Setting) {
	d.SetBool("admin.recent_queries", false)
	d.Note(at, "Rootward cannot hide part of a query from its history, so it is set to keep none")
}

// YAML completes the draft and returns its text. It may add notes, and is called once.
func (d *Draft) YAML() string {
	d.writeListeners()
	d.writeAccess()
	d.writeAnchors()
	d.Names.write(&d.settings)
	d.writeViews()
	d.writeRoutes()
	return d.settings.document()
}
