package block

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"os"
	"sync/atomic"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/internal/live"
	"github.com/rootward/rootward/internal/state/jsonstore"
	"github.com/rootward/rootward/internal/state/statedir"
)

const (
	fetchTimeout = 5 * time.Minute
	firstRetry   = 5 * time.Second
	maxRetry     = time.Hour
	copyVersion  = 1

	gzipFirstByte = 0x1F
)

// Remote is a list at a URL, and the last good copy of it.
type Remote struct {
	url     *url.URL
	dir     statedir.Dir
	path    string // of the copy, which is the bytes as they were served
	prepare func(*Set) *Set
	current *live.Value[Set]
	known   validators

	attempts attempts
	hastened chan struct{}

	// Fetched says that there is a copy.
	Fetched atomic.Bool
	Health  Health
}

// validators make the next request conditional.
type validators struct {
	ETag         string `json:"etag,omitempty"`
	LastModified string `json:"last_modified,omitempty"`
}

// OpenRemote loads the copy kept in dir, if there is one. Each version passes through prepare.
func OpenRemote(address string, dir statedir.Dir, replies *cache.Replies, prepare func(*Set) *Set) (*Remote, error) {
	u, err := url.Parse(address)
	if err != nil || !isWebURL(u) {
		return nil, fmt.Errorf("%.100q is not an http or https URL", address)
	}
	digest := sha256.Sum256([]byte(address))
	r := &Remote{url: u, dir: dir, path: dir.Path("lists", fmt.Sprintf("%x", digest[:12])), prepare: prepare}
	r.hastened = make(chan struct{}, 1)
	r.current = live.NewValue(replies, NewSet())
	if set, err := ReadFile(r.path + ".list"); err == nil {
		r.install(set)
		r.noteAgeOfCopy()
		r.known, _ = jsonstore.Load[validators](r.path+".json", copyVersion) // without them, it is fetched whole
	}
	return r, nil
}

// noteAgeOfCopy relies on the copy's time being set at each successful request.
func (r *Remote) noteAgeOfCopy() {
	if info, err := os.Stat(r.path + ".list"); err == nil {
		r.Health.Note(info.ModTime(), nil)
	}
}

func isWebURL(u *url.URL) bool {
	if u.Host == "" {
		return false
	}
	return u.Scheme == "http" || u.Scheme == "https"
}

// ReadFile parses a list on disk.
func ReadFile(path string) (set *Set, err error) {
	err = files.OpenText(path, func(r io.Reader) error {
		set, err = Parse(r, path)
		return err
	})
	return set, err
}

// Name is the URL without its password or query, which may be secret.
func (r *Remote) Name() string { return r.url.Scheme + "://" + r.url.Host + r.url.EscapedPath() }

// Current returns the last good version.
func (r *Remote) Current() *Set { return r.current.Load() }

func (r *Remote) install(set *Set) {
	r.current.Store(r.prepare(set))
	r.Fetched.Store(true)
}

// Run refreshes the list now and then at each interval, and sooner after a failure.
// It calls loaded after each new version.
func (r *Remote) Run(ctx context.Context, client *http.Client, every time.Duration, log *slog.Logger, loaded func()) {
	retry := firstRetry
	for {
		wait := every
		endAttempt := r.attempts.begin()
		updated, err := r.Refresh(ctx, client)
		switch {
		case ctx.Err() != nil:
			return
		case err != nil:
			log.Warn("cannot refresh a list; the last good copy, if any, stays", "list", r.Name(), "error", err)
			wait = min(retry, every)
			retry = min(2*retry, maxRetry)
		case updated:
			loaded()
			log.Info("fetched a list", "list", r.Name(), "entries", r.Current().Taken, "skipped", r.Current().Skipped)
			retry = firstRetry
		default:
			retry = firstRetry
		}
		endAttempt()
		if !r.sleepUntil(ctx, time.Now().Round(0).Add(wait)) {
			return
		}
	}
}

// sleepUntil goes by the wall clock, since timers stop while a laptop sleeps.
func (r *Remote) sleepUntil(ctx context.Context, due time.Time) bool {
	for longest := time.Until(due); time.Until(due) > 0 && time.Until(due) <= longest; {
		select {
		case <-ctx.Done():
			return false
		case <-r.hastened:
			return true
		case <-time.After(min(time.Until(due), time.Minute)):
		}
	}
	return true
}

// Refresh makes one conditional request, and reports whether there is a new version.
func (r *Remote) Refresh(ctx context.Context, client *http.Client) (bool, error) {
	updated, err := r.request(ctx, client)
	if !errors.Is(err, context.Canceled) {
		r.Health.Note(time.Now(), err)
	}
	return updated, err
}

// confirmCopy notes on disk that the copy is still current.
func (r *Remote) confirmCopy() {
	if r.dir.Writable() == nil {
		_ = os.Chtimes(r.path+".list", time.Time{}, time.Now()) // at worst it seems older than it is
	}
}

func (r *Remote) request(ctx context.Context, client *http.Client) (bool, error) {
	ctx, cancel := context.WithTimeout(ctx, fetchTimeout)
	defer cancel()
	req := (&http.Request{URL: r.url, Header: http.Header{"User-Agent": {"rootward"}}}).WithContext(ctx)
	conditions := map[string]string{"If-None-Match": r.known.ETag, "If-Modified-Since": r.known.LastModified}
	for header, value := range conditions {
		if value != "" {
			req.Header.Set(header, value)
		}
	}
	resp, err := client.Do(req)
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		return false, withURL.Err
	}
	defer resp.Body.Close()
	switch {
	case resp.StatusCode == http.StatusNotModified && r.Fetched.Load():
		r.confirmCopy()
		return false, nil
	case resp.StatusCode != http.StatusOK:
		return false, fmt.Errorf("the server answered with HTTP status %d", resp.StatusCode)
	case resp.ContentLength > MaxListSize:
		return false, fmt.Errorf("it is larger than the limit of %d MiB", MaxListSize>>20)
	}
	return r.download(resp)
}

// download uses a good list even if its copy cannot be kept.
func (r *Remote) download(resp *http.Response) (bool, error) {
	if r.dir.Writable() != nil {
		return r.downloadWithoutCopy(resp)
	}
	var set *Set
	var bad error
	read := func(copyTo io.Writer) error {
		set, bad = r.parse(resp, copyTo)
		return bad
	}
	unsaved := files.ReplaceWith(r.path+".list", 0o600, read)
	if set == nil && bad == nil { // the copy could not even be begun
		_ = read(io.Discard)
	}
	if bad != nil {
		return false, bad
	}
	r.accept(set, resp)
	if unsaved == nil {
		unsaved = jsonstore.Save(r.path+".json", copyVersion, r.known)
	}
	if unsaved != nil {
		_ = os.Remove(r.path + ".json") // they would not describe the copy
	}
	return true, nil
}

func (r *Remote) downloadWithoutCopy(resp *http.Response) (bool, error) {
	set, err := r.parse(resp, io.Discard)
	if err != nil {
		return false, err
	}
	r.accept(set, resp)
	return true, nil
}

func (r *Remote) accept(set *Set, from *http.Response) {
	r.install(set)
	r.known = validators{ETag: from.Header.Get("ETag"), LastModified: from.Header.Get("Last-Modified")}
}

func (r *Remote) parse(resp *http.Response, copyTo io.Writer) (*Set, error) {
	ends := &endsWriter{w: copyTo}
	set, err := Parse(io.TeeReader(resp.Body, ends), r.Name())
	unframed := resp.ContentLength < 0 && resp.ProtoMajor == 1 && resp.TransferEncoding == nil && !resp.Uncompressed
	switch {
	case err != nil:
		return nil, err
	case set.Taken == 0:
		return nil, errors.New(set.Warning())
	case unframed && ends.last != '\n' && ends.first != gzipFirstByte:
		// Nothing else tells its end from a broken connection.
		return nil, errors.New("it is cut off in the middle of a line")
	}
	return set, nil
}

// endsWriter notes the first and last bytes that pass. A failure to write shows when the file is flushed.
type endsWriter struct {
	w           io.Writer
	first, last byte
}

func (e *endsWriter) Write(p []byte) (int, error) {
	if len(p) > 0 {
		e.last = p[len(p)-1]
		if e.first == 0 {
			e.first = p[0]
		}
	}
	_, _ = e.w.Write(p)
	return len(p), nil
}
