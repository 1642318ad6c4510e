package httpapi

import (
	"embed"
	"net/http"
)

//go:embed page
var page embed.FS

// pagePolicy lets the page load only itself. With trusted types, a script that tried to put text into it as markup would fail.
// Pictures come as data: URLs, which have no origin even if someone opens one in a tab.
const pagePolicy = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"

// servePage adds the files of the page. They hold nothing of the archive, so they need no token.
func (s *Server) servePage() {
	files, _ := page.ReadDir("page") // it is embedded
	for _, f := range files {
		pattern := "GET /" + f.Name()
		if f.Name() == "index.html" {
			pattern = "GET /{$}"
		}
		s.mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Security-Policy", pagePolicy)
			http.ServeFileFS(w, r, page, "page/"+f.Name())
		})
	}
}
