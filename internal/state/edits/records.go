package edits

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/live"
	"github.com/rootward/rootward/internal/policy/local"
	"github.com/rootward/rootward/internal/policy/names"
	"github.com/rootward/rootward/internal/policy/zonefile"
	"github.com/rootward/rootward/internal/state/jsonstore"
	"github.com/rootward/rootward/internal/state/statedir"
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
	r.respell(&parsed.RRset)
	r.TTL = &parsed.RRset.TTL
	if _, err := local.FromRecords([]zonefile.Record{parsed}); err != nil {
		return invalid("%v", err)
	}
	return nil
}

func (r *Record) respell(as *wire.RRset) {
	r.Name = as.Name.String()
	r.Type = as.Type.String()
	r.Data = as.Texts()[0]
}

// recordData is the records as local data.
type recordData struct {
	own      *local.Data
	pointers *local.Data // the PTR records that the addresses imply
	// incomplete says that the stored records could not be compiled, so that this has none of them.
	incomplete bool
}

func parseAll(written []Record) (all []zonefile.Record, err error) {
	all = make([]zonefile.Record, len(written))
	for i := range written {
		all[i], err = written[i].parse()
		if err != nil {
			return nil, err
		}
	}
	return all, nil
}

// compile also respells the records, since edits find them by their text, and a person may have written the file.
func (rs *records) compile() (*recordData, error) {
	all, err := parseAll(rs.Records)
	if err != nil {
		return nil, err
	}
	for i := range all {
		rs.Records[i].respell(&all[i].RRset)
	}
	own, err := local.FromRecords(all)
	if err != nil {
		return nil, err
	}
	return &recordData{own: own, pointers: local.PointersFor(all)}, nil
}

// openRecords reads the records into s.
func (s *Store) openRecords(dir statedir.Dir, replies *cache.Replies) error {
	file, rs, changes, err := jsonstore.OpenPatched[records, recordChanges](dir, "records.json", fileVersion)
	rs = changes.applyTo(rs)
	data, compileErr := rs.compile()
	if compileErr != nil {
		data, _ = new(records).compile()
		data.incomplete = true
	}
	s.recordsFile = file
	s.recordChanges = changes
	s.records.Store(&rs)
	s.data = live.NewValue(replies, data)
	return errors.Join(err, compileErr)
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
	err := s.changeRecords(func(rs *records) (edit recordEdit, err error) {
		for _, other := range rs.Records {
			if other.ID != r.ID && other.Name == r.Name && other.Type == r.Type && other.Data == r.Data {
				return edit, refusal{ErrConflict, fmt.Sprint("that is record ", other.ID, " already")}
			}
		}
		if r.ID == 0 {
			rs.LastID++
			r.ID = rs.LastID
			rs.Records = append(rs.Records, r)
			return recordEdit{added: []Record{r}}, nil
		}
		i, err := rs.find(r.ID)
		if err == nil {
			edit = recordEdit{removed: []Record{rs.Records[i]}, added: []Record{r}}
			rs.Records[i] = r
		}
		return edit, err
	})
	return r, err
}

// DeleteRecord removes a record and returns it.
func (s *Store) DeleteRecord(id int) (removed Record, err error) {
	err = s.changeRecords(func(rs *records) (recordEdit, error) {
		i, err := rs.find(id)
		if err == nil {
			removed = rs.Records[i]
			rs.Records = slices.Delete(rs.Records, i, i+1)
		}
		return recordEdit{removed: []Record{removed}}, err
	})
	return removed, err
}

// DeleteRecords removes and returns the records with like's name, and with its type and data where those are given.
func (s *Store) DeleteRecords(like Record) (removed []Record, err error) {
	if err := like.normalisePattern(); err != nil {
		return nil, err
	}
	err = s.changeRecords(func(rs *records) (recordEdit, error) {
		rs.Records = slices.DeleteFunc(rs.Records, func(r Record) bool {
			matches := r.Name == like.Name && r.Type == cmp.Or(like.Type, r.Type) && r.Data == cmp.Or(like.Data, r.Data)
			if matches {
				removed = append(removed, r)
			}
			return matches
		})
		if removed == nil {
			pattern := strings.TrimSpace(like.Name + " " + like.Type + " " + like.Data)
			return recordEdit{}, refusal{ErrNotFound, "no record that was added by hand matches " + pattern}
		}
		return recordEdit{removed: removed}, nil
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

func (s *Store) changeRecords(change func(*records) (recordEdit, error)) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	next := *s.records.Load()
	next.Records = append(make([]Record, 0, len(next.Records)+1), next.Records...)
	edit, err := change(&next)
	if err != nil {
		return err
	}
	if len(next.Records) > maxRecords {
		return invalid("there may be %d records; put more in a zone file", maxRecords)
	}
	data, err := s.compileAfter(edit, &next)
	if err != nil {
		return refusal{ErrConflict, err.Error()}
	}
	if err := s.saveRecords(edit, next); err != nil {
		return err
	}
	s.records.Store(&next)
	s.data.Store(data)
	return nil
}

func (s *Store) compileAfter(edit recordEdit, next *records) (*recordData, error) {
	if s.data.Load().incomplete {
		return next.compile()
	}
	return s.data.Load().after(edit, next.Records)
}

func (s *Store) saveRecords(edit recordEdit, next records) error {
	changes := s.recordChanges.with(edit, next.LastID)
	if !isWorthAPatch(len(changes.Records), len(next.Records)) || !s.recordsFile.CanPatch() {
		return s.saveAllRecords(next)
	}
	if err := s.recordsFile.SavePatch(changes); err != nil {
		return err
	}
	s.recordChanges = changes
	return nil
}

func (s *Store) saveAllRecords(rs records) error {
	if err := s.recordsFile.Save(rs); err != nil {
		return err
	}
	s.recordChanges = recordChanges{}
	return nil
}
