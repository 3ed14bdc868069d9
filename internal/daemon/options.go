package daemon

import (
	"io"
	"log/slog"
	"os"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/host/sysdns"
	"github.com/rootward/rootward/transport"
)

// Options is the daemon's link to the world.
type Options struct {
	Sources config.Sources
	// Version is told to those who ask.
	Version string
	// Log receives the log.
	Log io.Writer
	// Exchanger reaches servers. Default the real network.
	Exchanger transport.Exchanger
	// System is where the network's resolvers are read from.
	System sysdns.System
	// Sockets, opened by a service manager, are served beside listen.dns if that is given, and else in its place.
	Sockets []*os.File
	// KeptSockets are those that the service manager has kept open since the last run, for listen.dns.
	KeptSockets []*os.File
	// KeyLender is the socket at which a certificate and key that cannot be read are borrowed.
	KeyLender string
	// AsService says that the system's DNS depends on this daemon. It then never moves to another
	// port, and if it cannot start as configured, it starts with the last good configuration.
	AsService bool
	// Cluster, if set, makes a source of names. It keeps them in holders from package live.
	Cluster func(cfg config.Kubernetes, replies *cache.Replies, log *slog.Logger) (Cluster, error)
	// Now is the clock. Default time.Now.
	Now func() time.Time

	isLastResort bool // the configuration is the last good one
}

func (o Options) withDefaults() Options {
	if o.Now == nil {
		o.Now = time.Now
	}
	return o
}
