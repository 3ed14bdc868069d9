package admin

import (
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// strictQuery returns the URL's parameters. It refuses a body, and any that is malformed, unknown or repeated.
func strictQuery(r *http.Request, known ...string) (url.Values, error) {
	if r.ContentLength != 0 {
		return nil, fail(http.StatusBadRequest, "this route takes no body; put the parameters in the URL")
	}
	query, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return nil, fail(http.StatusBadRequest, "the parameters cannot be read: %v", err)
	}
	for _, key := range slices.Sorted(maps.Keys(query)) {
		if !slices.Contains(known, key) {
			const format = "%.40q is not a parameter of this route, which takes %s"
			return nil, fail(http.StatusBadRequest, format, key, strings.Join(known, ", "))
		}
		if len(query[key]) > 1 {
			return nil, fail(http.StatusBadRequest, "%s is given more than once", key)
		}
	}
	return query, nil
}

// boolParameter is false if the parameter is absent.
func boolParameter(query url.Values, key string) (bool, error) {
	if !query.Has(key) {
		return false, nil
	}
	value, err := strconv.ParseBool(query.Get(key))
	if err != nil {
		return false, fail(http.StatusBadRequest, "%s must be true or false, not %.40q", key, query.Get(key))
	}
	return value, nil
}
