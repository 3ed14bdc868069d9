package daemon

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/state/fingerprint"
	"github.com/rootward/rootward/share"
)

// reloader puts engines into service, and takes them out again.
type reloader struct {
	file    *configFile
	builder *engineBuilder
	board   *switchboard
	life    *lifetime
	log     *slog.Logger

	// These outlast an engine, but follow its configuration.
	listening   *listening
	admin       *adminAPI
	uplink      *uplink
	observers   *observers
	persistence *persistence
	cache       *cache.Cache
	shares      *share.Shares
}

func (r *reloader) reload() (needRestart []string, err error) {
	r.life.changing.Lock()
	defer r.life.changing.Unlock()
	if r.life.isOver() {
		return nil, errors.New("the daemon is stopping")
	}
	cfg, needRestart, err := r.file.readAgain()
	if err == nil {
		err = r.switchTo(cfg)
	}
	if err != nil {
		r.log.Error("not reloaded; the old configuration stays", "error", err)
		r.file.noteBad(err)
		return nil, err
	}
	r.file.noteGood(cfg)
	r.log.Info("reloaded")
	if needRestart != nil {
		r.log.Warn("some changes take effect only at the next start", "keys", strings.Join(needRestart, ", "))
	}
	return needRestart, nil
}

// switchTo replaces the engine with one made from cfg. On an error, nothing changes.
func (r *reloader) switchTo(cfg *config.Config) error {
	next, err := r.builder.build(cfg)
	if err != nil {
		return err
	}
	if err := r.listening.open(next); err != nil {
		return err
	}
	r.handOver(r.board.engine.Load(), next)
	return nil
}

// handOver has next answer from now on, and closes old once its queries have had their replies.
func (r *reloader) handOver(old, next *engine) {
	next.resolver.ShareCounters(old.resolver)
	next.network.Inherit(old.network)
	r.install(next)
	r.admin.configure(next.cfg)
	outdated := fingerprint.Compare(old.cacheSettings(), next.cacheSettings())
	if outdated.Any() {
		old.resolver.CopyPolicy(next.resolver) // so that its last lookups bring nothing from the old routes
	}
	outdated.RemoveFrom(r.cache)
	old.stop()
	r.launch(next)
	r.life.run(func(ctx context.Context) {
		select {
		case <-time.After(old.resolver.Deadline() + time.Second): // by when every query that it took has had its reply
		case <-ctx.Done():
		}
		old.close()
		outdated.RemoveFrom(r.cache) // again, for what the old resolver's last lookups stored
	})
}

// install has e answer from now on.
func (r *reloader) install(e *engine) {
	r.observers.configure(e.cfg)
	r.uplink.configure(e.cfg)
	r.shares.SetLookups(e.cfg.Limits.InFlight)
	r.shares.SetConnections(e.cfg.Limits.Connections)
	r.board.install(e)
}

// launch starts e's own jobs, and those that the lasting parts have under its configuration.
func (r *reloader) launch(e *engine) {
	if r.listening.dependsOnAddresses(e.cfg) {
		e.jobs = append(e.jobs, r.listening.followAddresses)
	}
	if e.linksRead != nil {
		e.jobs = append(e.jobs, func(ctx context.Context) { r.followRoutes(ctx, e) })
	}
	if e.cfg.History.Keep > 0 {
		e.jobs = append(e.jobs, r.observers.history.Run)
	}
	e.jobs = append(e.jobs, func(ctx context.Context) { r.persistence.keepSaving(ctx, e) })
	e.start()
}
