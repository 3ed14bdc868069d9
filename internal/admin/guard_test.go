package admin

import (
	"net/http"
	"net/http/httptest"
	"testing"
)

// visit is a request to a guarded route.
type visit struct {
	host, origin, authorization string
	audience                    audience
}

// pay fails the test if the route ran although the visit was refused.
func (v visit) pay(t *testing.T, access Access) *httptest.ResponseRecorder {
	t.Helper()
	req := httptest.NewRequest(http.MethodGet, "/", nil)
	req.Host = v.host
	req.Header.Set("Origin", v.origin)
	req.Header.Set("Authorization", v.authorization)
	ran := false
	handler := http.HandlerFunc(func(http.ResponseWriter, *http.Request) { ran = true })
	s, response := new(Server), httptest.NewRecorder()
	s.SetAccess(access)
	s.guard(route{handler: handler, audience: v.audience}).ServeHTTP(response, req)
	if ran != (response.Code == http.StatusOK) {
		t.Errorf("%+v: the status is %d, and the route ran: %v", v, response.Code, ran)
	}
	return response
}

func TestOnlyTheTokenOpensAPrivateRoute(t *testing.T) {
	for _, c := range []struct {
		rule, authorization string
		want                int
	}{
		{"the token", "Bearer Sesame", http.StatusOK},
		{"the scheme has no letter case", "bEARER Sesame", http.StatusOK},
		{"several spaces may follow the scheme", "Bearer   Sesame", http.StatusOK},
		{"no header", "", http.StatusUnauthorized},
		{"no token", "Bearer ", http.StatusUnauthorized},
		{"no scheme", "Sesame", http.StatusUnauthorized},
		{"another scheme", "Basic Sesame", http.StatusUnauthorized},
		{"another token", "Bearer Barley", http.StatusUnauthorized},
		{"the token has letter case", "Bearer sesame", http.StatusUnauthorized},
		{"the start of the token", "Bearer Sesam", http.StatusUnauthorized},
		{"more than the token", "Bearer Sesame seed", http.StatusUnauthorized},
	} {
		got := visit{host: "localhost", authorization: c.authorization}.pay(t, Access{Token: "Sesame"})
		if got.Code != c.want {
			t.Errorf("%s: got %d, want %d", c.rule, got.Code, c.want)
		}
		if challenged := got.Header().Get("WWW-Authenticate") == "Bearer"; challenged != (c.want != http.StatusOK) {
			t.Errorf("%s: the headers are %v", c.rule, got.Header())
		}
	}
}

func TestAnEmptyTokenAdmitsNobody(t *testing.T) {
	for _, token := range []string{"", " "} {
		for _, authorization := range []string{"", "Bearer", "Bearer ", "Bearer  ", "Bearer x"} {
			got := visit{host: "localhost", authorization: authorization}.pay(t, Access{Token: token})
			if got.Code != http.StatusUnauthorized {
				t.Errorf("%q against the token %q: got %d", authorization, token, got.Code)
			}
		}
	}
}

func TestAPublicRouteNeedsNoToken(t *testing.T) {
	if got := (visit{host: "localhost", audience: public}).pay(t, Access{Token: "Sesame"}); got.Code != http.StatusOK {
		t.Errorf("got %d", got.Code)
	}
}

func TestTheHostMustBeAnAddressLocalhostOrListed(t *testing.T) {
	access := Access{Token: "Sesame", Hosts: []string{"dns.example."}}
	for want, hosts := range map[int][]string{
		http.StatusOK: {
			"192.0.2.1", "192.0.2.1:8053", "[::1]", "[::1]:8053",
			"localhost", "LOCALHOST.:8053", "dns.example", "DNS.example.:8053",
		},
		http.StatusForbidden: {
			"", ":8053", "other.example", "other.example:8053", "example", "a.dns.example", "dns.example.other.example",
			"a.localhost", "localhost.other.example", "127.0.0.1.other.example",
		},
	} {
		for _, host := range hosts {
			for _, to := range []audience{private, public} {
				if got := (visit{host: host, authorization: "Bearer Sesame", audience: to}).pay(t, access); got.Code != want {
					t.Errorf("%q: got %d, want %d", host, got.Code, want)
				}
			}
		}
	}
}

func TestOnlyOurOwnPagesMaySendRequests(t *testing.T) {
	for origin, want := range map[string]int{
		"":                                    http.StatusOK,
		"http://localhost:8053":               http.StatusOK,
		"https://localhost:8053":              http.StatusOK,
		"null":                                http.StatusForbidden,
		"http://localhost":                    http.StatusForbidden,
		"http://localhost:8054":               http.StatusForbidden,
		"https://other.example":               http.StatusForbidden,
		"http://localhost:8053.other.example": http.StatusForbidden,
	} {
		for _, to := range []audience{private, public} {
			v := visit{host: "localhost:8053", origin: origin, authorization: "Bearer Sesame", audience: to}
			if got := v.pay(t, Access{Token: "Sesame"}); got.Code != want {
				t.Errorf("%q: got %d, want %d", origin, got.Code, want)
			}
		}
	}
}

func TestBrowsersAreToldNotToKeepOrShareAnyResponse(t *testing.T) {
	for _, v := range []visit{{host: "localhost", audience: public}, {host: "localhost"}, {host: "other.example"}} {
		header := v.pay(t, Access{}).Header()
		for name, want := range map[string]string{
			"Cache-Control":                "no-store",
			"X-Content-Type-Options":       "nosniff",
			"Cross-Origin-Resource-Policy": "same-origin",
		} {
			if got := header.Get(name); got != want {
				t.Errorf("%+v: %s is %q, want %q", v, name, got, want)
			}
		}
	}
}
