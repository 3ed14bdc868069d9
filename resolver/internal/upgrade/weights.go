package upgrade

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/rootward/rootward/cache"
)

// ParseWeights reads percentages such as "doq:30,dot:70".
func ParseWeights(text string) (w cache.Weights, err error) {
	total := uint64(0)
	plain := strings.ToLower(strings.ReplaceAll(text, " ", ""))
	for part := range strings.FieldsFuncSeq(plain, func(c rune) bool { return c == ',' }) {
		name, digits, weighted := strings.Cut(part, ":")
		if !weighted {
			digits = "100"
		}
		weight, err := strconv.ParseUint(digits, 10, 8)
		total += weight
		known := name == "doq" || name == "dot" || name == "do53"
		if err != nil || total > 100 || !known {
			const example = `"doq:30,dot:70", with doq, dot and do53 adding up to 100 at most`
			return w, fmt.Errorf("the transport %.60q is not like %s", text, example)
		}
		setWeight(&w, name, uint8(weight))
	}
	return w, nil
}

// setWeight passes over other protocols: Do53 has what is left.
func setWeight(w *cache.Weights, protocol string, weight uint8) {
	switch protocol {
	case "dot":
		w.DoT = weight
	case "doq":
		w.DoQ = weight
	}
}
