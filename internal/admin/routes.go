package admin

import (
	"context"
	"embed"
	"io/fs"
	"net/http"
	"net/http/pprof"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/admin/metrics"
	"github.com/rootward/rootward/internal/admin/trace"
	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/internal/state/edits"
	"github.com/rootward/rootward/wire"
)

// Daemon is what the API operates. Each call gives the part of the current configuration.
type Daemon interface {
	metrics.Daemon
	Edits() *edits.Store
	// Filter is the default view's.
	Filter() *block.Filter
	About() About
	Flush(cache.Selection) int
	Trace(context.Context, wire.Question) (*trace.Report, error)
	// Reload returns the changed keys that take a restart.
	Reload() ([]string, error)
}

var (
	//go:embed dashboard
	dashboardFiles embed.FS
	//go:embed openapi.yaml
	openAPI []byte
)

// routes is the API, as openapi.yaml describes it.
func (s *Server) routes() []route {
	return []route{
		{"GET /health", http.HandlerFunc(s.health), public},
		{"GET /metrics", metrics.Handler(s.daemon), public},
		{"GET /api/v1/openapi.yaml", http.HandlerFunc(serveOpenAPI), private},
		{"GET /api/v1/status", ok(s.status), private},
		{"GET /api/v1/queries", ok(s.queries), private},
		{"GET /api/v1/failures", ok(s.failures), private},
		{"GET /api/v1/servers", ok(s.servers), private},
		{"GET /api/v1/trace", ok(s.trace), private},
		{"POST /api/v1/reload", ok(s.reload), private},
		{"POST /api/v1/portal", ok(s.openPortal), private},
		{"GET /api/v1/cache", ok(s.lookUpCache), private},
		{"DELETE /api/v1/cache", ok(s.flushCache), private},

		{"GET /api/v1/records", ok(s.listRecords), private},
		{"POST /api/v1/records", reply(http.StatusCreated, s.createRecord), private},
		{"GET /api/v1/records/{id}", ok(s.withID((*edits.Store).Record)), private},
		{"PUT /api/v1/records/{id}", ok(s.updateRecord), private},
		{"DELETE /api/v1/records/{id}", ok(s.withID((*edits.Store).DeleteRecord)), private},

		{"GET /api/v1/blocks", ok(s.listBlocks), private},
		{"GET /api/v1/blocks/{key}", ok(s.changeKey(nil)), private},
		{"PUT /api/v1/blocks/{key}", ok(s.changeKey(blockKeys)), private},
		{"DELETE /api/v1/blocks/{key}", ok(s.changeKey(forgetKeys)), private},
		{"PUT /api/v1/allowed/{key}", ok(s.changeKey(allowKeys)), private},
		{"PUT /api/v1/pause", ok(s.pause), private},
		{"DELETE /api/v1/pause", ok(s.pause), private},
		{"GET /api/v1/insecure", ok(s.listInsecure), private},
		{"PUT /api/v1/insecure/{zone}", ok(s.setInsecure), private},
		{"DELETE /api/v1/insecure/{zone}", ok(s.setInsecure), private},

		{"GET /api/v1/block/set/{key}", ok(s.sdnsSet), private},
		{"GET /api/v1/block/get/{key}", ok(s.sdnsGet), private},
		{"GET /api/v1/block/exists/{key}", ok(s.sdnsExists), private},
		{"GET /api/v1/block/remove/{key}", ok(s.sdnsRemove), private},
		{"POST /api/v1/block/set/batch", ok(s.sdnsSetBatch), private},
		{"POST /api/v1/block/remove/batch", ok(s.sdnsRemoveBatch), private},
		{"GET /api/v1/purge/{name}/{type}", ok(s.sdnsPurge), private},
	}
}

// dashboardPolicy keeps the dashboard to its own files, and out of other sites' frames.
const dashboardPolicy = "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

// pages is what is served besides the API. The dashboard's files hold no data; it fetches that with the token.
func pages() []route {
	files, _ := fs.Sub(dashboardFiles, "dashboard")
	dashboard := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", dashboardPolicy)
		http.FileServerFS(files).ServeHTTP(w, r)
	})
	all := []route{
		{"GET /{$}", dashboard, public},
		{"GET /debug/pprof/", http.HandlerFunc(pprof.Index), private},
		{"GET /debug/pprof/profile", http.HandlerFunc(pprof.Profile), private},
		{"GET /debug/pprof/trace", http.HandlerFunc(pprof.Trace), private},
	}
	names, _ := fs.Glob(files, "*")
	for _, name := range names {
		all = append(all, route{"GET /" + name, dashboard, public})
	}
	return all
}

func serveOpenAPI(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "application/yaml")
	_, _ = w.Write(openAPI)
}
