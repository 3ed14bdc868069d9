package admin

import (
	"embed"
	"io/fs"
	"net/http"
)

//go:embed dashboard
var dashboardFiles embed.FS

// dashboardPolicy keeps the dashboard to its own files and out of other sites' frames,
// and has the browser refuse any attempt to turn a string into markup.
const dashboardPolicy = "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; " +
	"require-trusted-types-for 'script'; trusted-types 'none'"

// dashboardRoutes serves the dashboard's files. They hold no data; the page fetches that with the token.
func dashboardRoutes() []route {
	files, _ := fs.Sub(dashboardFiles, "dashboard")
	serve := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", dashboardPolicy)
		http.FileServerFS(files).ServeHTTP(w, r)
	})
	all := []route{{"GET /{$}", serve, public}}
	_ = fs.WalkDir(files, ".", func(name string, entry fs.DirEntry, _ error) error { // embedded files cannot fail
		if !entry.IsDir() {
			all = append(all, route{"GET /" + name, serve, public})
		}
		return nil
	})
	return all
}
