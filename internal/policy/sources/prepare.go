package sources

import (
	"slices"
	"strings"

	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/internal/policy/names"
)

// ListSettings is what the configuration has to say about the rules in lists.
type ListSettings struct {
	// Trusted is the URLs of the lists that may send names elsewhere. A file always may.
	Trusted []string
	// Views is the names that a rule's $client can give.
	Views []string
}

// preparer returns what is done to each version of the list at place before it is used.
func (s ListSettings) preparer(place string, standing block.Standing) func(*block.Set) *block.Set {
	return func(set *block.Set) *block.Set {
		set.CheckClientNames(s.Views)
		switch {
		case standing == block.Allowing:
			return set.AsExceptions()
		case isURL(place) && !s.trusts(place):
			return set.WithoutRedirects()
		}
		return set
	}
}

func (s ListSettings) trusts(url string) bool {
	return slices.ContainsFunc(s.Trusted, func(trusted string) bool { return names.InURL(trusted) == names.InURL(url) })
}

func isURL(place string) bool { return strings.Contains(place, "://") }
