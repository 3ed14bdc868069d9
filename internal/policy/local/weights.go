package local

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/rootward/rootward/wire"
)

var errWeight = errors.New("a weight is a whole number, on an A or AAAA record")

// weights holds, for each owner that has any, the weight of its addresses. The others weigh 1.
type weights map[wire.Name]map[string]uint32

func isAddress(t wire.Type) bool { return t == wire.TypeA || t == wire.TypeAAAA }

func (w weights) set(record *wire.RRset, text string) error {
	weight, err := strconv.ParseUint(text, 10, 32)
	if err != nil || !isAddress(record.Type) {
		return errWeight
	}
	if w[record.Name] == nil {
		w[record.Name] = map[string]uint32{}
	}
	w[record.Name][string(record.Data.First())] = uint32(weight)
	return nil
}

// setFromComment takes a comment that starts "; weight=3".
func (w weights) setFromComment(record *wire.RRset, comment string) error {
	first, _, _ := strings.Cut(strings.ToLower(strings.TrimLeft(comment, "; \t")), " ")
	if text, ok := strings.CutPrefix(first, "weight="); ok {
		return w.set(record, text)
	}
	return nil
}

// of finds the weights of a set, which may have come from a wildcard.
func (w weights) of(set *wire.RRset) map[string]uint32 {
	if own := w[set.Name]; own != nil || len(w) == 0 {
		return own
	}
	for above := range set.Name.Parent().Ancestors {
		for rdata := range w[above.Wildcard()] {
			if set.Data.Contains([]byte(rdata)) {
				return w[above.Wildcard()]
			}
		}
	}
	return nil
}

// arrange draws the addresses in an order that follows their weights, up to limit.
// Those of weight 0 are left out unless all are. It reports whether chance played a part.
func (w weights) arrange(set *wire.RRset, limit int) bool {
	own := w.of(set)
	if !isAddress(set.Type) {
		return false
	}
	if own == nil && !exceeds(set, limit) {
		return false
	}
	type drawn struct {
		rdata []byte
		place float64 // exponential, with the weight as its rate
	}
	var all []drawn
	for rdata := range set.Data.All {
		weight, given := own[string(rdata)]
		if !given {
			weight = 1
		}
		all = append(all, drawn{rdata, rand.ExpFloat64() / float64(weight)})
	}
	slices.SortFunc(all, func(a, b drawn) int { return cmp.Compare(a.place, b.place) })
	set.Data = nil
	set.Sigs = nil
	for i, d := range all {
		withinLimit := limit == 0 || i < limit
		leftOut := math.IsInf(d.place, 0) && !math.IsInf(all[0].place, 0) // weight 0, while another has more
		if withinLimit && !leftOut {
			set.Data = set.Data.Add(d.rdata)
		}
	}
	return true
}

// exceeds takes a limit of zero as none.
func exceeds(set *wire.RRset, limit int) bool { return limit != 0 && set.Data.Count() > limit }
