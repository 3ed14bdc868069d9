package edits

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/rootward/rootward/internal/policy/local"
	"github.com/rootward/rootward/internal/policy/names"
	"github.com/rootward/rootward/internal/policy/zonefile"
	"github.com/rootward/rootward/wire"
)

const (
	maxRecords = 100_000
	defaultTTL = 60
)

// Record is a local record.
type Record struct {
	ID   int    `json:"id"`
	Name string `json:"name"`
	Type string `json:"type"`
	// TTL is 60 if it is left out.
	TTL *uint32 `json:"ttl"`
	// Data is in zone-file syntax.
	Data   string  `json:"data"`
	Weight *uint32 `json:"weight,omitempty"`
}

type records struct {
	LastID  int      `json:"last_id"`
	Records []Record `json:"records"`
}

func (r *Record) parse() (zonefile.Record, error) {
	name, badName := names.Parse(r.Name)
	t, badType := wire.ParseType(r.Type)
	if err := cmp.Or(badName, badType); err != nil {
		return zonefile.Record{}, invalid("%v", err)
	}
	ttl := uint32(defaultTTL)
	if r.TTL != nil {
		ttl = *r.TTL
	}
	parsed, err := zonefile.One(fmt.Sprintf(". %d %s %s", ttl, t, r.Data))
	if err != nil || strings.ContainsAny(r.Data, "\r\n") {
		return parsed, invalid("%.80q is not the data of a record of type %s%s", r.Data, t, exampleOf(t))
	}
	parsed.RRset.Name = name
	parsed.Comment = ""
	if r.Weight != nil {
		parsed.Comment = fmt.Sprint("; weight=", *r.Weight)
	}
	return parsed, nil
}

func exampleOf(t wire.Type) string {
	examples := map[string]string{
		"A":     "192.168.1.5",
		"AAAA":  "fd00::5",
		"CNAME": "nas.lan",
		"PTR":   "nas.lan",
		"MX":    "10 mail.lan",
		"SRV":   "0 0 443 nas.lan",
	}
	if example, found := examples[t.String()]; found {
		return ", such as " + example
	}
	return ", as a zone file has it"
}

// normalise writes each field in its one usual form, so that equal records compare equal.
func (r *Record) normalise() error {
	parsed, err := r.parse()
	if err != nil {
		return err
	}
	r.Name = parsed.RRset.Name.String()
	r.Type = parsed.RRset.Type.String()
	r.TTL = &parsed.RRset.TTL
	r.Data = parsed.RRset.Texts()[0]
	if _, err := local.FromRecords([]zonefile.Record{parsed}); err != nil {
		return invalid("%v", err)
	}
	return nil
}

// recordData is the records as local data.
type recordData struct {
	own      *local.Data
	pointers *local.Data // the PTR records that the addresses imply
}

func (rs *records) compile() (*recordData, error) {
	all := make([]zonefile.Record, len(rs.Records))
	for i := range rs.Records {
		parsed, err := rs.Records[i].parse()
		if err != nil {
			return nil, err
		}
		all[i] = parsed
	}
	own, err := local.FromRecords(all)
	if err != nil {
		return nil, err
	}
	return &recordData{own: own, pointers: local.PointersFor(all)}, nil
}

// Records returns all records, the oldest first. Do not change them.
func (s *Store) Records() []Record { return s.records.Load().Records }

// Data returns them as local data.
func (s *Store) Data() *local.Data { return s.data.Load().own }

// Pointers returns a PTR record for each of their addresses.
func (s *Store) Pointers() *local.Data { return s.data.Load().pointers }

// Record returns one record.
func (s *Store) Record(id int) (Record, error) {
	rs := s.records.Load()
	i, err := rs.find(id)
	if err != nil {
		return Record{}, err
	}
	return rs.Records[i], nil
}

func (rs *records) find(id int) (int, error) {
	if i := slices.IndexFunc(rs.Records, func(r Record) bool { return r.ID == id }); i >= 0 {
		return i, nil
	}
	return 0, notFound(fmt.Sprint("record ", id))
}

// PutRecord replaces the record with r's ID, or if that is 0 adds one.
func (s *Store) PutRecord(r Record) (Record, error) {
	if strings.Contains(r.Name, "://") {
		return r, invalid("a record belongs to a name, not to a URL such as %.80q", r.Name)
	}
	if err := r.normalise(); err != nil {
		return r, err
	}
	err := s.changeRecords(func(rs *records) error {
		for _, other := range rs.Records {
			if other.ID != r.ID && other.Name == r.Name && other.Type == r.Type && other.Data == r.Data {
				return refusal{ErrConflict, fmt.Sprint("that is record ", other.ID, " already")}
			}
		}
		if r.ID == 0 {
			rs.LastID++
			r.ID = rs.LastID
			rs.Records = append(rs.Records, Record{ID: rs.LastID})
		}
		i, err := rs.find(r.ID)
		if err == nil {
			rs.Records[i] = r
		}
		return err
	})
	return r, err
}

// DeleteRecord removes a record and returns it.
func (s *Store) DeleteRecord(id int) (removed Record, err error) {
	err = s.changeRecords(func(rs *records) error {
		i, err := rs.find(id)
		if err == nil {
			removed = rs.Records[i]
			rs.Records = slices.Delete(rs.Records, i, i+1)
		}
		return err
	})
	return removed, err
}

// DeleteRecords removes and returns the records with like's name, and with its type and data where those are given.
func (s *Store) DeleteRecords(like Record) (removed []Record, err error) {
	if err := like.normalisePattern(); err != nil {
		return nil, err
	}
	err = s.changeRecords(func(rs *records) error {
		rs.Records = slices.DeleteFunc(rs.Records, func(r Record) bool {
			matches := r.Name == like.Name && r.Type == cmp.Or(like.Type, r.Type) && r.Data == cmp.Or(like.Data, r.Data)
			if matches {
				removed = append(removed, r)
			}
			return matches
		})
		if removed == nil {
			pattern := strings.TrimSpace(like.Name + " " + like.Type + " " + like.Data)
			return refusal{ErrNotFound, "no record that was added by hand matches " + pattern}
		}
		return nil
	})
	return removed, err
}

// normalisePattern is normalise for a record that may lack its data, or its type and data.
func (r *Record) normalisePattern() error {
	if r.Data != "" {
		return r.normalise()
	}
	name, err := names.Parse(r.Name)
	if err != nil {
		return invalid("%v", err)
	}
	r.Name = name.String()
	if r.Type == "" {
		return nil
	}
	t, err := wire.ParseType(r.Type)
	if err != nil {
		return invalid("%v", err)
	}
	r.Type = t.String()
	return nil
}

func (s *Store) changeRecords(edit func(*records) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	next := *s.records.Load()
	next.Records = slices.Clone(next.Records)
	if err := edit(&next); err != nil {
		return err
	}
	if len(next.Records) > maxRecords {
		return invalid("there may be %d records; put more in a zone file", maxRecords)
	}
	data, err := next.compile()
	if err != nil {
		return refusal{ErrConflict, err.Error()}
	}
	if err := s.recordsFile.Save(next); err != nil {
		return err
	}
	s.records.Store(&next)
	s.data.Store(data)
	return nil
}
