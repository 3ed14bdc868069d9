package admin

import (
	"context"
	_ "embed" // for openapi.yaml
	"net/http"
	"net/http/pprof"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/admin/devices"
	"github.com/rootward/rootward/internal/admin/metrics"
	"github.com/rootward/rootward/internal/admin/trace"
	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/internal/policy/catalogue"
	"github.com/rootward/rootward/internal/server"
	"github.com/rootward/rootward/internal/state/edits"
	"github.com/rootward/rootward/wire"
)

// Daemon is what the API operates. Each call gives the part of the current configuration.
type Daemon interface {
	metrics.Daemon
	Edits() *edits.Store
	// Filter is the default view's.
	Filter() *block.Filter
	// Views ends with the default one.
	Views() []server.View
	ExplainAll(context.Context, wire.Question, server.Asker) ([]server.Explanation, error)
	Catalogue() *catalogue.Catalogue
	Devices() *devices.Directory
	About() About
	Flush(cache.Selection) int
	Trace(context.Context, wire.Question, server.Asker) (*trace.Report, error)
	// Reload returns the changed keys that take a restart.
	Reload() ([]string, error)
}

//go:embed openapi.yaml
var openAPI []byte

// routes is the API, as openapi.yaml describes it.
func (s *Server) routes() []route {
	return []route{
		{"GET /health", http.HandlerFunc(s.health), public},
		{"GET /metrics", metrics.Handler(s.daemon), public},
		{"GET /api/v1/openapi.yaml", http.HandlerFunc(serveOpenAPI), private},
		{"GET /api/v1/status", ok(s.status), private},
		{"GET /api/v1/queries", ok(s.queries), private},
		{"GET /api/v1/failures", ok(s.failures), private},
		{"GET /api/v1/history", ok(s.searchHistory), private},
		{"DELETE /api/v1/history", ok(s.clearHistory), private},
		{"GET /api/v1/history/summary", ok(s.summariseHistory), private},
		{"GET /api/v1/servers", ok(s.servers), private},
		{"GET /api/v1/trace", ok(s.trace), private},
		{"POST /api/v1/reload", ok(s.reload), private},
		{"POST /api/v1/portal", ok(s.openPortal), private},
		{"GET /api/v1/cache", ok(s.lookUpCache), private},
		{"DELETE /api/v1/cache", ok(s.flushCache), private},

		{"GET /api/v1/records", ok(s.listRecords), private},
		{"POST /api/v1/records", reply(http.StatusCreated, s.createRecord), private},
		{"DELETE /api/v1/records", ok(s.deleteRecords), private},
		{"GET /api/v1/records/{id}", ok(s.withID((*edits.Store).Record)), private},
		{"PUT /api/v1/records/{id}", ok(s.updateRecord), private},
		{"DELETE /api/v1/records/{id}", ok(s.withID((*edits.Store).DeleteRecord)), private},

		{"GET /api/v1/blocks", ok(s.listBlocks), private},
		{"GET /api/v1/blocks/{key}", ok(s.checkBlock), private},
		{"PUT /api/v1/blocks/{key}", ok(s.changeKey(blockKeys)), private},
		{"DELETE /api/v1/blocks/{key}", ok(s.changeKey(forgetKeys)), private},
		{"PUT /api/v1/allowed/{key}", ok(s.changeKey(allowKeys)), private},
		{"GET /api/v1/rules", ok(s.listRules), private},
		{"POST /api/v1/rules", ok(s.addRule), private},
		{"DELETE /api/v1/rules", ok(s.removeRules), private},
		{"GET /api/v1/suffix/{name}", ok(describeSuffix), private},
		{"GET /api/v1/views", ok(s.listViews), private},
		{"GET /api/v1/lists", ok(s.listLists), private},
		{"POST /api/v1/lists", reply(http.StatusCreated, s.addList), private},
		{"PATCH /api/v1/lists/{id}", ok(s.switchList), private},
		{"DELETE /api/v1/lists/{id}", ok(s.removeList), private},
		{"POST /api/v1/lists/{id}/refresh", ok(s.refreshList), private},
		{"GET /api/v1/devices", ok(s.listDevices), private},
		{"PUT /api/v1/devices/{address}", ok(s.nameDevice), private},
		{"DELETE /api/v1/devices/{address}", ok(s.forgetDevice), private},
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

// pages is what is served besides the API.
func pages() []route {
	return append(dashboardRoutes(),
		route{"GET /debug/pprof/", http.HandlerFunc(pprof.Index), private},
		route{"GET /debug/pprof/profile", http.HandlerFunc(pprof.Profile), private},
		route{"GET /debug/pprof/trace", http.HandlerFunc(pprof.Trace), private},
	)
}

func serveOpenAPI(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "application/yaml")
	_, _ = w.Write(openAPI)
}
