package config

import (
	"net/netip"
	"strings"
	"testing"
)

func TestAProxyProtocolThatCouldNotWorkIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"listen: {proxy_protocol: 127.0.0.1}":                                    "proxies, which is empty",
		"listen: {proxy_protocol: '127.0.0.1:54'}\nproxies: loopback":            "neither listen.dns nor listen.dot",
		"listen: {doh: ':443', proxy_protocol: ':443'}\nproxies: loopback":       "neither listen.dns nor listen.dot",
		"listen: {dns: ':53', proxy_protocol: '10.0.0.1:53'}\nproxies: loopback": "neither listen.dns nor listen.dot",
		"listen: {dns: ':0', proxy_protocol: ':0'}\nproxies: loopback":           "needs a fixed port",
	} {
		if _, err := load(t, text, Sources{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestWhichListenersTakeTheProxyProtocol(t *testing.T) {
	const text = "listen: {dns: '10.0.0.1:54', dot: 10.0.0.2, proxy_protocol: [':54', 10.0.0.2]}\nproxies: loopback"
	cfg, err := load(t, text, Sources{})
	if err != nil {
		t.Fatal(err)
	}
	for listener, want := range map[string]bool{
		"10.0.0.1:54": true, "[::]:54": true, "10.0.0.2:853": true, "10.0.0.2:53": true,
		"10.0.0.1:53": false, "10.0.0.2:55": false, "0.0.0.0:853": false,
	} {
		if cfg.Listen.Proxied().Covers(netip.MustParseAddrPort(listener)) != want {
			t.Errorf("%s: want %v", listener, want)
		}
	}
}

func TestABlankAddressTakesTheProxyProtocolNowhere(t *testing.T) {
	cfg, err := load(t, "listen: {proxy_protocol: ['']}\nproxies: loopback", Sources{})
	if err != nil || cfg.Listen.Proxied() != nil {
		t.Errorf("got %v, %v", cfg, err)
	}
}

func TestAnInterfaceCanTakeTheProxyProtocol(t *testing.T) {
	const listen = "proxies: loopback\nlisten: {dns: 'eth0:54', proxy_protocol: "
	if _, err := load(t, listen+"':54'}", Sources{}); err != nil {
		t.Error(err)
	}
	if _, err := load(t, listen+"':55'}", Sources{}); err == nil {
		t.Error("a port on which the interface does not listen was taken")
	}
}
