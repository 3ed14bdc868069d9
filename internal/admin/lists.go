package admin

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/rootward/rootward/internal/policy/catalogue"
	"github.com/rootward/rootward/internal/state/edits"
)

// downloadWait is how long a reply waits for a list. A slower download goes on without it.
const downloadWait = 20 * time.Second

// ListSwitch is the body of a request to switch a list off or on.
type ListSwitch struct {
	Enabled *bool `json:"enabled"`
}

// newList is an edits.AddedList that is switched on unless it says otherwise.
type newList struct {
	URL     string       `json:"url"`
	Kind    edits.Action `json:"kind"`
	View    string       `json:"view"`
	Enabled *bool        `json:"enabled"`
}

func (s *Server) listLists(*http.Request) ([]catalogue.List, error) {
	return s.daemon.Catalogue().Lists(), nil
}

func (s *Server) addList(r *http.Request) (catalogue.List, error) {
	list, err := s.readNewList(r)
	if err != nil {
		return catalogue.List{}, err
	}
	for _, known := range s.daemon.Catalogue().Lists() {
		if known.Place == list.URL {
			return catalogue.List{}, alreadyThere(&known)
		}
	}
	if err := s.daemon.Edits().AddList(list); err != nil {
		return catalogue.List{}, err
	}
	return s.awaitList(r.Context(), catalogue.AddedID(list))
}

func alreadyThere(list *catalogue.List) error {
	if !list.Enabled {
		return fail(http.StatusConflict, "%s is there already, and switched off", list.Name)
	}
	return fail(http.StatusConflict, "%s is there already, for view %s", list.Name, strings.Join(list.Views, ", "))
}

func (s *Server) readNewList(r *http.Request) (edits.AddedList, error) {
	body, err := readJSON[newList](r)
	if err != nil {
		return edits.AddedList{}, err
	}
	view, err := s.knownView(body.View)
	if err != nil {
		return edits.AddedList{}, err
	}
	enabled := body.Enabled == nil || *body.Enabled
	return edits.AddedList{URL: body.URL, Kind: body.Kind, View: view, Enabled: enabled}.Normalised()
}

func (s *Server) switchList(r *http.Request) (catalogue.List, error) {
	list, err := s.findList(r.PathValue("id"))
	if err != nil {
		return list, err
	}
	body, err := readJSON[ListSwitch](r)
	if err != nil {
		return list, err
	}
	store := s.daemon.Edits()
	switch {
	case body.Enabled == nil:
		err = fail(http.StatusBadRequest, "enabled is required, and must be true or false")
	case list.Origin == catalogue.API:
		err = store.ChangeList(list.Place, func(added *edits.AddedList) { added.Enabled = *body.Enabled })
	case *body.Enabled:
		err = store.SwitchOn(list.ID)
	default:
		err = store.SwitchOff(list.ID)
	}
	if err != nil {
		return list, err
	}
	return s.findList(list.ID)
}

func (s *Server) refreshList(r *http.Request) (catalogue.List, error) {
	list, err := s.findList(r.PathValue("id"))
	switch {
	case err != nil:
		return list, err
	case list.Source != catalogue.URL:
		return list, fail(http.StatusConflict, "%s is not downloaded; Rootward follows its changes unasked", list.Name)
	case !list.Enabled:
		return list, fail(http.StatusConflict, "%s is switched off", list.Name)
	}
	s.daemon.Catalogue().Refresh(list.ID)
	return s.awaitList(r.Context(), list.ID)
}

func (s *Server) removeList(r *http.Request) (edits.AddedList, error) {
	list, err := s.findList(r.PathValue("id"))
	if err != nil {
		return edits.AddedList{}, err
	}
	if list.Origin != catalogue.API {
		const format = "%s is in the configuration; remove it there, or switch it off"
		return edits.AddedList{}, fail(http.StatusConflict, format, list.Name)
	}
	return s.daemon.Edits().RemoveList(list.Place)
}

func (s *Server) awaitList(ctx context.Context, id string) (catalogue.List, error) {
	ctx, cancel := context.WithTimeout(ctx, downloadWait)
	defer cancel()
	s.daemon.Catalogue().Await(ctx, id)
	return s.findList(id)
}

// findList takes a list's ID, name, path or URL.
func (s *Server) findList(text string) (catalogue.List, error) {
	asAdded, _ := edits.AddedList{URL: text}.Normalised()
	found := slices.DeleteFunc(s.daemon.Catalogue().Lists(), func(list catalogue.List) bool {
		return !slices.Contains([]string{list.ID, list.Name, list.Place}, text) && list.Place != asAdded.URL
	})
	switch len(found) {
	case 0:
		return catalogue.List{}, fail(http.StatusNotFound, "no list has the ID, name or URL %.100q", text)
	case 1:
		return found[0], nil
	}
	return catalogue.List{}, fail(http.StatusConflict, "%.100q fits several lists; give the ID of one", text)
}
