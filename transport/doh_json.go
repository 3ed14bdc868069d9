package transport

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/rootward/rootward/wire"
)

// queryFromForm builds the query for ?name=&type=&do=&cd=.
func queryFromForm(values url.Values) ([]byte, *refusal) {
	name, badName := wire.ParseIDN(values.Get("name"))
	t, badType := wire.ParseType(cmp.Or(values.Get("type"), "A"))
	if err := cmp.Or(badName, badType); err != nil {
		return nil, &refusal{http.StatusBadRequest, err.Error()}
	}
	on := func(key string) bool { return values.Get(key) == "1" || strings.EqualFold(values.Get(key), "true") }
	m := wire.Message{
		Flags:    wire.RD | wire.AD,
		Question: wire.Question{Name: name, Type: t},
		EDNS:     wire.EDNS{Present: true, Size: wire.UDPSize, DO: on("do")},
	}
	if on("cd") {
		m.Flags |= wire.CD
	}
	return m.Append(nil), nil
}

type jsonQuestion struct {
	Name string `json:"name"`
	Type uint16 `json:"type"`
}

type jsonRecord struct {
	Name string `json:"name"`
	Type uint16 `json:"type"`
	TTL  uint32 `json:"TTL"`
	Data string `json:"data"`
}

type jsonReply struct {
	Status             uint16
	TC, RD, RA, AD, CD bool
	Question           []jsonQuestion
	Answer             []jsonRecord `json:",omitempty"`
	Authority          []jsonRecord `json:",omitempty"`
	Additional         []jsonRecord `json:",omitempty"`
	Comment            string       `json:",omitempty"`
}

// maxJSONNames bounds the owner names of a reply, which JSON spells out for every record.
const maxJSONNames = 128 << 10

// JSON renders a reply in the application/dns-json form. One that cannot be
// parsed, or whose records' names add up to over 128 KiB, comes out as SERVFAIL.
func JSON(reply []byte) []byte {
	m, err := wire.Parse(reply)
	if err != nil {
		m = &wire.Message{Rcode: wire.ServFail}
	} else if namesLen(m) > maxJSONNames {
		tooLarge := wire.Errorf(wire.CodeOther, "the answer is too large for JSON; ask for "+typeMessage)
		why := wire.Options(nil).AddError(tooLarge)
		m = &wire.Message{Rcode: wire.ServFail, Question: m.Question, EDNS: wire.EDNS{Options: why}}
	}
	out := jsonReply{
		Status:     uint16(m.Rcode),
		TC:         m.Flags.Has(wire.TC),
		RD:         m.Flags.Has(wire.RD),
		RA:         m.Flags.Has(wire.RA),
		AD:         m.Flags.Has(wire.AD),
		CD:         m.Flags.Has(wire.CD),
		Question:   []jsonQuestion{{Name: m.Question.Name.String(), Type: uint16(m.Question.Type)}},
		Answer:     jsonRecords(m.Answer),
		Authority:  jsonRecords(m.Authority),
		Additional: jsonRecords(m.Additional),
	}
	if e := m.EDNS.Options.ExtendedError(); e != nil {
		out.Comment = fmt.Sprintf("EDE(%d): %s", e.Code, e.Text)
	}
	text, _ := json.Marshal(out) // only strings, numbers and booleans
	return append(text, '\n')
}

func namesLen(m *wire.Message) (n int) {
	for _, set := range slices.Concat(m.Answer, m.Authority, m.Additional) {
		n += len(set.Name) * (set.Data.Count() + set.Sigs.Count())
	}
	return n
}

func jsonRecords(sets []wire.RRset) (records []jsonRecord) {
	for _, set := range sets {
		for _, part := range [...]wire.RRset{set, set.Signatures()} {
			for _, data := range part.Texts() {
				records = append(records, jsonRecord{
					Name: part.Name.String(),
					Type: uint16(part.Type),
					TTL:  part.TTL,
					Data: data,
				})
			}
		}
	}
	return records
}
