package share

import (
	"cmp"
	"log/slog"
	"math"
)

// DefaultLookups is that of Config.Lookups.
const DefaultLookups = 4096

const (
	// waitingPerLookup allows for a house in which four devices wait for each name.
	waitingPerLookup = 4
	maxBackground    = 128
	// socketsPerLookup is what a lookup has in flight that has asked a second address.
	socketsPerLookup = 2
	// minSockets lets one question reach every address of a few zones, however few lookups are allowed.
	minSockets           = 512
	maxServerConnections = 256
	// Clients have bytesPerConnection for each that a listener may keep, and for minConnections at least.
	bytesPerConnection = 32 << 10
	minConnections     = 1024

	// ownFiles are left for listeners, logs, lists and the state folder.
	ownFiles = 64
	// ampleFiles stands for no limit. It is the most that Linux allows by default.
	ampleFiles = 1 << 20
)

// Config sets up Shares. The zero value is usable.
type Config struct {
	// Lookups bounds the lookups in progress, and the other pools follow from it. Default DefaultLookups.
	Lookups int
	// OpenFiles is how many files the process may have open. The pools that hold one in each place
	// fit within it together. Default the system's limit.
	OpenFiles int
	// Logger is told once of each episode of shedding. Default none.
	Logger *slog.Logger
}

// Shares is the pools of one process. Give the same one to all its resolvers, clients and servers.
type Shares struct {
	// Lookups has a place for each lookup that a client has started.
	Lookups *Pool
	// Waiting has one for each question that waits for a lookup.
	Waiting *Pool
	// Background has one for each piece of work that no client waits for.
	Background *Pool
	// Sockets has one for each query to a server over UDP.
	Sockets *Pool
	// ServerConnections has one for each connection to a server.
	ServerConnections *Pool
	// ClientConnections has one for each connection from a client that takes a file, at whichever listener.
	ClientConnections *Pool
	// ClientBytes counts the memory of clients' handshakes, unfinished requests and unread replies.
	ClientBytes *Pool

	openFiles int
	ledger    ledger
}

// New returns empty pools.
func New(cfg Config) *Shares {
	s := &Shares{openFiles: cmp.Or(cfg.OpenFiles, openFileLimit())}
	s.ledger.log = cmp.Or(cfg.Logger, slog.New(slog.DiscardHandler))
	s.Lookups = s.NewPool(Lookups, 0)
	s.Waiting = s.NewPool(WaitingClients, 0)
	s.Background = s.NewPool(Background, maxBackground)
	s.Sockets = s.NewPool(Sockets, 0)
	s.ServerConnections = s.NewPool(ServerConnections, 0)
	s.ClientConnections = s.NewPool(ClientConnections, 0)
	s.ClientBytes = s.NewPool(ClientBytes, 0)
	s.SetConnections(minConnections)
	s.SetLookups(cmp.Or(cfg.Lookups, DefaultLookups))
	return s
}

// NewPool returns one more, such as a listener's or a zone's own. What it sheds is counted under the reason.
func (s *Shares) NewPool(reason Reason, size int) *Pool {
	return &Pool{size: size, report: func(c Claim) { s.NoteShed(reason, c) }}
}

// SetLookups changes Config.Lookups. Work that is over a new bound gives way as newcomers need its place.
//
// Of the files, lookups get what they need first: up to a half for sockets, and an eighth for connections to
// servers. Another eighth is left for sockets that are kept idle. Clients' connections have the rest.
func (s *Shares) SetLookups(n int) {
	s.Lookups.resize(n)
	s.Waiting.resize(waitingPerLookup * n)
	files := max(s.openFiles-ownFiles, ownFiles)
	sockets := min(max(socketsPerLookup*n, minSockets), withoutOverdraft(files/2))
	toServers := min(maxServerConnections, withoutOverdraft(files/8))
	s.Sockets.resize(sockets)
	s.ServerConnections.resize(toServers)
	s.ClientConnections.resize(withoutOverdraft(files - withOverdraft(sockets) - withOverdraft(toServers) - files/8))
}

// SetConnections sizes ClientBytes for listeners that keep up to n connections each.
func (s *Shares) SetConnections(n int) {
	s.ClientBytes.resize(min(max(n, minConnections), math.MaxInt/bytesPerConnection) * bytesPerConnection)
}

// IdleSockets returns how many sockets may be kept open for later queries, besides those of Sockets.
func (s *Shares) IdleSockets() int { return max(s.openFiles-ownFiles, ownFiles) / 8 }

func withOverdraft(size int) int     { return size + max(size/sliceOf, 1) }
func withoutOverdraft(limit int) int { return limit * sliceOf / (sliceOf + 1) }
