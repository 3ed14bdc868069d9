package config

import (
	"fmt"
	"testing"
)

func TestInterfacesAmongListenAddresses(t *testing.T) {
	for text, want := range map[string]string{
		"eth0": "eth0 53", "br-lan.10:54": "br-lan.10 54", "vEthernet (WSL):54": "vEthernet (WSL) 54", "localhost:54": " 54", "fe80::1": " 53",
		"127.0.0.1#54": " 54", "::1@54": " 54", "[::1]#54": " 54", "eth0@54": "eth0 54", "Ethernet #2": "Ethernet #2 53",
		"127.0.0.1:53#54": "bad", "127.0.0.1@eth0": "bad", "127.0.0.1#": "bad",
		"eth0:": "bad", "eth0:x": "bad", "eth0:70000": "bad", "fe80:::1": "bad", "dns.example": "bad", "10.0.0": "bad", "53": "bad",
	} {
		var a ListenAddress
		got := "bad"
		if a.UnmarshalText([]byte(text)) == nil {
			got = fmt.Sprint(a.Interface, " ", a.Port(53))
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}
