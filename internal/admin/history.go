package admin

import (
	"cmp"
	"context"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/state/history"
	"github.com/rootward/rootward/wire"
)

const (
	defaultPageLen = 100
	// MaxPageLen is the most queries that one search of the history returns.
	MaxPageLen = 1000

	maxSearchText = 2000 // a pasted URL
)

func (s *Server) searchHistory(r *http.Request) (history.Page, error) {
	query, err := strictQuery(r, "text", "client", "blocked", "failed", "since", "before", "limit")
	if err != nil {
		return history.Page{}, err
	}
	filter, err := s.readFilter(r.Context(), query)
	if err != nil {
		return history.Page{}, err
	}
	return s.daemon.History().Search(r.Context(), filter)
}

// readFilter takes an empty parameter as absent, since that is what a form sends for an empty field.
func (s *Server) readFilter(ctx context.Context, query url.Values) (history.Filter, error) {
	for key := range query {
		query.Set(key, strings.TrimSpace(query.Get(key)))
		if query.Get(key) == "" {
			query.Del(key)
		}
	}
	text := query.Get("text")
	if len(text) > maxSearchText {
		return history.Filter{}, fail(http.StatusBadRequest, "text may have %d bytes", maxSearchText)
	}
	clients, clientErr := s.clientsMeant(ctx, query.Get("client"))
	blocked, blockedErr := boolParameter(query, "blocked")
	failed, failedErr := boolParameter(query, "failed")
	since, sinceErr := parseSince(query.Get("since"), s.daemon.History().Now())
	before, beforeErr := numberParameter(query, "before", history.MaxID)
	limit, limitErr := numberParameter(query, "limit", MaxPageLen)
	filter := history.Filter{
		Text:    partOfName(text),
		Devices: s.devicesMeant(ctx, text),
		Clients: clients,
		Blocked: blocked,
		Failed:  failed,
		Since:   since,
		Before:  before,
		Limit:   int(cmp.Or(limit, defaultPageLen)),
	}
	return filter, cmp.Or(clientErr, blockedErr, failedErr, sinceErr, beforeErr, limitErr)
}

// partOfName spells text as names are stored. Of a pasted URL it takes the host.
func partOfName(text string) string {
	if link, err := url.Parse(text); err == nil && link.Hostname() != "" {
		text = link.Hostname()
	}
	if ascii, err := wire.ToASCII(text); err == nil && ascii != "" {
		text = ascii
	}
	return strings.ToLower(text)
}

// devicesMeant returns the address that text is, or those of the devices that have it in their names.
func (s *Server) devicesMeant(ctx context.Context, text string) []netip.Addr {
	if text == "" {
		return nil
	}
	if addr, err := netip.ParseAddr(text); err == nil {
		return []netip.Addr{addr.Unmap().WithZone("")}
	}
	return s.daemon.Devices().Named(ctx, text)
}

func (s *Server) clientsMeant(ctx context.Context, text string) (clients []netip.Prefix, err error) {
	if prefix, err := netip.ParsePrefix(text); err == nil {
		return []netip.Prefix{prefix}, nil
	}
	for _, addr := range s.devicesMeant(ctx, text) {
		clients = append(clients, netip.PrefixFrom(addr, addr.BitLen()))
	}
	if text != "" && clients == nil {
		const format = "client: want an address, a prefix such as 192.168.1.0/24, or a device's name, not %.80q"
		return nil, fail(http.StatusBadRequest, format, text)
	}
	return clients, nil
}

func parseSince(text string, now time.Time) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	if ago, err := config.ParseDuration(text); err == nil {
		return now.Add(-ago), nil
	}
	at, err := time.Parse(time.RFC3339, text)
	if err != nil {
		const format = "since: want a duration such as 10m or 2d, or a time such as 2026-01-31T18:00:00Z, not %.40q"
		return at, fail(http.StatusBadRequest, format, text)
	}
	return at, nil
}

// numberParameter is zero if the parameter is absent.
func numberParameter(query url.Values, key string, most int64) (int64, error) {
	if !query.Has(key) {
		return 0, nil
	}
	n, err := strconv.ParseInt(query.Get(key), 10, 64)
	if err != nil || n < 1 || n > most {
		return 0, fail(http.StatusBadRequest, "%s must be a number from 1 to %d, not %.40q", key, most, query.Get(key))
	}
	return n, nil
}

func (s *Server) summariseHistory(r *http.Request) (history.Summary, error) {
	query, err := strictQuery(r, "range")
	if err != nil {
		return history.Summary{}, err
	}
	name := cmp.Or(query.Get("range"), "day")
	span, known := history.RangeNamed(name)
	if !known {
		return history.Summary{}, fail(http.StatusBadRequest, "range must be hour, day or week, not %.40q", name)
	}
	return s.daemon.History().Summarise(r.Context(), span)
}

// Cleared is the result of erasing the history.
type Cleared struct {
	Success bool `json:"success"`
}

// clearHistory takes no filter, and refuses one so that nobody erases more than they meant to.
func (s *Server) clearHistory(r *http.Request) (Cleared, error) {
	if r.URL.RawQuery != "" || r.ContentLength != 0 {
		return Cleared{}, fail(http.StatusBadRequest, "this route erases the whole history, and takes no parameters")
	}
	return Cleared{Success: true}, s.daemon.History().Clear()
}
