package wire

import (
	"encoding/json"
	"testing"
)

type marks struct {
	Verdicts  [5]Security
	Protocols [Protocols]Protocol
}

func TestMarksSurviveAsText(t *testing.T) {
	const text = `{"Verdicts":["unchecked","insecure","secure","bogus","indeterminate"],"Protocols":["udp","tcp","dot","doh","doq"]}`
	want := marks{[5]Security{Unchecked, Insecure, Secure, Bogus, Indeterminate}, [Protocols]Protocol{UDP, TCP, DoT, DoH, DoQ}}
	if got, err := json.Marshal(want); string(got) != text {
		t.Errorf("wrote %s, %v", got, err)
	}
	var got marks
	if err := json.Unmarshal([]byte(text), &got); got != want {
		t.Errorf("read %v, %v", got, err)
	}
}

func TestUnknownMarksAreShownButNotRead(t *testing.T) {
	security, protocol := Indeterminate+1, Protocol(Protocols)
	if security.String() != "unknown" || protocol.String() != "unknown" {
		t.Errorf("got %s and %s", security, protocol)
	}
	if security.UnmarshalText([]byte("unknown")) == nil || protocol.UnmarshalText([]byte("unknown")) == nil {
		t.Error("an unknown name was read")
	}
}

func TestOnlyProtocolsOverTLSAreEncrypted(t *testing.T) {
	for p, want := range map[Protocol]bool{UDP: false, TCP: false, DoT: true, DoH: true, DoQ: true} {
		if p.Encrypted() != want {
			t.Errorf("%s: want %t", p, want)
		}
	}
}
