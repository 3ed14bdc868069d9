package upgrade

import (
	"testing"

	"github.com/rootward/rootward/cache"
)

func TestWeightsArePercentagesByProtocol(t *testing.T) {
	for text, want := range map[string]cache.Weights{
		"":                {},
		"dot":             {DoT: 100},
		"doq:30, DoT:70":  {DoT: 70, DoQ: 30},
		"do53:90,doq:10,": {DoQ: 10},
	} {
		if got, err := ParseWeights(text); got != want || err != nil {
			t.Errorf("%q: got %+v, %v", text, got, err)
		}
	}
}

func TestWeightsThatMakeNoSenseAreRefused(t *testing.T) {
	for _, text := range []string{"doh:10", "dot:", "dot:many", "dot:-1", "dot:300", "dot:51,do53:50", "dot,doq"} {
		if got, err := ParseWeights(text); err == nil {
			t.Errorf("%q: got %+v", text, got)
		}
	}
}
