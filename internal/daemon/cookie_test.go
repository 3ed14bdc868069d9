package daemon_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/testing/daemontest"
)

func TestACookieSecretCanBeRolled(t *testing.T) {
	old, next := strings.Repeat("a", 32), strings.Repeat("b", 32)
	r := daemontest.New(t).Start("server: {cookie_secret: " + old + "}")
	present := func(cookie string) string { // without a question, only the cookie is judged (RFC 7873 §5.4)
		m := daemontest.Question("localhost")
		m.Question = nil
		m.IsEdns0().Option = []dns.EDNS0{&dns.EDNS0_COOKIE{Code: dns.EDNS0COOKIE, Cookie: cookie}}
		return r.Send(m)
	}
	cookieIn := func(reply string) string { return regexp.MustCompile(`[0-9a-f]{48}`).FindString(reply) }
	fromOld := cookieIn(present("2464c4abcf10c957"))
	reload(r, "server: {cookie_secret: "+next+", previous_cookie_secret: "+old+"}")
	reply := present(fromOld)
	r.Want(reply, "NOERROR")
	reload(r, "server: {cookie_secret: "+next+"}")
	r.Want(present(fromOld), "BADCOOKIE")
	r.Want(present(cookieIn(reply)), "NOERROR")
}
