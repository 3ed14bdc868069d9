package kube

import (
	"fmt"
	"net/http/httptest"
	"net/netip"
	"testing"

	"github.com/miekg/dns"
	core "k8s.io/api/core/v1"
	discovery "k8s.io/api/discovery/v1"
	meta "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/testing/daemontest"
	"github.com/rootward/rootward/wire"
)

const suffix = ".shop.svc.cluster.local"

func service(name string, addrs ...string) *core.Service {
	ports := []core.ServicePort{{Name: "https", Port: 443}, {Name: "dns", Port: 53, Protocol: core.ProtocolUDP}, {Port: 1}}
	return &core.Service{
		ObjectMeta: meta.ObjectMeta{Namespace: "shop", Name: name},
		Spec:       core.ServiceSpec{ClusterIP: addrs[0], ClusterIPs: addrs, Ports: ports},
	}
}

func slice(name, service string, endpoints ...discovery.Endpoint) *discovery.EndpointSlice {
	return &discovery.EndpointSlice{
		ObjectMeta: meta.ObjectMeta{Namespace: "shop", Name: name, Labels: map[string]string{discovery.LabelServiceName: service}},
		Endpoints:  endpoints, Ports: []discovery.EndpointPort{{Name: new("sql"), Port: new(int32(5432))}},
	}
}

func pod(addr, hostname string, ready bool) discovery.Endpoint {
	return discovery.Endpoint{Addresses: []string{addr}, Hostname: &hostname, Conditions: discovery.EndpointConditions{Ready: &ready}}
}

func start(t *testing.T, api *apiServer, settings string) *daemontest.Rig {
	server := httptest.NewTLSServer(api)
	t.Cleanup(server.Close)
	r := daemontest.New(t)
	r.Write("kubeconfig", fmt.Sprintf(`
current-context: c
contexts: [{name: c, context: {cluster: c, user: u}}]
clusters: [{name: c, cluster: {server: %q, insecure-skip-tls-verify: true}}]
users: [{name: u, user: {token: token}}]`, server.URL))
	r.Options.Cluster = Open
	return r.Start("kubernetes: {kubeconfig: kubeconfig}\n---\n" + settings)
}

func awaitReady(r *daemontest.Rig) {
	r.Eventually(func() string { return r.API("GET /health?ready")[:3] }, "200")
}

func reverse(addr string) string {
	name, _ := dns.ReverseAddr(addr)
	return name + " PTR"
}

func TestTheSpecification(t *testing.T) {
	t.Parallel()
	api := newAPIServer(true)
	external, eager := service("outside", ""), service("eager", "None")
	external.Spec.Type = core.ServiceTypeExternalName
	external.Spec.ExternalName = "www.secure.example"
	eager.Spec.PublishNotReadyAddresses = true
	api.send("ADDED",
		service("web", "10.3.0.1", "fd00::1"),
		slice("w", "web", pod("10.4.0.9", "", true)),
		external,
		service("db", "None"),
		service("empty", "None"),
		eager,
		slice("d4", "db", pod("10.4.0.1", "db-0", true), pod("10.4.0.2", "", true), pod("10.4.0.3", "db-2", false)),
		slice("d6", "db", pod("fd00::41", "db-0", true)),
		slice("e", "eager", pod("10.4.0.3", "e-0", false), pod("10.4.0.2", "e-1", true)),
	)
	r := start(t, api, "kubernetes: {ttl: 7s, negative_ttl: 3s}")
	awaitReady(r)
	noData := []string{"NOERROR", "ANSWER: 0", "3 IN SOA"}
	for question, parts := range map[string][]string{
		"dns-version.cluster.local TXT":      {`"1.1.0"`},
		"WEB" + suffix:                       {" aa", "7 IN A 10.3.0.1", "ANSWER: 1"},
		"web" + suffix + " AAAA":             {"fd00::1"},
		"web" + suffix + " MX":               noData,
		"_https._tcp.web" + suffix + " SRV":  {"443 web" + suffix},
		"_dns._udp.web" + suffix + " SRV":    {"53 web" + suffix},
		"_dns._tcp.web" + suffix + " SRV":    {"NXDOMAIN"},
		"_tcp.web" + suffix:                  noData,
		reverse("10.3.0.1"):                  {"PTR web" + suffix},
		reverse("fd00::1"):                   {"PTR web" + suffix},
		reverse("10.9.9.9"):                  {"NXDOMAIN"},
		"db" + suffix:                        {"10.4.0.1", "10.4.0.2", "!10.4.0.3"},
		"db-0.db" + suffix:                   {"10.4.0.1", "ANSWER: 1"},
		"db-0.db" + suffix + " AAAA":         {"fd00::41"},
		"10-4-0-2.db" + suffix:               {"A 10.4.0.2"},
		"db-2.db" + suffix:                   {"NXDOMAIN"},
		"_sql._tcp.db" + suffix + " SRV":     {"ANSWER: 2", "5432 db-0.db" + suffix, "5432 10-4-0-2.db" + suffix},
		reverse("fd00::41"):                  {"PTR db-0.db" + suffix},
		reverse("10.4.0.2"):                  {"PTR 10-4-0-2.db" + suffix, "PTR e-1.eager" + suffix},
		"e-0.eager" + suffix:                 {"10.4.0.3"},
		"empty" + suffix:                     {"NXDOMAIN", "cluster.local. 3 IN SOA"},
		"outside" + suffix:                   {"CNAME www.secure.example.", daemontest.Address},
		suffix[1:]:                           noData,
		"nobody.svc.cluster.local":           {"NXDOMAIN"},
		"10-1-2-3.any.pod.cluster.local":     {"A 10.1.2.3"},
		"fd00--7.any.pod.cluster.local AAAA": {"AAAA fd00::7"},
		"10-1-2-300.any.pod.cluster.local":   {"NXDOMAIN"},
		"any.pod.cluster.local":              noData,
		"cluster.local SOA":                  {"ANSWER: 1"},
		"www.secure.example" + suffix:        {"NXDOMAIN"},
		"www.secure.example":                 {" ad"},
	} {
		r.Want(r.Ask(question), parts...)
	}
}

func TestWhatCoreDNSAddsToTheSpecification(t *testing.T) {
	t.Parallel()
	api := newAPIServer(true)
	api.send("ADDED",
		service("web", "10.3.0.1"),
		slice("w", "web", pod("10.4.0.7", "web-0", true), pod("10.4.0.8", "", true), pod("10.4.0.9", "", false), pod("fd00:1::", "", true)),
		service("db", "None"),
		slice("d", "db", pod("10.4.0.1", "db-0", true), pod("10.4.0.2", "db-1", true), pod("fd00::41", "db-0", true)),
	)
	r := start(t, api, "")
	awaitReady(r)
	for question, parts := range map[string][]string{
		"web" + suffix:                     {"ANSWER: 1", "10.3.0.1"},
		"web-0.web" + suffix:               {"A 10.4.0.7"},
		"10-4-0-8.web" + suffix:            {"A 10.4.0.8"},
		"10-4-0-9.web" + suffix:            {"NXDOMAIN"},
		"fd00-1--0.web" + suffix + " AAAA": {"AAAA fd00:1::"},
		reverse("10.4.0.7"):                {"PTR web-0.web" + suffix},
		"web" + suffix + " SRV":            {"ANSWER: 3", "443 web" + suffix, "100 1 web" + suffix, "ADDITIONAL: 2", "A 10.3.0.1"},
		"db" + suffix + " SRV":             {"ANSWER: 2", "5432 db-0.db" + suffix, "5432 db-1.db" + suffix},
		"_sql._tcp.db" + suffix + " SRV":   {"A 10.4.0.1", "A 10.4.0.2", "AAAA fd00::41"},
		"_sql._tcp.web" + suffix + " SRV":  {"NXDOMAIN"},
	} {
		r.Want(r.Ask(question), parts...)
	}
	api.send("DELETED", slice("w", "web"))
	r.Await("web-0.web"+suffix, "NXDOMAIN")
}

func TestEachAddressOfAHeadlessServiceComesFirstAtTimes(t *testing.T) {
	t.Parallel()
	api := newAPIServer(true)
	api.send("ADDED", service("db", "None"), slice("d", "db", pod("10.4.0.1", "", true), pod("10.4.0.2", "", true), pod("10.4.0.3", "", true)))
	r := start(t, api, "")
	awaitReady(r)
	for _, first := range []string{"10.4.0.1", "10.4.0.2", "10.4.0.3"} {
		r.Await("db"+suffix, "ANSWER SECTION: db"+suffix+". 5 IN A "+first)
		r.Want(r.Ask("db"+suffix), "ANSWER: 3", "10.4.0.1", "10.4.0.2", "10.4.0.3")
	}
}

func TestWatchesThatDropExpireAndFail(t *testing.T) {
	t.Parallel()
	for _, streamsLists := range []bool{false, true} {
		t.Run(fmt.Sprint("streaming lists ", streamsLists), func(t *testing.T) {
			t.Parallel()
			api := newAPIServer(streamsLists)
			api.send("ADDED", service("web", "10.3.0.1"), service("db", "None"), service("other", "None"), slice("d", "db", pod("10.4.0.1", "", true)))
			r := start(t, api, "")
			awaitReady(r)
			r.Await("db"+suffix, "10.4.0.1")
			r.Await("db"+suffix, "10.4.0.1") // packed by now
			api.send("MODIFIED", slice("d", "other", pod("10.4.0.1", "", true)))
			r.Await("db"+suffix, "NXDOMAIN")
			r.Await("other"+suffix, "10.4.0.1")

			api.do(func() { api.drops++ })
			api.send("ADDED", service("new", "10.3.0.2"))
			r.Await("new"+suffix, "10.3.0.2")

			api.do(func() { api.compacted = len(api.history) + 1 })
			api.send("DELETED", service("new", "10.3.0.2"))
			r.Await("new"+suffix, "NXDOMAIN")
			r.Want(r.Ask(reverse("10.3.0.2")), "NXDOMAIN")

			api.do(func() {
				r.Want(fmt.Sprint(api.expired > 0), "true")
				api.away = true
				api.drops++
			})
			r.Eventually(r.Log.String, "unable to handle the request")
			r.Want(r.Ask("web"+suffix), "10.3.0.1")
			awaitReady(r)
		})
	}
}

func TestNothingIsDeniedBeforeTheFirstSync(t *testing.T) {
	t.Parallel()
	api := newAPIServer(true)
	api.away = true
	api.send("ADDED", service("web", "10.3.0.1"), slice("s", "none"))
	r := start(t, api, "kubernetes: {zone: K8s.Corp, pod_names: false}")
	r.Want(r.Ask("web.shop.svc.k8s.corp"), "SERVFAIL", "Not Ready")
	r.Want(r.Ask(reverse("10.3.0.1")), "SERVFAIL")
	r.Want(r.API("GET /health?ready"), "503")
	api.do(func() { api.away = false })
	awaitReady(r)
	r.Want(r.Ask("web.shop.svc.k8s.corp"), "10.3.0.1")
	r.Want(r.Ask("10-1-2-3.shop.pod.k8s.corp"), "NXDOMAIN")
}

func TestAHugeServiceStillFitsInAMessage(t *testing.T) {
	t.Parallel()
	api, pods := newAPIServer(true), slice("s", "big")
	for i := range 5000 {
		pods.Endpoints = append(pods.Endpoints, pod(fmt.Sprintf("10.4.%d.%d", i/256, i%256), "", true))
	}
	api.send("ADDED", service("big", "None"), pods)
	r := start(t, api, "")
	awaitReady(r)
	for question, least := range map[string]int{"big" + suffix: 3700, "_sql._tcp.big" + suffix + " SRV": 800} {
		reply, _, err := (&dns.Client{Net: "tcp", Timeout: daemontest.Patience}).Exchange(daemontest.Question(question), r.Daemon.Addr(wire.UDP).String())
		r.Must(err)
		if len(reply.Answer) < least {
			t.Errorf("%s has %d records", question, len(reply.Answer))
		}
	}
}

// BenchmarkAnswer asks for ten services, as when their replies are not packed.
func BenchmarkAnswer(b *testing.B) {
	for _, services := range []int{10, 10_000} {
		c, _ := newCluster(config.Kubernetes{Zone: config.Name{Name: wire.MustName("cluster.local")}}, new(cache.Replies))
		c.synced.Store(new(true))
		var questions []wire.Question
		for i := range services {
			svc := service(fmt.Sprintf("s%05d", i), fmt.Sprintf("10.3.%d.%d", i/256, i%256))
			c.replace(serviceKey(svc), c.recordsOf(svc, nil))
			questions = append(questions, wire.Question{Name: wire.MustName(svc.Name + suffix), Type: wire.TypeA})
		}
		b.Run(fmt.Sprint(services), func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				if len(c.Answer(questions[i%10], netip.Addr{}).Message.Answer) != 1 {
					b.Fatal("no answer")
				}
			}
		})
	}
}
