//go:build interop

package interop

// Each test gives one configuration to the real resolver and, through config import, to Rootward.

import (
	"crypto/tls"
	"fmt"
	"math/rand/v2"
	"net"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/testing/daemontest"
	"github.com/rootward/rootward/internal/testing/netns"
)

const unboundPreamble = `server:
	username: ""
	chroot: ""
	pidfile: ""
	directory: ""
	use-syslog: no
	do-not-query-localhost: no
`

// newImportBench has a network of its own, in which 127.0.9.N gives every name the address 198.18.0.N.
// The first also serves TLS, and there gives 198.18.0.85.
func newImportBench(t *testing.T) bench {
	b := newBench(t)
	b.sh("ip link set lo up")
	pair, err := tls.LoadX509KeyPair(filepath.Join(b.Dir, "cert.pem"), filepath.Join(b.Dir, "key.pem"))
	b.Must(err)
	b.answerEverything(&dns.Server{Net: "tcp-tls", Addr: "127.0.9.1:8853", TLSConfig: &tls.Config{Certificates: []tls.Certificate{pair}}}, 85)
	for n := 1; n <= 3; n++ {
		b.answerEverything(&dns.Server{Net: "udp", Addr: fmt.Sprintf("127.0.9.%d:53", n)}, n)
	}
	b.answerEverything(&dns.Server{Net: "udp", Addr: "127.0.9.4:5335"}, 4)
	return b
}

func (b bench) answerEverything(server *dns.Server, n int) {
	started := make(chan error, 1)
	server.NotifyStartedFunc = func() { started <- nil }
	server.Handler = dns.HandlerFunc(func(w dns.ResponseWriter, q *dns.Msg) {
		reply := new(dns.Msg).SetReply(q)
		reply.Authoritative = true
		reply.RecursionAvailable = true
		name := q.Question[0].Name
		data := map[uint16]string{dns.TypeA: "A 198.18.0.%d", dns.TypePTR: "PTR upstream%d.example.", dns.TypeTXT: "TXT upstream%d"}[q.Question[0].Qtype]
		if strings.HasPrefix(strings.ToLower(name), "rebind.") {
			data = "A 192.168.1.%d"
		}
		if data != "" {
			rr, _ := dns.NewRR(name + " 300 " + fmt.Sprintf(data, n))
			reply.Answer = []dns.RR{rr}
		}
		if strings.HasPrefix(strings.ToLower(name), "alias.") {
			alias, _ := dns.NewRR(name + " 300 CNAME cdn.example.net.")
			target, _ := dns.NewRR(fmt.Sprintf("cdn.example.net. 300 A 198.18.0.%d", n))
			reply.Answer = []dns.RR{alias, target}
		}
		_ = w.WriteMsg(reply)
	})
	go func() { started <- server.ListenAndServe() }()
	b.Must(<-started)
	b.T.Cleanup(func() { _ = server.Shutdown() })
}

// answerTo asks "NAME [TYPE] [from ADDRESS]", and returns the code, the AD flag and the records without their TTLs.
func answerTo(question string) string {
	question, from, _ := strings.Cut(question, " from ")
	client := dns.Client{Timeout: daemontest.Patience, Dialer: &net.Dialer{Timeout: time.Minute, LocalAddr: &net.UDPAddr{IP: net.ParseIP(from)}}}
	reply, _, err := client.Exchange(daemontest.Question(question), "127.0.0.1:5353")
	if err != nil {
		return err.Error()
	}
	var records []string
	for _, rr := range reply.Answer {
		rr.Header().Ttl = 0
		records = append(records, strings.ToLower(strings.Join(strings.Fields(rr.String()), " ")))
	}
	slices.Sort(records)
	isSecure := reply.AuthenticatedData && reply.Rcode != dns.RcodeRefused // Unbound's refusals echo the query's flags
	return fmt.Sprint(dns.RcodeToString[reply.Rcode], " ad=", isSecure, records)
}

// compareImported runs the resolvers one after the other, since they listen on the same address.
func (b bench) compareImported(program, text string, questions []string) {
	b.T.Helper()
	b.Write("old.conf", text)
	var old process
	if program == "unbound" {
		old = b.spawn("start of service", "unbound -d -c old.conf")
	} else {
		old = b.spawn("started, version", "dnsmasq --no-daemon --conf-file=old.conf")
	}
	var want []string
	for _, question := range questions {
		want = append(want, answerTo(question))
	}
	old.kill()

	notes := b.sh("rootward config import old.conf > imported.yaml && rootward config check imported.yaml")
	b.Want(notes, "The configuration is valid")
	p := b.spawn("ready; try", "rootward serve --config imported.yaml --state-dir state --set cache.persist=false")
	defer p.kill()
	for i, question := range questions {
		if got := answerTo(question); got != want[i] || !strings.Contains(got, " ad=") {
			b.T.Errorf("%s: %s gives %s, and Rootward %s", question, program, want[i], got)
		}
	}
	if b.T.Failed() {
		b.T.Fatalf("from:\n%s\nimported:\n%s\n%s", text, b.sh("cat imported.yaml"), notes)
	}
}

func questionsIn(text string) (questions []string) {
	for question := range strings.FieldsFuncSeq(text, func(c rune) bool { return c == ',' || c == '\n' }) {
		questions = append(questions, strings.TrimSpace(question))
	}
	return questions
}

func TestAnImportedConfigurationAnswersAsUnbound(t *testing.T) {
	if !netns.Isolated(t) {
		return
	}
	b := newImportBench(t)
	var ads strings.Builder
	for i := range 1200 {
		fmt.Fprintf(&ads, "local-zone: \"ad%d.example\" always_nxdomain\n", i)
	}
	b.Write("conf.d/ads.conf", ads.String())
	b.Write("conf.d/.hidden.conf", "local-zone: www.example refuse\n")
	b.Write("own.zone", "$ORIGIN own.example.\n@ 300 SOA ns hostmaster 1 1 1 1 1\n@ NS ns\nns A 192.0.2.53\n* A 192.0.2.54\n")
	b.Write("policy.rpz", "$ORIGIN rpz.\n@ 300 SOA ns hostmaster 1 1 1 1 1\nbad.example CNAME .\nmoved.example A 192.0.2.66\n")
	b.compareImported("unbound", unboundPreamble+`
	module-config: "respip iterator"
	interface: 127.0.0.1 port:5353  # two on a line
	tls-cert-bundle: cert.pem
	access-control: 127.1.0.0/16 refuse
	access-control: 127.1.1.0/24 allow
	access-control: 127.1.1.7 refuse
	access-control: 127.2.0.0/16 allow
	access-control-view: 127.2.0.0/16 guests
	access-control: 127.2.2.0/24 allow
	access-control: 127.3.0.0/16 allow
	access-control-view: 127.3.0.0/16 staff
	access-control-view: 127.5.0.0/16 staff
	access-control-view: 127.1.5.0/24 staff
	define-tag: "kids"
	access-control: 127.4.0.0/16 allow
	access-control-tag: 127.4.0.0/16 "kids"
	local-zone: "games.example" always_refuse
	local-zone-tag: "games.example" "kids"
	private-address: 192.168.0.0/16
	private-domain: "plex.example"
	include: "conf.d/*.conf"
	local-zone: "ok.ad7.example" transparent
	local-zone: "lan." static
	local-zone: "lab.lan." transparent
	local-data: "NAS.lan. IN A 192.168.1.5"
	local-data: "a.rack.lan 60 AAAA fd00::5"
	local-data: 'nas.lan TXT "two words" "and; more"'
	local-data: "lan. MX 10 nas.lan."
	local-data-ptr: "192.168.1.5 nas.lan"
	local-data-ptr: "fd00::5 60 a.rack.lan."
	local-data: "one.example A 192.0.2.1"
	local-data: "*.star.example A 192.0.2.1"
	local-zone: "typed.example" typetransparent
	local-data: "www.typed.example A 192.0.2.3"
	local-zone: "portal.example" redirect
	local-data: "portal.example A 192.0.2.80"
	local-zone: "null.example" always_null
	local-zone: "empty.example" always_nodata
	local-zone: "gone.example" always_nxdomain
	local-data: "www.gone.example A 192.0.2.2"
	local-zone: "twice.example" refuse
	local-zone: "twice.example" static
	local-zone: "10.in-addr.arpa." nodefault
	local-zone: "16.172.in-addr.arpa." transparent
view:
	name: guests
	local-data: "printer.example A 192.0.2.9"
view:
	name: staff
	view-first: yes
	local-data: "nas.lan A 192.168.3.5"
forward-zone:
	name: "."
	forward-addr: 127.0.9.1
forward-zone: name: "corp.example." forward-addr: 127.0.9.4@5335
forward-zone: name: hidden.lan forward-addr: 127.0.9.2
forward-zone: name: again.example forward-addr: 127.0.9.2
forward-zone: name: again.example forward-addr: 127.0.9.3
forward-zone: name: both.example forward-addr: 127.0.9.2
stub-zone: name: both.example stub-addr: 127.0.9.3
stub-zone: name: 16.172.in-addr.arpa stub-addr: 127.0.9.3
forward-zone:
	name: private.example
	forward-tls-upstream: yes
	forward-addr: 127.0.9.1@8853#localhost
stub-zone:
	name: sealed.example
	stub-tls-upstream: yes
	stub-addr: 127.0.9.1@8853#localhost
auth-zone: name: own.example zonefile: own.zone
rpz: name: rpz zonefile: policy.rpz
`, questionsIn(`www.example, www.example from 127.1.0.1, www.example from 127.1.1.1, www.example from 127.1.1.7
		nas.lan from 127.2.0.1, printer.example from 127.2.0.1, ad1.example from 127.2.0.1, printer.example, nas.lan from 127.2.2.1
		nas.lan from 127.3.0.1, a.rack.lan AAAA from 127.3.0.1, x.lan from 127.3.0.1, ad1.example from 127.3.0.1
		nas.lan from 127.5.0.1, nas.lan from 127.1.5.1, games.example, games.example from 127.4.0.1, nas.lan from 127.4.0.1
		rebind.example, rebind.plex.example, ad7.example, x.ad1199.example TXT, ok.ad7.example, ad1200.example
		nas.lan, nas.lan AAAA, nas.lan TXT, x.nas.lan, rack.lan, a.rack.lan AAAA, lan MX, lan, other.lan, x.lab.lan, x.hidden.lan
		x.hidden.lan from 127.2.0.1
		5.1.168.192.in-addr.arpa PTR, 6.1.168.192.in-addr.arpa PTR, 1.0.0.10.in-addr.arpa PTR, 1.0.16.172.in-addr.arpa PTR
		5.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.d.f.ip6.arpa PTR
		one.example, one.example TXT, x.one.example, x.star.example, portal.example, a.b.portal.example, x.portal.example TXT
		x.null.example, null.example AAAA, null.example TXT, x.empty.example, www.gone.example, twice.example
		x.corp.example, x.again.example, x.both.example, x.private.example, x.sealed.example, x.own.example, ns.own.example TXT
		www.typed.example, www.typed.example TXT, bad.example, moved.example, localhost, x.test`))
}

func TestAnImportedConfigurationValidatesAsUnbound(t *testing.T) {
	if !netns.Isolated(t) {
		return
	}
	b := newImportBench(t)
	b.Write("root.key", b.Net.Root.Anchor()+"\n")
	forward := fmt.Sprintf("\nforward-zone: name: . forward-addr: 127.0.0.1@%d\n", b.upstream().Port())
	for _, options := range []string{
		"",
		"trust-anchor-file: root.key",
		"trust-anchor: '" + b.Net.Root.Anchor() + "' domain-insecure: bogus.example",
		"trust-anchor-file: root.key module-config: iterator",
	} {
		questions := questionsIn("www.secure.example, x.insecure.example, www.bogus.example")
		b.compareImported("unbound", unboundPreamble+"interface: 127.0.0.1@5353\n"+options+forward, questions)
	}
}

func TestAnImportedConfigurationAnswersAsDnsmasq(t *testing.T) {
	if !netns.Isolated(t) {
		return
	}
	b := newImportBench(t)
	var ads strings.Builder
	for i := range 1200 {
		fmt.Fprintf(&ads, "address=/ad%d.example/#\n", i)
	}
	b.Write("conf.d/ads.conf", ads.String())
	b.Write("conf.d/old.conf.bak", "address=/www.example/\n")
	b.Write("more.conf", "server=/ok.ad7.example/#\nconf-file=more.conf\n")
	b.Write("hosts", "192.168.1.7 printer lp\n192.168.1.8 tv.example\n10.1.0.1 gate\n")
	b.compareImported("dnsmasq", `
port = 5353 # not the usual one
listen-address=127.0.0.1,::1
bind-interfaces
no-resolv
no-hosts
bogus-priv
domain-needed
stop-dns-rebind
rebind-domain-ok=/plex.example/other.example/
conf-dir=conf.d,*.conf
conf-file=more.conf
addn-hosts=`+b.Dir+`/hosts
expand-hosts
domain=lan
domain=dmz.example,10.1.0.0/24,local
local=/lan/
server=127.0.9.1
server=/corp.example/.branch.example/127.0.9.4#5335
server=/www.corp.example/#
server=/lab.lan/127.0.9.2
local=/both.example/
server=/both.example/127.0.9.3
rev-server=172.16.2.0/23,127.0.9.2
address=/portal.example/192.0.2.80
address=/portal.example/2001:db8::80
address=/*.below.example/192.0.2.81
address=/gone.example/
address=/inner.example/192.0.2.82
local=/inner.example/
address=/zero.example/0.0.0.0
host-record=nas.lan,nas,192.168.1.5,fd00::5,60
cname=files.lan,share.lan,nas.lan
mx-host=lan,nas.lan,10
mx-host=second.lan,nas.lan
srv-host=_ldap._tcp.lan,nas.lan,389,1,2
txt-record=nas.lan,"a, b # c",plain words,"say \"hi\""
ptr-record=_http._tcp.lan,"New Page._http._tcp.lan"
caa-record=lan,0,issue,ca.example
naptr-record=sip.lan,10,20,u,E2U+sip,"!^.*$!sip:x@lan!"
dns-rr=odd.lan,65280,01:02:ff
`, questionsIn(`www.example, plain, plain TXT, rebind.example.net, rebind.plex.example, ad7.example, x.ad1199.example AAAA, ok.ad7.example
		printer, printer.lan, lp.lan, printer.lan AAAA, tv.example, tv.example.lan, gate.dmz.example, x.dmz.example, gate.lan, x.lan
		7.1.168.192.in-addr.arpa PTR, 8.1.168.192.in-addr.arpa PTR, 5.1.168.192.in-addr.arpa PTR, 9.1.168.192.in-addr.arpa PTR
		1.2.16.172.in-addr.arpa PTR, 1.3.16.172.in-addr.arpa PTR, 1.4.16.172.in-addr.arpa PTR
		x.corp.example, branch.example, www.corp.example, x.lab.lan, x.both.example
		portal.example, a.b.portal.example AAAA, below.example, x.below.example, x.gone.example, x.zero.example
		nas, nas.lan AAAA, files.lan, share.lan AAAA, lan MX, second.lan MX, _ldap._tcp.lan SRV, nas.lan TXT
		portal.example TXT, tv.example TXT, x.below.example TXT, printer.lan TXT, x.inner.example, x.inner.example TXT
		_http._tcp.lan PTR, lan CAA, sip.lan NAPTR, odd.lan TYPE65280`))

	const small = "port=5353\nlisten-address=127.0.0.1\nbind-interfaces\nno-resolv\nno-hosts\n"
	questions := questionsIn("www.example, x.corp.example, x.corp.example AAAA, x.test, 1.0.0.10.in-addr.arpa PTR")
	b.compareImported("dnsmasq", small+"server=127.0.9.1\nfilter-AAAA\n", questions)
	b.Write("servers", "nameserver 127.0.9.1\n")
	inOrder := "strict-order\nresolv-file=" + b.Dir + "/servers\nserver=127.0.9.3\nserver=127.0.9.2\n"
	b.compareImported("dnsmasq", strings.Replace(small, "no-resolv\n", inOrder, 1), questions)
	b.compareImported("dnsmasq", small+"server=/corp.example/127.0.9.1\n", questions)
	b.compareImported("dnsmasq", small+"server=/corp.example/127.0.9.1\naddress=/#/\n", questions)
	b.compareImported("dnsmasq", small+"server=127.0.9.1\naddress=/#/\nserver=/corp.example/#\n", questions)
	b.compareImported("dnsmasq", small+"server=/corp.example/127.0.9.1\naddress=/#/192.0.2.1\n", questions[:4])
	b.compareImported("dnsmasq", small+"server=127.0.9.1\naddress=/#/192.0.2.1\nserver=/corp.example/#\n", questionsIn("www.example, alias.corp.example"))
}

// In both resolvers the deepest domain decides, which Rootward has to be told in other ways.
func TestImportedDomainsNestAsTheyDid(t *testing.T) {
	if !netns.Isolated(t) {
		return
	}
	b := newImportBench(t)
	domains := strings.Fields("top a.top b.top a.a.top b.a.top a.a.a.top a.b.top")
	var questions []string
	for _, domain := range domains {
		questions = append(questions, "www."+domain)
	}
	for program, lines := range map[string][]string{
		"unbound": {
			unboundPreamble + "interface: 127.0.0.1@5353\nforward-zone: name: . forward-addr: 127.0.9.1\n",
			"server: local-zone: D static", "server: local-zone: D transparent", "server: local-zone: D refuse",
			"server: local-zone: D always_nxdomain", "server: local-zone: D always_null", "server: local-zone: D always_nodata",
			"server: local-zone: D redirect local-data: 'D A 192.0.2.N'", "server: local-zone: D static local-data: 'www.D A 192.0.2.N'",
			"forward-zone: name: D forward-addr: 127.0.9.2",
		},
		"dnsmasq": {
			"port=5353\nlisten-address=127.0.0.1\nbind-interfaces\nno-resolv\nno-hosts\nserver=127.0.9.1\n",
			"local=/D/", "server=/D/#", "server=/D/127.0.9.2", "address=/D/#", "address=/D/192.0.2.N", "host-record=www.D,192.0.2.N",
		},
	} {
		random := rand.New(rand.NewPCG(1, 2))
		for range 40 {
			text := lines[0]
			for i, domain := range domains {
				if random.IntN(3) > 0 {
					line := lines[1+random.IntN(len(lines)-1)]
					text += strings.NewReplacer("D", domain, "N", fmt.Sprint(i+1)).Replace(line) + "\n"
				}
			}
			b.compareImported(program, text, questions)
		}
	}
}
