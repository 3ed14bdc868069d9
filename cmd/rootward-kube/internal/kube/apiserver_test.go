package kube

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"path"
	"slices"
	"strconv"
	"sync"

	core "k8s.io/api/core/v1"
	meta "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
)

type object interface {
	meta.Object
	runtime.Object
}

type event struct {
	Type   string          `json:"type"`
	Object json.RawMessage `json:"object"`

	resource string
}

// apiServer speaks list and watch. An event's resource version is its place in the history, from 1.
type apiServer struct {
	streamsLists bool // it knows sendInitialEvents

	mu        sync.Mutex
	history   []event
	current   map[string]map[string]json.RawMessage
	compacted int
	away      bool
	drops     int
	expired   int
	wake      chan struct{}
}

func newAPIServer(streamsLists bool) *apiServer {
	return &apiServer{
		streamsLists: streamsLists,
		wake:         make(chan struct{}),
		current:      map[string]map[string]json.RawMessage{"services": {}, "endpointslices": {}},
	}
}

func typeOf(resource string) meta.TypeMeta {
	if resource == "services" {
		return meta.TypeMeta{APIVersion: "v1", Kind: "Service"}
	}
	return meta.TypeMeta{APIVersion: "discovery.k8s.io/v1", Kind: "EndpointSlice"}
}

func (s *apiServer) do(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
	close(s.wake)
	s.wake = make(chan struct{})
}

func (s *apiServer) send(kind string, objects ...object) {
	s.do(func() {
		for _, o := range objects {
			resource := "endpointslices"
			if _, ok := o.(*core.Service); ok {
				resource = "services"
			}
			o.GetObjectKind().SetGroupVersionKind(new(typeOf(resource)).GroupVersionKind())
			o.SetResourceVersion(strconv.Itoa(len(s.history) + 1))
			raw, _ := json.Marshal(o)
			s.history = append(s.history, event{kind, raw, resource})
			s.current[resource][o.GetName()] = raw
			if kind == "DELETED" {
				delete(s.current[resource], o.GetName())
			}
		}
	})
}

const endOfInitialEvents = `{"type":"BOOKMARK","object":{"apiVersion":%q,"kind":%q,` +
	`"metadata":{"resourceVersion":"%d","annotations":{"k8s.io/initial-events-end":"true"}}}}`

func (s *apiServer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	resource, params := path.Base(r.URL.Path), r.URL.Query()
	s.mu.Lock()
	away, version, items := s.away, len(s.history), slices.Collect(maps.Values(s.current[resource]))
	s.mu.Unlock()
	w.Header().Set("Content-Type", "application/json")
	t, out := typeOf(resource), json.NewEncoder(w)
	switch initial := params.Get("sendInitialEvents") == "true"; {
	case r.Header.Get("Authorization") != "Bearer token":
		w.WriteHeader(http.StatusUnauthorized)
	case away:
		w.WriteHeader(http.StatusServiceUnavailable)
	case initial && !s.streamsLists:
		w.WriteHeader(http.StatusUnprocessableEntity)
	case initial:
		for _, item := range items {
			_ = out.Encode(event{Type: "ADDED", Object: item})
		}
		fmt.Fprintf(w, endOfInitialEvents, t.APIVersion, t.Kind, version)
		s.watch(w, r, resource, version)
	case params.Has("watch"):
		version, _ = strconv.Atoi(params.Get("resourceVersion"))
		s.watch(w, r, resource, version)
	default:
		list, _ := json.Marshal(items)
		fmt.Fprintf(w, `{"apiVersion":%q,"kind":"%sList","metadata":{"resourceVersion":"%d"},"items":%s}`, t.APIVersion, t.Kind, version, list)
	}
}

func (s *apiServer) watch(w http.ResponseWriter, r *http.Request, resource string, version int) {
	for drops := -1; ; {
		s.mu.Lock()
		if drops < 0 {
			drops = s.drops
		}
		news, wake, dropped, expired := s.history[version:], s.wake, s.drops > drops, version < s.compacted
		if expired && !dropped {
			s.expired++
		}
		s.mu.Unlock()
		if dropped {
			panic(http.ErrAbortHandler)
		} else if expired {
			fmt.Fprint(w, `{"type":"ERROR","object":{"apiVersion":"v1","kind":"Status","status":"Failure","reason":"Expired","code":410}}`)
			return
		}
		for _, e := range news {
			version++
			if e.resource == resource {
				_ = json.NewEncoder(w).Encode(e)
			}
		}
		_ = http.NewResponseController(w).Flush()
		select {
		case <-wake:
		case <-r.Context().Done():
			return
		}
	}
}
