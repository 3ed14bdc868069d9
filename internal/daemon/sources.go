package daemon

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/internal/policy/local"
	"github.com/rootward/rootward/internal/policy/names"
	"github.com/rootward/rootward/wire"
)

// library loads each list and file once, however many views use it.
type library struct {
	stateDir string
	now      func() time.Time
	files    map[string]files.Poller
	remotes  map[string]*block.Remote
	report   strings.Builder
	errors   []error
}

func newLibrary(stateDir string, now func() time.Time) *library {
	return &library{stateDir: stateDir, now: now, files: map[string]files.Poller{}, remotes: map[string]*block.Remote{}}
}

func (l *library) fail(err error) { l.errors = append(l.errors, err) }

func loadOnce[T any](l *library, key string, load files.Loader[T], describe func(*T) string) func() *T {
	if known, ok := l.files[key].(*files.Watched[T]); ok {
		return known.Get
	}
	v, err := files.Watch(load)
	if l.files[key] = v; err != nil {
		l.fail(err)
	} else {
		fmt.Fprintf(&l.report, "%s: %s\n", key, describe(v.Get()))
	}
	return v.Get
}

// fromFile makes a loader of a function that reads one file.
func fromFile[T any](path string, read func(io.Reader, string) (*T, error)) files.Loader[T] {
	return func(track func(string)) (value *T, err error) {
		track(path)
		err = files.OpenText(path, func(r io.Reader) error {
			value, err = read(r, path)
			return err
		})
		return value, err
	}
}

func countRecords(d *local.Data) string { return fmt.Sprint(d.Count, " records") }

func (l *library) hosts(path string) local.Source {
	return local.Live[*local.Data](loadOnce(l, "hosts file "+path, fromFile(path, local.ReadHosts), countRecords))
}

func (l *library) zone(path string, origin wire.Name) local.Source {
	load := func(track func(string)) (*local.Data, error) { return local.ReadZone(path, origin, track) }
	return local.Live[*local.Data](loadOnce(l, strings.TrimSpace("zone file "+path+" "+origin.String()), load, countRecords))
}

func (l *library) tinydns(path string) local.Source {
	load := fromFile(path, func(r io.Reader, _ string) (*local.Tinydns, error) {
		info, err := os.Stat(path)
		if err != nil {
			return nil, err
		}
		return local.ReadTinydns(r, path, uint32(info.ModTime().Unix()), l.now)
	})
	return local.Live[*local.Tinydns](loadOnce(l, "tinydns file "+path, load, func(t *local.Tinydns) string { return fmt.Sprint(t.Count, " records") }))
}

func describeList(s *block.Set) string {
	text := fmt.Sprintf("%d entries taken, %d skipped", s.Taken, s.Skipped)
	if s.Skipped > 0 {
		text += " (the first at " + s.FirstSkipped + ")"
	}
	return text
}

func (l *library) list(place string, exceptions bool) block.List {
	kind, prepare := "list ", func(s *block.Set) *block.Set { return s }
	if exceptions {
		kind, prepare = "allow list ", (*block.Set).AsExceptions
	}
	if strings.Contains(place, "://") {
		return l.remoteList(kind, names.InURL(place), prepare)
	}
	load := fromFile(place, func(r io.Reader, name string) (*block.Set, error) {
		set, err := block.Parse(r, name)
		if err != nil {
			return nil, err
		}
		return prepare(set), nil
	})
	return block.List{Name: filepath.Base(place), Current: loadOnce(l, kind+place, load, describeList)}
}

func (l *library) remoteList(kind, url string, prepare func(*block.Set) *block.Set) block.List {
	remote := l.remotes[kind+url]
	if remote == nil {
		var err error
		if remote, err = block.OpenRemote(url, l.stateDir, prepare); err != nil {
			l.fail(err)
			return block.List{}
		}
		state := "not fetched yet"
		if l.remotes[kind+url] = remote; remote.Fetched.Load() {
			state = describeList(remote.Current()) + ", in the last good copy"
		}
		fmt.Fprintf(&l.report, "%s%s: %s\n", kind, remote.Name(), state)
	}
	return block.List{Name: remote.Name(), Current: remote.Current}
}

// webClient resolves through us: the system's resolver may be us, and not be listening yet, or be blocked by a list.
func (e *engine) webClient() *http.Client {
	return &http.Client{
		Transport: &http.Transport{DialContext: e.dial, ForceAttemptHTTP2: true, DisableKeepAlives: true, ResponseHeaderTimeout: time.Minute},
		CheckRedirect: func(req *http.Request, via []*http.Request) error {
			if len(via) >= 10 || via[0].URL.Scheme == "https" && req.URL.Scheme != "https" {
				return errors.New("it redirects ten times, or from HTTPS to HTTP")
			}
			return nil
		},
	}
}

func (e *engine) dial(ctx context.Context, network, hostPort string) (conn net.Conn, err error) {
	host, port, _ := net.SplitHostPort(hostPort)
	addrs := make([]netip.Addr, 1)
	if addrs[0], err = netip.ParseAddr(host); err != nil {
		var name wire.Name
		if name, err = names.Parse(host); err != nil {
			return nil, err
		}
		addrs, err = e.handler.Addresses(ctx, name)
	}
	for _, addr := range addrs {
		if conn, err = (&net.Dialer{Timeout: 10 * time.Second}).DialContext(ctx, network, net.JoinHostPort(addr.String(), port)); err == nil {
			break
		}
	}
	return conn, err
}
