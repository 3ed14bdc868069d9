package history

import (
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/rootward/rootward/internal/observe"
	"github.com/rootward/rootward/wire"
)

// category is how a query ended. The stored index holds these numbers.
type category uint8

const (
	absent category = iota // there is no such query, or no longer
	answered
	cached
	blocked
	failed
)

func categoryOf(source, rcode string) category {
	switch {
	case source == observe.FromBlock.String():
		return blocked
	case rcode != wire.NoError.String() && rcode != wire.NXDomain.String():
		return failed
	case source == observe.FromCache.String():
		return cached
	}
	return answered
}

// Filter chooses queries. Every field that is set must match.
type Filter struct {
	// Text is a part of the name, in lower case and zone-file syntax.
	Text string
	// Devices are clients whose queries match Text whatever their names.
	Devices []netip.Addr
	Clients []netip.Prefix
	// Blocked and Failed, if both are set, match either kind.
	Blocked, Failed bool
	Since           time.Time
	// Before is an ID: that of a Page's Next.
	Before int64
	// Limit is the size of the page. It must be set.
	Limit int
}

// Page is queries that match, the newest first.
type Page struct {
	Queries []observe.Entry `json:"queries"`
	// Next is the Before that gives the following page. It is zero on the last.
	Next    int64   `json:"next,omitzero"`
	Storage Storage `json:"storage"`
}

// newPage takes up to one entry more than the limit, which shows that another page follows.
func newPage(found []observe.Entry, limit int, storage Storage) Page {
	page := Page{Queries: append([]observe.Entry{}, found[:min(len(found), limit)]...), Storage: storage}
	if len(found) > limit {
		page.Next = found[limit-1].ID
	}
	return page
}

func (f *Filter) wantsCategory(kind category) bool {
	switch kind {
	case absent:
		return false
	case blocked:
		return f.Blocked || !f.Failed
	case failed:
		return f.Failed || !f.Blocked
	}
	return !f.Blocked && !f.Failed
}

func (f *Filter) wantsID(id int64) bool { return f.Before == 0 || id < f.Before }

// interest is which of one client's queries a filter wants.
type interest uint8

const (
	noNames interest = iota
	matchingNames
	allNames
)

func (f *Filter) interestIn(client netip.Addr) interest {
	listed := slices.ContainsFunc(f.Clients, func(p netip.Prefix) bool { return p.Contains(client) })
	switch {
	case len(f.Clients) > 0 && !listed:
		return noNames
	case f.Text == "" || slices.Contains(f.Devices, client):
		return allNames
	}
	return matchingNames
}

func (f *Filter) wants(q *observe.Kept) bool {
	if !f.wantsID(q.ID) || q.Time.Before(f.Since) || !f.wantsCategory(categoryOfKept(q)) {
		return false
	}
	interest := f.interestIn(q.Client)
	if interest == matchingNames {
		return strings.Contains(q.Name().String(), f.Text)
	}
	return interest == allNames
}
