package adguard

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/rootward/rootward/internal/importer/draft"
	"github.com/rootward/rootward/internal/importer/tree"
	"github.com/rootward/rootward/wire"
)

func (im *importer) rewrites(ttl uint32) (records []draft.Record) {
	all := im.filteringKey("rewrites")
	if enabled := im.filteringKey("rewrites_enabled"); !enabled.Bool(true) {
		im.draft.Note(enabled.At, "it is false, so the rewrites are left out")
		all.Ignore()
		return nil
	}
	for _, item := range all.Items() {
		record, err := rewrite(item, ttl)
		item.LeaveOut(err)
		if err == nil {
			records = append(records, record)
		}
	}
	// An alias comes first in AdGuard Home, and the first of two records that conflict is kept here.
	slices.SortStableFunc(records, func(a, b draft.Record) int { return rank(a) - rank(b) })
	return im.withoutLoops(records)
}

func rank(r draft.Record) int {
	if r.Set.Type == wire.TypeCNAME {
		return 0
	}
	return 1
}

func rewrite(item *tree.Node, ttl uint32) (draft.Record, error) {
	answer := item.Get("answer").Text("")
	owner, err := draft.ParseName(item.Get("domain").Text(""))
	if err != nil {
		return draft.Record{}, err
	}
	if !item.Get("enabled").Bool(true) {
		return draft.Record{}, errors.New("the rewrite is switched off")
	}
	if addr, err := netip.ParseAddr(answer); err == nil {
		return draft.AddressRecord(item.At, owner, ttl, addr), nil
	}
	target, err := draft.ParseName(answer)
	if err != nil {
		return draft.Record{}, err
	}
	if answer == "A" || answer == "AAAA" || target == owner {
		return draft.Record{}, errors.New("local records have no exceptions, so any other rewrite for it applies")
	}
	return draft.NewRecord(item.At, owner, fmt.Sprintf("%d CNAME %s", ttl, target))
}

// withoutLoops drops a wildcard alias that would match its own target. AdGuard Home looks such a target up.
func (im *importer) withoutLoops(records []draft.Record) (kept []draft.Record) {
	owners := map[wire.Name]bool{}
	for _, r := range records {
		owners[r.Set.Name] = true
	}
	for _, r := range records {
		isWildcardAlias := r.Set.Type == wire.TypeCNAME && r.Set.Name.FirstLabel() == "*"
		if isWildcardAlias && r.Set.Target().Below(r.Set.Name.Parent()) && !owners[r.Set.Target()] {
			im.draft.LeaveOut(r.At, errors.New("the wildcard covers its own target; give that a record first"))
		} else {
			kept = append(kept, r)
		}
	}
	return kept
}
