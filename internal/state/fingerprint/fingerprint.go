// Package fingerprint knows which settings cached answers and verdicts depend on. A saved or shared
// cache is used only under the same ones, and a reload drops what a change in them may have made wrong.
package fingerprint

import (
	"crypto/sha256"
	"encoding/json"
	"time"

	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/internal/state/snapshot"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/roothints"
)

// Settings is what the cache's contents depend on.
type Settings struct {
	// Resolver is what the resolver was made from.
	Resolver *resolver.Config
	// Anchors are those in force now, which a rollover changes.
	Anchors dnssec.Anchors
	// CustomHints is nil for the compiled-in hints, so that a release that renumbers a root server keeps the cache.
	CustomHints []roothints.Server
}

// Sum returns a digest that stands for the settings.
func (s Settings) Sum() snapshot.Fingerprint {
	text, _ := json.Marshal(s.summary())
	return sha256.Sum256(text)
}

// summary is what gets hashed. Its JSON is part of the snapshot's
// format: a field added here must vanish when it has its default.
type summary struct {
	Anchors      dnssec.Anchors     `json:"anchors,omitempty"`
	Insecure     []string           `json:"insecure,omitempty"`
	NoValidation bool               `json:"no_validation,omitempty"`
	RejectSHA1   bool               `json:"reject_sha1,omitempty"`
	Hints        []roothints.Server `json:"hints,omitempty"`
	Routes       []routeKey         `json:"routes,omitempty"`
	Subnet       []string           `json:"subnet,omitempty"`
	MaxTTL       time.Duration      `json:"max_ttl"`
}

type routeKey struct {
	Zone      string   `json:"zone"`
	Servers   []string `json:"servers"`
	Forward   bool     `json:"forward,omitempty"`
	Insecure  bool     `json:"insecure,omitempty"`
	Mode      string   `json:"mode,omitempty"`
	Pin       string   `json:"pin,omitempty"`
	Transport string   `json:"transport,omitempty"`
	OrRecurse bool     `json:"or_recurse,omitempty"`
	Except    []string `json:"except,omitempty"`
}

func (s Settings) summary() summary {
	return summary{
		Anchors:      s.Anchors,
		Insecure:     s.Resolver.InsecureZones,
		NoValidation: s.Resolver.NoValidation,
		RejectSHA1:   s.Resolver.RejectSHA1,
		Hints:        s.CustomHints,
		Routes:       routeKeys(s.Resolver.Routes),
		Subnet:       s.Resolver.SubnetZones,
		MaxTTL:       s.Resolver.MaxTTL,
	}
}

func routeKeys(routes []resolver.Route) (keys []routeKey) {
	for _, r := range routes {
		keys = append(keys, routeKey{
			Zone:      r.Zone,
			Servers:   r.Servers,
			Forward:   r.Forward,
			Insecure:  r.Insecure,
			Mode:      r.Mode,
			Pin:       r.Pin,
			Transport: r.Transport,
			OrRecurse: r.OrRecurse,
			Except:    r.Except,
		})
	}
	return keys
}
