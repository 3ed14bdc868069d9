package importer_test

import (
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ncruces/go-sqlite3"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/daemon"
	"github.com/rootward/rootward/internal/importer"
	"github.com/rootward/rootward/internal/importer/draft"
)

var update = flag.Bool("update", false, "write the files testdata/*/want.txt")

var samples = []string{
	"unbound/unbound.conf", "dnsmasq/dnsmasq.conf", "pihole/pihole.toml", "hosts/custom.list",
	"adguard/AdGuardHome.yaml", "adguard-old/AdGuardHome.yaml",
}

// router is the machine on which the tests pretend to run.
func router() []draft.Interface {
	with := func(name string, addresses ...string) draft.Interface {
		i := draft.Interface{Name: name}
		for _, address := range addresses {
			i.Addresses = append(i.Addresses, netip.MustParsePrefix(address))
		}
		return i
	}
	return []draft.Interface{
		with("lo", "127.0.0.1/8", "::1/128"),
		with("br-lan", "192.168.1.1/24", "fe80::1/64"),
		with("br-guest", "192.168.9.1/24"),
		with("wan", "203.0.113.7/24"),
	}
}

// imported returns the result and its notes as one text, and the configuration that Rootward reads from it.
func imported(t *testing.T, path string) (string, *config.Config) {
	t.Helper()
	result, err := importer.Import(importer.Options{File: path, Interfaces: router})
	if err != nil {
		t.Fatal(err)
	}
	sources := config.Sources{File: "result", Set: []string{"state_dir=" + t.TempDir()}}.WithText(result.YAML)
	if err := daemon.Check(daemon.Options{Sources: sources, Log: io.Discard}, io.Discard); err != nil {
		t.Fatalf("%v in:\n%s", err, result.YAML)
	}
	cfg, _ := sources.Load()
	text := result.YAML + "\n---\n"
	for _, note := range result.Notes {
		text += note.String() + "\n"
	}
	folder, _ := filepath.Abs(filepath.Dir(path))
	return strings.NewReplacer(folder+"/", "", filepath.Dir(path)+"/", "").Replace(text), cfg
}

// write makes files from names and texts in turn, and returns the first one's path.
func write(t *testing.T, namesAndTexts ...string) string {
	t.Helper()
	folder := t.TempDir()
	for pair := range slices.Chunk(namesAndTexts, 2) {
		path := filepath.Join(folder, pair[0])
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(pair[1]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return filepath.Join(folder, namesAndTexts[0])
}

// want checks text for each part, and for the absence of each that starts with "!".
func want(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		part, absent := strings.CutPrefix(part, "!")
		if strings.Contains(text, part) == absent {
			t.Errorf("%q present: %v, in:\n%s", part, absent, text)
		}
	}
}

func TestSamples(t *testing.T) {
	for _, sample := range samples {
		got, _ := imported(t, filepath.Join("testdata", sample))
		want(t, got, "!secret")
		path := filepath.Join("testdata", filepath.Dir(sample), "want.txt")
		if *update {
			if err := os.WriteFile(path, []byte(got), 0o644); err != nil {
				t.Fatal(err)
			}
		}
		if wanted, _ := os.ReadFile(path); string(wanted) != got {
			t.Errorf("%s gives:\n%s", sample, got)
		}
	}
}

func serves(cfg *config.Config, client netip.Addr) bool {
	return slices.ContainsFunc(cfg.Allow.Prefixes(), func(p netip.Prefix) bool { return p.Contains(client) })
}

func TestWhoIsServed(t *testing.T) {
	const unboundLAN = "server:\naccess-control: 192.168.0.0/16 allow\n"
	const loopback, lan, guest, wan, far = "127.0.0.1", "192.168.1.9", "192.168.9.9", "203.0.113.9", "198.51.100.9"
	for _, c := range []struct {
		name, text string
		served     []string
	}{
		{"unbound.conf", "server:\ninterface: 0.0.0.0", []string{loopback}},
		{"unbound.conf", "server:\naccess-control: 127.0.0.0/8 refuse\naccess-control: ::1 refuse", nil},
		{"unbound.conf", "server:\naccess-control: ::/0 allow\naccess-control: ::ffff:192.168.1.9 allow", []string{loopback}},
		{"unbound.conf", "server:\naccess-control: 0.0.0.0/0 allow", []string{loopback, lan, guest, wan, far}},
		{"unbound.conf", unboundLAN + "access-control: 192.168.9.0/24 refuse_non_local", []string{loopback, lan}},
		{"unbound.conf", unboundLAN + "access-control: 192.168.9.0/24 allow_cookie", []string{loopback, lan}},
		{"unbound.conf", unboundLAN + "remote-control:\naccess-control: 192.168.9.0/24 deny", []string{loopback, lan}},
		{"unbound.conf", unboundLAN + "access-control: 192.168.9/24 deny", []string{loopback}},
		{"unbound.conf", unboundLAN + "include: elsewhere.conf", []string{loopback}},
		{"dnsmasq.conf", "", []string{loopback, lan, guest}},
		{"dnsmasq.conf", "interface=br-lan", []string{loopback, lan}},
		{"dnsmasq.conf", "interface=br-lan\nlisten-address=192.168.9.1", []string{loopback, lan}},
		{"dnsmasq.conf", "interface=br-*\nexcept-interface=br-lan", []string{loopback, guest}},
		{"dnsmasq.conf", "interface=wg0", []string{loopback}},
		{"dnsmasq.conf", "except-interface=wan,br-guest", []string{loopback, lan}},
		{"dnsmasq.conf", "local-service", []string{loopback, lan, guest, wan}},
		{"dnsmasq.conf", "local-service=host", []string{loopback}},
		{"dnsmasq.conf", "listen-address=127.0.0.1", []string{loopback}},
		{"dnsmasq.conf", "listen-address=0.0.0.0", []string{loopback}},
		{"dnsmasq.conf", "listen-address=0.0.0.0\nbind-interfaces", []string{loopback, lan, guest}},
		{"dnsmasq.conf", "conf-script=/bin/true", []string{loopback}},
		{"pihole.toml", "[dns]\nlisteningMode = 'BIND'\ninterface = 'br-guest'", []string{loopback, guest}},
		{"pihole.toml", "[dns]\nlisteningMode = 'ALL'", []string{loopback, lan, guest}},
		{"pihole.toml", "[dns]\nlisteningMode = 'SOME'", []string{loopback}},
		{"AdGuardHome.yaml", "dns: {allowed_clients: [my-phone]}", nil},
		{"AdGuardHome.yaml", "dns: {allowed_clients: [198.51.100.9], disallowed_clients: [198.51.100.9]}", []string{far}},
		{"AdGuardHome.yaml", "dns: {disallowed_clients: [192.168.9.0/24]}", []string{loopback, lan}},
		{"AdGuardHome.yaml", "dns: {disallowed_clients: [192.168.9]}", []string{loopback}},
	} {
		text, cfg := imported(t, write(t, c.name, c.text))
		for _, client := range []string{loopback, lan, guest, wan, far} {
			if serves(cfg, netip.MustParseAddr(client)) != slices.Contains(c.served, client) {
				t.Errorf("%q is wrong about %s:\n%s", c.text, client, text)
			}
		}
	}
}

func TestTheLongestNetblockDecides(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 50 {
		text, allows := "server:\n", map[netip.Prefix]bool{}
		for range 8 {
			prefix := netip.PrefixFrom(netip.AddrFrom4([4]byte{10, 0, 0, byte(random.Uint32())}), 24+random.IntN(9)).Masked()
			if _, seen := allows[prefix]; !seen {
				allows[prefix] = random.IntN(2) == 0
				text += fmt.Sprintf("access-control: %s %s\n", prefix, map[bool]string{true: "allow", false: "refuse"}[allows[prefix]])
			}
		}
		_, cfg := imported(t, write(t, "unbound.conf", text))
		for client := netip.MustParseAddr("10.0.0.0"); client.As4()[2] == 0; client = client.Next() {
			allowed := false
			for bits := 24; bits <= 32; bits++ {
				if action, given := allows[netip.PrefixFrom(client, bits).Masked()]; given {
					allowed = action
				}
			}
			if serves(cfg, client) != allowed {
				t.Fatalf("wrong about %s in:\n%s", client, text)
			}
		}
	}
}

func TestSettings(t *testing.T) {
	for _, c := range []struct{ files, parts []string }{
		{[]string{"a.conf", "server:\ninterface: eth0@5353\ninterface: ::1\ndo-ip6: no"}, []string{`dns: ["eth0:5353"]`, "ipv6: false", "allow: [127.0.0.0/8]"}},
		{[]string{"a.conf", "server:\ninterface: ::@853\ninterface: ::@443\ntls-service-key: k\ntls-service-pem: c"}, []string{"dns: []", `dot: ["[::]:853"]`, `doh: ["[::]:443"]`, "a.conf:4: tls-service-key: left out"}},
		{[]string{"a.conf", "server:\ninterface: ::@54\nproxy-protocol-port: 54"}, []string{"dns: []", "a.conf:2: interface: left out: the PROXY"}},
		{[]string{"a.conf", "forward-zone:\nname: .\nforward-addr: 192.0.2.1@853#dns.example"}, []string{"!forwards", "a.conf:3: forward-addr: left out: it looks meant for TLS"}},
		{[]string{"a.conf", "server: module-config: 'dns64 respip iterator'\nrpz: name: feed primary: 192.0.2.1@54"}, []string{"dns64: \"64:ff9b::/96\"", `primaries: ["192.0.2.1:54"]`, `lists: ["rpz://feed"]`}},
		{[]string{"a.conf", "auth-zone: name: . primary: 192.0.2.1\nrpz: name: feed url: https://lists.example/a"}, []string{"local_root:\n    enabled: true", "a.conf:2: rpz: left out: Unbound did not apply it"}},
		{[]string{"a.conf", "server: local-data: 'a.lan A 192.0.2.1'\nlocal-data: 'a.lan CNAME b.lan'\nlocal-data: 'c.lan A x'"}, []string{"a.conf:2: local-data: left out", "a.conf:3: local-data: left out"}},
		{[]string{"a.conf", "server: identity: 'x\"#: {y'\ncache-max-ttl: 0\nnew-fangled: 1 2"}, []string{`identity: 'x"#: {y'`, "max_ttl: 1s", "a.conf:3: new-fangled: left out"}},
		{[]string{"a.conf", "include: /opt/none/conf.d/{a,b}*.conf", "conf.d/a1.conf", "server: port: 54"}, []string{"localhost:54", "does not exist here, so conf.d is used"}},
		{[]string{"a.conf", "server=/caf\xe9.example/192.0.2.1 # \xe9\nserver=192.0.2.2 # \xe9"}, []string{"a.conf:1: server: left out: the text is in a legacy code page", "servers: [192.0.2.2, system]"}},
		{[]string{"a.conf", "resolv-file=servers\nserver=//192.0.2.9\nserver=::1#54@lo", "servers", "search lan\nnameserver 192.0.2.1"}, []string{`servers: ["[::1]:54", 192.0.2.1]`, "a.conf:2: server: left out", "a.conf:3: server: queries to ::1"}},
		{[]string{"dnsmasq.conf", "#port=54", "default/dnsmasq", "CONFIG_DIR=dnsmasq.d,.old", "dnsmasq.d/a", "port=55"}, []string{`[":55"]`, "203.0.113.0/24", "servers: [system]"}},
		{[]string{"unbound.conf.d/a.conf", "server: access-control: 10.0.0.0/8 allow"}, []string{"import the file that includes this one", "\nallow: [loopback]", "!validate"}},
		{[]string{"dnsmasq.conf", "#port=54", "dnsmasq.d/a", "port=55"}, []string{"no conf-dir names dnsmasq.d", "\nallow: [loopback]"}},
		{[]string{"a.conf", strings.Repeat("dhcp-host=a\n", 150)}, []string{"a.conf:100: dhcp-host", "50 later notes", "!a.conf:101"}},
		{[]string{"a.toml", "[dns]\nblocking = {mode = 'IP'}\nreply.blocking = {force4 = true, IPv4 = '192.0.2.1'}\n[misc]\nprivacylevel = 2"}, []string{"mode: 192.0.2.1", "recent_queries: false"}},
		{[]string{"a.conf", "forward-zone: name: . forward-addr: 192.0.2.1 forward-first: yes\nforward-zone: name: own.example"}, []string{"or_recurse: true", "except: [own.example]", "!left out"}},
		{[]string{"a.conf", "stub-zone: name: a.example stub-addr: 192.0.2.1 stub-first: yes"}, []string{"or_recurse: true"}},
		{[]string{"a.conf", "server: cache-min-negative-ttl: 9000 serve-expired-ttl: 0 serve-expired-client-timeout: 0"}, []string{"min_negative_ttl: 9000s", "max_negative_ttl: 9000s", "stale_max_age: 31536000s", "stale_after: 0s"}},
		{[]string{"a.conf", "server: cache-max-negative-ttl: 60 serve-expired-ttl: 600 local-zone: a.example typetransparent"}, []string{"max_negative_ttl: 60s", "!min_negative", "stale_max_age: 600s", "transparent: [a.example]"}},
		{[]string{"a.conf", "server=192.0.2.1\nstrict-order\nno-negcache\nuse-stale-cache"}, []string{"in_order: true", "max_negative_ttl: 0s", "stale_max_age: 86400s", "stale_after: 0s"}},
		{[]string{"a.conf", "local=/a.example/\naddress=/a.example/192.0.2.1\naddress=/b.example/192.0.2.2"}, []string{"domains: [a.example]", `transparent: ["."]`}},
		{[]string{"a.yaml", "dns: {upstream_dns: [192.0.2.1], fallback_dns: [192.0.2.2], upstream_timeout: 20s, cache_optimistic: true, cache_optimistic_max_age: 12h}"}, []string{"servers: [192.0.2.1, 192.0.2.2]", "in_order: true", "deadline: 15s", "nearest", "stale_after: 0s", "stale_max_age: 43200s"}},
		{[]string{"a.yaml", "dns: {protection_enabled: false}\nuser_rules: ['||a.example^']"}, []string{"!a.example", "a.yaml:1: dns.protection_enabled"}},
		{[]string{"a.yaml", "dns: {upstream_dns_file: up, local_ptr_upstreams: [192.168.1.1]}", "up", "# mine\n[/lan/]192.0.2.1\nx://y"}, []string{"zone: lan", "up:3: left out", "zone: 168.192.in-addr.arpa"}},
	} {
		text, _ := imported(t, write(t, c.files...))
		want(t, text, c.parts...)
	}
}

func TestALargeBlockListIsNamedAndNotCopied(t *testing.T) {
	for _, c := range []struct{ main, line, mode string }{
		{"include: ads", "local-zone: \"ad%d.example\" refuse\n", "refused"},
		{"include: ads", "local-zone: \"ad%d.example\" redirect\nlocal-data: \"ad%[1]d.example A 127.0.0.1\"\n", "127.0.0.1"},
		{"include: ads", "local-data: \"ad%d.example A 0.0.0.0\"\n", "0.0.0.0"},
		{"conf-file=ads", "address=/ad%d.example/0.0.0.0\naddress=/ad%[1]d.example/::\n", `"null"`},
	} {
		var ads strings.Builder
		for i := range 1000 {
			fmt.Fprintf(&ads, c.line, i)
		}
		text, _ := imported(t, write(t, "a.conf", c.main, "ads", ads.String()))
		want(t, text, "lists: [ads]", "mode: "+c.mode, "!ad7.example")
	}
}

func TestAFileIsNoListIfPartOfItIsAViews(t *testing.T) {
	text := "server:\naccess-control-view: 192.168.9.0/24 kids\n"
	for i := range 1000 {
		text += fmt.Sprintf("local-zone: ad%d.example refuse\n", i)
	}
	got, _ := imported(t, write(t, "a.conf", text+"view:\nname: kids\nlocal-zone: games.example refuse"))
	want(t, got, "!lists:", "||ad7.example^")
}

func TestPiholesListsAndGroups(t *testing.T) {
	path := write(t, "pihole.toml", "[dns]\nhosts = ['192.168.1.5 nas.lan']\nupstreams = ['192.0.2.1']")
	db, err := sqlite3.Open(filepath.Join(filepath.Dir(path), "gravity.db"))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = db.Close() }()
	err = db.Exec(`
		CREATE TABLE "group" (id, enabled, name);
		INSERT INTO "group" VALUES (0, 1, 'Default'), (1, 1, 'kids'), (2, 0, 'idle');
		CREATE TABLE adlist (id, address, enabled, type);
		INSERT INTO adlist VALUES (1, 'https://l.example/ads', 1, 0), (2, 'https://l.example/off', 0, 0),
			(3, 'https://l.example/fine', 1, 1), (4, 'https://l.example/kids', 1, 0);
		CREATE TABLE adlist_by_group (adlist_id, group_id);
		INSERT INTO adlist_by_group VALUES (1, 0), (2, 0), (3, 0), (4, 1);
		CREATE TABLE domainlist (id, type, domain, enabled);
		INSERT INTO domainlist VALUES (1, 0, 'ok.example', 1), (2, 1, 'no.example', 1), (3, 3, '(\.|^)ads\.example$', 1),
			(4, 3, '^ad[0-9];querytype=!A', 1), (5, 3, '^x;invert', 1);
		CREATE TABLE domainlist_by_group (domainlist_id, group_id);
		INSERT INTO domainlist_by_group SELECT id, 0 FROM domainlist;
		CREATE TABLE client (id, ip);
		INSERT INTO client VALUES (1, '192.168.1.30'), (2, '192.168.1.40'), (3, 'aa:bb:cc:dd:ee:ff'), (4, '192.168.1.50');
		CREATE TABLE client_by_group (client_id, group_id);
		INSERT INTO client_by_group VALUES (1, 0), (1, 1), (2, 2), (3, 1), (4, 0)`)
	if err != nil {
		t.Fatal(err)
	}
	text, cfg := imported(t, path)
	want(t, text, `"@@|ok.example^"`, `"|no.example^"`, `"||ads.example^"`, `"/^ad[0-9]/$dnstype=~A"`, `left out: "^x;invert"`, `the client "aa:bb`)
	got := fmt.Sprint(cfg.Block.Lists, cfg.Block.AllowLists)
	for _, v := range cfg.Views {
		got += fmt.Sprint("\n", v.Name, v.Clients.Prefixes(), v.Block.Lists, len(v.Local.Records))
	}
	if got != "[https://l.example/ads] [https://l.example/fine]\n"+
		"Default+kids[192.168.1.30/32] [https://l.example/ads https://l.example/kids] 2\n"+
		"no group[192.168.1.40/32] [] 2" {
		t.Error(got)
	}
}

func TestFilesThatAreRefused(t *testing.T) {
	for _, c := range []struct{ name, text, problem string }{
		{"notes.txt", "hello there", "give --from"},
		{"dhcp", "config dnsmasq\n\toption domainneeded '1'", "/var/etc/dnsmasq.conf"},
		{"setupVars.conf", "PIHOLE_INTERFACE=eth0", "Pi-hole 5"},
		{"a.conf", "server:\nlocal-zone \"lan\" static", `a.conf:2: want an option and a colon`},
		{"a.conf", "server:\n\nlocal-data: \"a.lan A 192.0.2.1\nport: 53", "a.conf:3: local-data: a quotation mark is not closed"},
		{"a.conf", "server:\naccess-control: 10.0.0.0/8\nport: 53", "a.conf:2: access-control: a value is missing"},
		{"a.conf", "include: a.conf", "includes itself"},
		{"a.conf", "no-resolv\nport=0", "a.conf:2: port: port 0 turns DNS off"},
		{"a.conf", "no-resolv\nserver 192.0.2.1", "a.conf:2: want an option"},
		{"a.toml", "[dns]\n\nport = ", "a.toml:3: not valid TOML"},
		{"a.toml", "[dns]\nport = 1\nport = 2", "a.toml:3: dns.port: it is given twice"},
		{"a.toml", "[dns]\na = " + strings.Repeat("[", 1<<20), "a.toml:2: not valid TOML"},
		{"a.yaml", "dns:\n  port: [", "not valid YAML"},
		{"a.yaml", "dns:\n  port: 70000", "a.yaml:2: dns.port: want a port"},
	} {
		_, err := importer.Import(importer.Options{File: write(t, c.name, c.text)})
		want(t, fmt.Sprint(err), c.problem)
	}
}

func FuzzImport(f *testing.F) {
	for _, sample := range samples {
		text, _ := os.ReadFile(filepath.Join("testdata", sample))
		f.Add(string(text))
	}
	f.Fuzz(func(t *testing.T, text string) {
		result, err := importer.Import(importer.Options{File: write(t, "old", text), Interfaces: router})
		if err != nil {
			return
		}
		if _, err := (config.Sources{File: "result"}).WithText(result.YAML).Load(); err != nil {
			t.Fatalf("%v in:\n%s", err, result.YAML)
		}
	})
}
