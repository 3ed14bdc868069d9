package upgrade

import (
	"testing"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/wire"
)

const ns1 wire.Name = "\x03ns1\x01a\x07example\x00"

// params are the values of an SVCB record's keys.
type params map[uint16]string

// service returns the data of an SVCB record of priority 1.
func service(target wire.Name, values params) []byte {
	rdata := wire.Options("\x00\x01" + target)
	for key := range uint16(keyWeights + 1) {
		if value, ok := values[key]; ok {
			rdata = rdata.Add(key, []byte(value))
		}
	}
	return rdata
}

func TestWhatOneRecordOffers(t *testing.T) {
	const dot, both = "\x03dot", "\x03dot\x03doq"
	own := func(values params) []byte { return service(wire.Root, values) }
	for rule, c := range map[string]struct {
		rdata    []byte
		dot, doq uint8
	}{
		"each protocol named":               {own(params{keyALPN: "\x02h2" + both}), 100, 100},
		"only those named":                  {own(params{keyALPN: "\x03doq"}), 0, 100},
		"up to one that is cut off":         {own(params{keyALPN: dot + "\x04doq"}), 100, 0},
		"the server by its name":            {service(ns1, params{keyALPN: dot}), 100, 0},
		"another host":                      {service(wire.MustName("other"), params{keyALPN: dot}), 0, 0},
		"an alias":                          {append([]byte{0, 0}, own(params{keyALPN: dot})[2:]...), 0, 0},
		"a stump":                           {[]byte{1}, 0, 0},
		"a name that is cut off":            {[]byte{0, 1, 9}, 0, 0},
		"weights":                           {own(params{keyALPN: both, keyWeights: "\x03doq\x1e\x04do53\x05\x03dot\x64"}), 100, 30},
		"no weight is none":                 {own(params{keyALPN: both, keyWeights: "\x03doq\x1e"}), 0, 30},
		"a weight offers nothing by itself": {own(params{keyALPN: dot, keyWeights: "\x03doq\x1e\x03dot\x1e"}), 30, 0},
		"a weight above 100":                {own(params{keyALPN: both, keyWeights: "\x03doq\x1e\x03dot\x65"}), 0, 0},
		"weights that are cut off":          {own(params{keyALPN: both, keyWeights: "\x03doq\x1e\x03dot"}), 0, 0},
		"mandatory keys that we know":       {own(params{keyMandatory: "\x00\x01\x00\x06\x00\x0c", keyALPN: dot}), 100, 0},
		"mandatory ECH":                     {own(params{keyMandatory: "\x00\x01\x00\x05", keyALPN: dot}), 0, 0},
		"a mandatory key that we do not":    {own(params{keyMandatory: "\x00\x07", keyALPN: dot}), 0, 0},
	} {
		got := parseSignal(wire.Records(nil).Add(c.rdata), ns1)
		if want := (cache.AuthServer{Weights: cache.Weights{DoT: c.dot, DoQ: c.doq}}); got != want {
			t.Errorf("%s: got %+v", rule, got)
		}
	}
}

func TestEachProtocolHasThePortOfTheRecordThatWeighsItMost(t *testing.T) {
	var records wire.Records
	for _, values := range []params{
		{keyALPN: "\x03dot\x03doq", keyPort: "\x00\x01", keyWeights: "\x03dot\x01\x03doq\x01"},
		{keyALPN: "\x03dot", keyPort: "\x00\x02"},
		{keyALPN: "\x03doq", keyPort: "\x00\x03"},
		{keyALPN: "\x03dot\x03doq", keyPort: "\x04"},
	} {
		records = records.Add(service(wire.Root, values))
	}
	want := cache.AuthServer{Weights: cache.Weights{DoT: 100, DoQ: 100}, PortDoT: 2, PortDoQ: 3}
	if got := parseSignal(records, ns1); got != want {
		t.Errorf("got %+v", got)
	}
}
