package admin

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"

	"github.com/rootward/rootward/internal/state/edits"
	"github.com/rootward/rootward/internal/state/statedir"
)

// Error is the body of every refusal.
type Error struct {
	Message string `json:"error"`
	status  int
}

func (e *Error) Error() string { return e.Message }

func fail(status int, format string, args ...any) error {
	return &Error{Message: fmt.Sprintf(format, args...), status: status}
}

func badRequest(err error) error { return fail(http.StatusBadRequest, "%v", err) }

func writeError(w http.ResponseWriter, err error) {
	e, ok := errors.AsType[*Error](err)
	if !ok {
		e = &Error{Message: err.Error(), status: statusOf(err)}
	}
	writeJSON(w, e.status, e)
}

func statusOf(err error) int {
	switch {
	case errors.Is(err, edits.ErrInvalid):
		return http.StatusBadRequest
	case errors.Is(err, edits.ErrNotFound):
		return http.StatusNotFound
	case errors.Is(err, edits.ErrConflict), errors.Is(err, statedir.ErrHeld):
		return http.StatusConflict
	}
	return http.StatusInternalServerError
}

func writeJSON[T any](w http.ResponseWriter, status int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // the client has gone
}

// reply serves what f returns, with the given status.
func reply[T any](status int, f func(*http.Request) (T, error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r.Body = http.MaxBytesReader(w, r.Body, maxBody)
		if body, err := f(r); err != nil {
			writeError(w, err)
		} else {
			writeJSON(w, status, body)
		}
	})
}

func ok[T any](f func(*http.Request) (T, error)) http.Handler { return reply(http.StatusOK, f) }

// readJSON reads a body of one value without unknown fields.
func readJSON[T any](r *http.Request) (body T, err error) {
	err = decodeOne(r.Body, &body)
	if err == nil {
		return body, nil
	}
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return body, fail(http.StatusRequestEntityTooLarge, "the body is larger than %d MiB", maxBody>>20)
	}
	return body, fail(http.StatusBadRequest, "the body is not the JSON expected: %v", err)
}

func decodeOne[T any](from io.Reader, into *T) error {
	decoder := json.NewDecoder(from)
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(into); err != nil {
		return err
	}
	_, err := decoder.Token()
	switch {
	case errors.Is(err, io.EOF):
		return nil
	case err == nil:
		return errors.New("more follows the first value")
	}
	return err
}
