package upgrade

import (
	"encoding/binary"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

// SVCB keys (RFC 9460 §14.3.2).
const (
	keyMandatory = 0
	keyALPN      = 1
	keyPort      = 3
	keyECH       = 5
	keyIPv6Hint  = 6
	keyWeights   = 12 // "oots"
)

// parseSignal reads the SVCB set of a server. Records that lead to another host are passed over.
func parseSignal(records wire.Records, server wire.Name) (a cache.AuthServer) {
	for rdata := range records.All {
		if len(rdata) < 3 || binary.BigEndian.Uint16(rdata) == 0 {
			continue
		}
		if target, params, ok := wire.ReadName(rdata[2:]); ok && (target == wire.Root || target == server) {
			addService(&a, params) // SVCB parameters are laid out as EDNS options are
		}
	}
	return a
}

func isSupportedKey(key uint16) bool {
	if key == keyECH {
		return false
	}
	return key <= keyIPv6Hint || key == keyWeights
}

func addService(a *cache.AuthServer, params wire.Options) {
	mandatory, _ := params.Get(keyMandatory)
	for ; len(mandatory) >= 2; mandatory = mandatory[2:] {
		if !isSupportedKey(binary.BigEndian.Uint16(mandatory)) {
			return
		}
	}
	var offered cache.Weights
	for alpn, _ := params.Get(keyALPN); len(alpn) > 0 && int(alpn[0]) < len(alpn); alpn = alpn[1+int(alpn[0]):] {
		setWeight(&offered, string(alpn[1:1+int(alpn[0])]), 100)
	}
	if list, weighted := params.Get(keyWeights); weighted {
		weights, ok := parseOOTS(list)
		if !ok {
			return
		}
		offered = cache.Weights{DoT: min(offered.DoT, weights.DoT), DoQ: min(offered.DoQ, weights.DoQ)}
	}
	var port uint16
	if data, _ := params.Get(keyPort); len(data) == 2 {
		port = binary.BigEndian.Uint16(data)
	}
	if offered.DoT > a.Weights.DoT {
		a.Weights.DoT = offered.DoT
		a.PortDoT = port
	}
	if offered.DoQ > a.Weights.DoQ {
		a.Weights.DoQ = offered.DoQ
		a.PortDoQ = port
	}
}

// parseOOTS reads a list of a length byte, a protocol's name and a weight from 0 to 100.
func parseOOTS(list []byte) (w cache.Weights, ok bool) {
	for len(list) > 0 {
		end := 1 + int(list[0])
		if end >= len(list) || list[end] > 100 {
			return w, false
		}
		setWeight(&w, string(list[1:end]), list[end])
		list = list[end+1:]
	}
	return w, true
}
