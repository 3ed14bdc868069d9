package admin

import (
	"net/http"
	"strings"

	"golang.org/x/net/publicsuffix"

	"github.com/rootward/rootward/internal/state/edits"
	"github.com/rootward/rootward/wire"
)

// Suffix says how much a rule for a name and those below it would cover.
type Suffix struct {
	Name wire.Name `json:"name"`
	// PublicSuffix says that the names below belong to unrelated owners, as with com, co.uk or github.io.
	PublicSuffix bool `json:"public_suffix"`
	// Site is the name's ancestor just below its public suffix: the widest name that has one owner.
	Site wire.Name `json:"site,omitempty"`
}

func describeSuffix(r *http.Request) (Suffix, error) {
	q, err := parseQuestion(r.PathValue("name"), "")
	if err != nil {
		return Suffix{}, err
	}
	return suffixOf(edits.BaseName(q.Name)), nil
}

func suffixOf(name wire.Name) Suffix {
	suffixLabels := publicLabels(name)
	if name.Labels() <= suffixLabels {
		return Suffix{Name: name, PublicSuffix: true}
	}
	// The list has rules such as *.compute.amazonaws.com, which make every child of a name a suffix.
	if child, fits := name.Child("any"); fits && publicLabels(child) > name.Labels() {
		return Suffix{Name: name, PublicSuffix: true}
	}
	return Suffix{Name: name, Site: name.Suffix(suffixLabels + 1)}
}

// publicLabels returns how many labels name's public suffix has.
func publicLabels(name wire.Name) int {
	suffix, _ := publicsuffix.PublicSuffix(strings.TrimSuffix(name.String(), "."))
	return strings.Count(suffix, ".") + 1
}
