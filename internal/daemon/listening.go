package daemon

import (
	"context"
	"crypto/tls"
	"log/slog"
	"sync"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/host/netevents"
	"github.com/rootward/rootward/internal/live"
	"github.com/rootward/rootward/internal/server/listeners"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/transport"
)

const (
	// listenAgainAfter is the pause when a reload was in the way.
	listenAgainAfter = time.Second
	// retryPortsEvery is for an address whose port another program holds: nothing says when that lets go.
	retryPortsEvery = 15 * time.Second
)

// listening keeps open the sockets that clients reach, and hands their queries to the current engine.
type listening struct {
	set        *listeners.Set
	engine     *live.Value[engine]
	hasSockets bool // from a service manager
	life       *lifetime
	now        func() time.Time
}

func newListening(
	opts Options, current *live.Value[engine], replies *cache.Replies, life *lifetime, log *slog.Logger,
) *listening {
	set := listeners.New(replies, listeners.Options{
		Sockets:    opts.Sockets,
		Kept:       opts.KeptSockets,
		AsService:  opts.AsService,
		Grace:      resolver.ReplyWithin + time.Second,
		Background: life.background.Go,
		Log:        log,
	})
	return &listening{set: set, engine: current, hasSockets: len(opts.Sockets) > 0, life: life, now: opts.Now}
}

// open takes what a mere check of the configuration must not: ports and files.
// On an error, the listeners stay as they were.
func (l *listening) open(e *engine) error {
	if e.certs != nil {
		if err := e.certs.Prepare(); err != nil {
			return err
		}
	}
	allRoutes, _ := routes(e.cfg)
	return l.set.Open(l.newServer(e), e.cfg, allRoutes)
}

func (l *listening) newServer(e *engine) *transport.Server {
	cfg := e.cfg
	return &transport.Server{
		Handler:        currentHandler{l.engine},
		Shares:         e.settings.Shares,
		MaxConnections: cfg.Limits.Connections,
		IdleTimeout:    cfg.Limits.IdleTimeout,
		Now:            l.now,
		Proxies:        cfg.Proxies.Prefixes(),
		TLS:            &tls.Config{GetCertificate: l.certificate},
	}
}

func (l *listening) dependsOnAddresses(cfg *config.Config) bool {
	besideSockets := l.hasSockets && cfg.Given("listen.dns")
	return besideSockets || len(listeners.Interfaces(cfg)) > 0
}

// followAddresses opens and closes listeners as the machine's addresses come and go.
func (l *listening) followAddresses(ctx context.Context) {
	news := make(chan struct{}, 1)
	var hearing sync.WaitGroup
	defer hearing.Wait()
	hearing.Go(func() { netevents.Listen(ctx, func() { signal(news) }) })
	var again <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-news:
		case <-again:
		}
		again = time.After(listenAgainAfter)
		l.life.tryChange(func() {
			again = nil
			l.listenAgain()
			if !l.set.ServesAll() {
				again = time.After(retryPortsEvery)
			}
		})
	}
}

func (l *listening) listenAgain() {
	e := l.engine.Load()
	l.set.Follow(l.newServer(e), e.cfg, e.settings.Routes)
}

// currentHandler is a transport.DeferringHandler that answers with whichever configuration is current.
type currentHandler struct{ engine *live.Value[engine] }

func (h currentHandler) Handle(dst []byte, req *transport.Request) ([]byte, transport.Pending) {
	return h.engine.Load().handler.Handle(dst, req)
}

func (h currentHandler) HandleDeferring(dst []byte, req *transport.Request) ([]byte, transport.Deferred) {
	return h.engine.Load().handler.HandleDeferring(dst, req)
}
