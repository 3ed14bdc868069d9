package daemon

import (
	"context"
	"slices"
	"sync"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/host/connectivity"
	"github.com/rootward/rootward/internal/host/nat64"
	"github.com/rootward/rootward/internal/observe"
	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/internal/policy/catalogue"
	"github.com/rootward/rootward/internal/policy/sources"
	"github.com/rootward/rootward/internal/server"
	"github.com/rootward/rootward/internal/server/certs"
	"github.com/rootward/rootward/resolver"
)

// engine is everything that is made from one reading of the configuration.
type engine struct {
	cfg      *config.Config
	settings resolver.Config
	resolver *resolver.Resolver
	network  *connectivity.Supervisor
	nat64    *nat64.Finder
	views    []server.View
	sources  *sources.Loader
	lists    *catalogue.Catalogue
	handler  *server.Handler
	certs    *certs.Store // nil without encrypted listeners

	logs []*observe.Log

	// These are nil unless a route depends on the network. settings then has the routes that hold now.
	linksRead     chan struct{}
	writtenRoutes []resolver.Route

	jobs     []job // run from start until stop
	stop     context.CancelFunc
	lastJobs []job // run on until close, while the last queries are answered
	stopLast context.CancelFunc
	running  sync.WaitGroup
}

func (e *engine) start() {
	e.resolver.Prime()
	e.stop = e.run(e.jobs)
	e.stopLast = e.run(e.lastJobs)
}

func (e *engine) run(jobs []job) context.CancelFunc {
	ctx, stop := context.WithCancel(context.Background())
	for _, work := range jobs {
		e.running.Go(func() { work(ctx) })
	}
	return stop
}

func (e *engine) close() {
	e.stop()
	e.stopLast()
	e.running.Wait()
	e.resolver.Close()
	e.nat64.Forget()
}

// routes returns the configured stubs and forwards, and then those to the network's resolvers.
func (e *engine) routes() []resolver.Route {
	return slices.Concat(e.settings.Routes, e.network.LocalRoutes())
}

func (e *engine) listStates() []block.State {
	last := len(e.views) - 1
	states := []block.State{}
	seen := map[string]bool{}
	for _, view := range slices.Concat(e.views[last:], e.views[:last]) {
		for _, list := range view.Filter.InUse() {
			if !seen[list.Name] {
				states = append(states, list.State())
			}
			seen[list.Name] = true
		}
	}
	return states
}
