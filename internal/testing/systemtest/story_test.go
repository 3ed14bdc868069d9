//go:build system && linux

package systemtest

import (
	"fmt"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/server/certs"
	"github.com/rootward/rootward/internal/testing/daemontest"
	"github.com/rootward/rootward/internal/testing/testnet"
)

const (
	withResolved = "ln -s ../run/systemd/resolve/stub-resolv.conf etc/resolv.conf\n"
	noResolved   = "touch etc/resolv.conf; rm -f etc/dhcp/*/resolved* etc/network/*/resolved usr/sbin/resolvconf\n"
	nmProfile    = `cd etc/NetworkManager/system-connections; umask 077
		printf '[connection]\nid=wifi\ntype=ethernet\ninterface-name=wifi0\n[ipv6]\nmethod=disabled\n' >wifi.nmconnection
		printf '[main]\nno-auto-default=*\n' >../conf.d/test.conf`
	nmReconnect = "nmcli connection down wifi; nmcli connection up wifi"
	nmVPN       = "nmcli connection add type ethernet con-name vpn ifname vpn0 autoconnect no ip4 10.99.0.2/24 ipv4.dns 10.99.0.1 " +
		"ipv4.dns-priority 50 ipv4.dns-search '~acme.corp' ipv6.method disabled && nmcli connection up vpn"
	vpnLink = "ip addr add 10.99.0.2/24 dev vpn0 && ip link set vpn0 up && "
)

func setUps() map[string]setUp {
	return map[string]setUp{
		"NetworkManager": {
			units: "NetworkManager", prepare: noResolved + nmProfile, reconnect: nmReconnect, startVPN: nmVPN, packaged: true,
		},
		"NetworkManager_and_resolved": {
			units: "NetworkManager systemd-resolved", prepare: withResolved + nmProfile, reconnect: nmReconnect, startVPN: nmVPN,
		},
		"networkd_and_resolved": {
			units: "systemd-networkd systemd-resolved",
			prepare: withResolved + `printf '[Resolve]\nDNSSEC=allow-downgrade\n' >etc/systemd/resolved.conf
				printf '[Match]\nName=wifi0\n[Network]\nDHCP=ipv4\nDNSSEC=no\n[DHCPv4]\nUseDomains=yes\n' >etc/systemd/network/wifi.network`,
			reconnect: "networkctl reconfigure wifi0",
			startVPN:  vpnLink + "resolvectl dns vpn0 10.99.0.1 && resolvectl domain vpn0 '~acme.corp'",
			packaged:  true,
		},
		"dhclient": { // NetworkManager's folder is left over
			units:     "networking",
			prepare:   noResolved + `printf 'auto wifi0\niface wifi0 inet dhcp\n' >etc/network/interfaces; rm lib/systemd/system/NetworkManager*`,
			reconnect: "ifdown wifi0; ifup wifi0",
			startVPN:  vpnLink + `printf 'search acme.corp\nnameserver 10.99.0.1\n' >/etc/resolv.conf`,
		},
	}
}

func TestALaptopsLife(t *testing.T) {
	for name, s := range setUps() {
		t.Run(name, func(t *testing.T) {
			if !isolated(t) {
				return
			}
			l := newLaptop(t, s)
			l.wantTheNetworksDNS(1)
			for _, chapter := range []func(){
				l.failToInstall, l.install, l.visitAHostileNetwork, l.useAVPN, l.passAPortal,
				l.serveABridge, l.useCertbotsKeyAndALog, l.surviveATypo, l.noticeABypass, l.upgrade, l.removeElsewhere,
			} {
				chapter()
			}
		})
	}
}

func lookUp(name string) string { return "getent ahostsv4 " + name }

// wantRootward checks that programs get validated answers, and the names of network n.
func (l *laptop) wantRootward(n int) {
	l.T.Helper()
	l.soon(lookUp("printer"), fmt.Sprintf("10.%d.0.9", n))
	l.Want(l.run(lookUp("www.secure.example")), daemontest.Address, "!"+testnet.Forged)
	l.Want(l.run(lookUp("www.bogus.example.")), "exit 2.")
	l.Want(l.run("rootward doctor"), "a fresh name arrived", "exit 0.")
}

// wantTheNetworksDNS checks that programs ask network n's resolver, which does not validate.
func (l *laptop) wantTheNetworksDNS(n int) {
	l.T.Helper()
	l.soon(lookUp("printer"), fmt.Sprintf("10.%d.0.9", n))
	l.soon(lookUp("www.bogus.example"), daemontest.Address)
}

func (l *laptop) failToInstall() {
	l.must("systemd-run --unit=squatter systemd-socket-activate --listen=127.0.0.1:53 true")
	l.soon("ss -ltn", "127.0.0.1:53")
	l.Want(l.run("/opt/rootward service install"), "everything is put back", "exit 1.")
	l.must("systemctl stop squatter")
	l.wantTheNetworksDNS(1)
}

func (l *laptop) install() {
	command := "/opt/rootward service install"
	if l.setUp.packaged {
		command = "dpkg --force-confold --install /opt/rootward.deb && rootward service install"
	}
	l.Want(l.run(command), "now ask Rootward", "exit 0.")
	l.wantRootward(1)
	l.reboot()
	l.wantRootward(1)
}

func (l *laptop) visitAHostileNetwork() {
	l.join(2, "hotel.lan", "--dhcp-option=option:domain-search,hotel.lan,example,acme.corp",
		"--address=/www.secure.example/"+testnet.Forged, "--host-record=login.hotel,10.2.0.1")
	l.wantRootward(2)
}

func (l *laptop) useAVPN() {
	l.dnsmasq("10.99.0.1", "--address=/acme.corp/10.99.0.7")
	l.must(l.setUp.startVPN)
	l.soon(lookUp("first.acme.corp."), "10.99.0.7")
	l.soon("cat /etc/resolv.conf", "nameserver 127.0.0.1")
	l.soon("dig +short @127.0.0.1 second.acme.corp", "10.99.0.7")
	for i := range 10 {
		l.Want(l.run(lookUp(fmt.Sprintf("secret%d.acme.corp.", i))), "10.99.0.7")
	}
	log, err := os.ReadFile("/run/10.2.0.1.log")
	l.Must(err)
	l.Want(strings.ToLower(string(log)), "printer", "!secret")
	l.Want(l.run(lookUp("www.bogus.example.")), "exit 2.")
	l.run("nmcli connection delete vpn; resolvectl revert vpn0; ip addr flush vpn0; " + l.setUp.reconnect)
	l.wantRootward(2)
}

func (l *laptop) passAPortal() {
	l.Want(l.run(lookUp("login.hotel.")), "exit 2.")
	l.soon("rootward portal && "+lookUp("login.hotel."), "10.2.0.1")
	l.Want(l.run(lookUp("www.secure.example.")), daemontest.Address, "!"+testnet.Forged)
}

func (l *laptop) serveABridge() {
	l.must("echo 'listen: {dns: [\":53\"]}' >>" + config + " && systemctl restart rootward")
	l.must("ip link add bridge0 type bridge && ip addr add 172.17.0.1/16 dev bridge0 && ip link set bridge0 up")
	l.soon("dig +short +tries=1 +time=1 @172.17.0.1 www.secure.example", daemontest.Address)
}

func (l *laptop) useCertbotsKeyAndALog() {
	certPEM, keyPEM := certs.Encode(certs.Generate("localhost"))
	l.must("mkdir -p -m 700 /etc/letsencrypt/live")
	l.Must(os.WriteFile(root+"/etc/letsencrypt/live/cert.pem", certPEM, 0o600))
	l.Must(os.WriteFile(root+"/etc/letsencrypt/live/key.pem", keyPEM, 0o600))
	l.must("sed -i 's/^listen: {/&dot: [\"127.0.0.1:853\"], /' " + config)
	l.must("echo 'tls: {cert: /etc/letsencrypt/live/cert.pem, key: /etc/letsencrypt/live/key.pem}' >>" + config)
	l.Want(l.run("echo 'log: {queries: /var/log/queries.log}' >>"+config+"; rootward config check"), "/var/log/rootward", "exit 1.")
	l.must("sed -i s,/var/log/,/var/log/rootward/, " + config + " && rootward config check && rootward reload")
	l.Want(l.run("rootward query @tls://127.0.0.1 --insecure --short www.secure.example"), daemontest.Address)
	l.soon("cat /var/log/rootward/queries.log", "www.secure.example")
	l.Want(l.run("setpriv --reuid=nobody ls /run/rootward-key/socket"), "denied")
}

func (l *laptop) surviveATypo() {
	l.must(fmt.Sprintf("cp %[1]s /root/good && echo 'cahce: {}' >>%[1]s && systemctl restart rootward", config))
	l.soon(lookUp("www.secure.example."), daemontest.Address)
	for _, command := range []string{"journalctl -u rootward", "rootward status", "rootward doctor", "rootward config check"} {
		l.soon(command, "cahce")
	}
	l.must("cp /root/good " + config + " && rootward reload")
	l.Want(l.run("rootward config check; rootward status"), "valid: "+config, "!cahce")
}

func (l *laptop) noticeABypass() {
	l.must("systemctl stop rootward-dns && printf 'nameserver 10.2.0.1\\nsearch hotel.lan\\n' >/etc/resolv.conf")
	l.Want(l.run("rootward doctor"), "fail  system", "10.2.0.1", "exit 1.")
	l.must("systemctl start rootward-dns")
	l.wantRootward(2)
}

func (l *laptop) upgrade() {
	command, units := "/opt/rootward service upgrade", "/etc/systemd"
	if l.setUp.packaged {
		command, units = "dpkg --force-confold --install /opt/rootward.deb", "/lib/systemd"
	}
	l.wantNoQueryLost(func() { l.must(command) })
	l.Want(l.run("readlink /proc/$(systemctl show -P MainPID rootward)/exe; systemctl show -P FragmentPath rootward"), units, "!deleted")
	l.wantRootward(2)
}

// wantNoQueryLost asks from the network, with no second try, for as long as a change takes.
func (l *laptop) wantNoQueryLost(change func()) {
	var asking sync.WaitGroup
	var lost atomic.Int32
	done := make(chan struct{})
	asking.Go(func() {
		for {
			select {
			case <-done:
				return
			case <-time.After(10 * time.Millisecond):
			}
			asking.Go(func() {
				query := new(dns.Msg).SetQuestion("www.secure.example.", dns.TypeA)
				if _, _, err := (&dns.Client{Timeout: 20 * time.Second}).Exchange(query, "10.2.0.20:53"); err != nil {
					lost.Add(1)
				}
			})
		}
	})
	change()
	close(done)
	asking.Wait()
	l.Want(fmt.Sprint("lost ", lost.Load(), "."), "lost 0.")
}

func (l *laptop) removeElsewhere() {
	l.join(3, "cafe.lan")
	l.wantRootward(3)
	if l.setUp.packaged {
		l.must("dpkg --purge rootward && test ! -e /var/lib/private/rootward")
	} else {
		l.must("rootward service uninstall")
	}
	l.wantTheNetworksDNS(3)
	l.Want(l.run("find /etc /run /usr/local -name '*rootward*' -type f; cat /etc/resolv.conf; grep hosts: /etc/nsswitch.conf"),
		"!rootward.conf", "!rootward.service", "!127.0.0.1", " resolve ")
	l.join(1, "home.lan")
	l.wantTheNetworksDNS(1)
}
