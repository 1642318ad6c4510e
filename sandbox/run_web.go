package sandbox

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"slices"
	"sync"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/treefs"
	"example.org/reprise/internal/web/webcache"
	"example.org/reprise/internal/web/webproxy"
	"example.org/reprise/mountmap"
	"example.org/reprise/sandbox/internal/replay/engine"
)

// For a run that was recorded without a proxy, and gets one for its redirects.
var uncaptured = webcache.Capture{Port: 43128, Dir: "/.reprise"}

const maxUnrecorded = 100

// webState is what a re-run's proxies share.
type webState struct {
	captures  []*webcache.Capture
	redirects []webcache.Redirect
	release   []func()

	mu         sync.Mutex
	unrecorded []string
}

// openWeb reads the captured requests and the redirects, so that a fault in them shows before anything runs.
func (r *rerun) openWeb(ctx context.Context) (err error) {
	r.web.captures, err = webcache.Load(ctx, r.archive, r.pkg)
	if err != nil {
		return err
	}
	for _, rule := range r.Map.Redirects() {
		redirect, err := r.openRedirect(ctx, rule)
		if err != nil {
			return fmt.Errorf("%s: %w", rule.Pos, err)
		}
		r.web.redirects = append(r.web.redirects, redirect)
	}
	return nil
}

func (r *rerun) openRedirect(ctx context.Context, rule mountmap.Redirect) (redirect webcache.Redirect, err error) {
	redirect.URL, err = url.Parse(rule.URL)
	if err != nil {
		return redirect, err
	}
	if rule.To != "" {
		redirect.To, err = url.Parse(rule.To)
		return redirect, err
	}
	v, p, err := r.hold.Open(ctx, rule.Package)
	if err != nil {
		return redirect, err
	}
	if _, _, err := r.archive.Resolve(ctx, &p.Inputs.Root, rule.Subpath, true); err != nil {
		return redirect, fmt.Errorf("%s: %w", v.Name, err)
	}
	a, release, err := r.archive.ViewFor(ctx, v, p, r.AllowExternal)
	if err == nil {
		r.web.release, redirect.Files = append(r.web.release, release), treefs.New(ctx, a, &p.Inputs.Root, rule.Subpath)
	}
	return redirect, err
}

func (w *webState) close() {
	for _, release := range w.release {
		release()
	}
}

// runProxy is the proxy of one command.
type runProxy struct {
	handler   http.Handler
	refused   func(address, why string)
	authority *webproxy.Authority
	server    *webproxy.Proxy // once it has a socket

	port  int // in the sandbox's own network; 0 if it shares the host's
	env   []string
	files []engine.HostFile
}

// newProxy returns nil if the index'th run needs none.
func (r *rerun) newProxy(ctx context.Context, run *repo.Run, index int) (*runProxy, error) {
	upstream, failed := webproxy.NewUpstream(nil), r.problem
	player := &webcache.Player{Archive: r.archive, Unrecorded: r.unrecorded, Failed: failed}
	if r.Network {
		player.Live = upstream
	}
	capture := &uncaptured
	for _, c := range r.web.captures {
		// Another command may want what any of the runs did.
		if c.Run == index+1 || len(r.Command) > 0 {
			player.Load(c.Exchanges, lacksCredentials(run))
			capture = c
		}
	}
	if capture == &uncaptured && len(r.web.redirects) == 0 {
		return nil, nil
	}
	p, dir := &runProxy{port: capture.Port}, string(capture.Dir)
	if _, ruled := r.Map.Resolve(dir); ruled {
		dir = string(uncaptured.Dir) // the recorded place is now one of the user's
	}
	p.handler = &webcache.Router{Redirects: r.web.redirects, Upstream: upstream, Rest: webproxy.Relay(player), Failed: failed}
	p.refused = func(address, why string) { r.Notify(address + " cannot be answered: " + why) }
	if err := r.trustProxy(ctx, p, dir); err != nil {
		return nil, err
	}
	port := p.port
	if r.Network {
		listener, free, err := webproxy.Listen()
		if err != nil {
			return nil, err
		}
		p.serve(listener)
		port, p.port = free, 0
	}
	// Unless it has to be answered, loopback is the run's own.
	direct := webproxy.Loopback
	if player.Loopback() || slices.ContainsFunc(r.web.redirects, func(d webcache.Redirect) bool { return webproxy.IsLoopback(d.URL.Hostname()) }) {
		direct = ""
	}
	p.env = webproxy.Environment(port, dir, direct)
	return p, nil
}

func lacksCredentials(run *repo.Run) bool {
	return len(run.Withheld) > 0 || slices.ContainsFunc(run.Caveats, func(c repo.Caveat) bool { return c.Kind == repo.CaveatSecret })
}

// trustProxy puts a new authority where the recorded one was.
func (r *rerun) trustProxy(ctx context.Context, p *runProxy, seen string) (err error) {
	p.authority, err = webproxy.NewAuthority()
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp(r.scratch.Path, "web")
	if err != nil {
		return err
	}
	files := []string{webproxy.BundleFile}
	if _, _, err := r.archive.Resolve(ctx, &r.pkg.Inputs.Root, seen+"/"+webproxy.WgetFile, true); err != nil {
		files = append(files, webproxy.WgetFile)
	}
	for _, name := range files {
		p.files = append(p.files, engine.HostFile{Path: seen + "/" + name, Host: dir + "/" + name})
	}
	return p.authority.WriteFiles(dir, seen, r.Network)
}

// serve answers on listener. An engine that failed late may have given it another before.
func (p *runProxy) serve(listener net.Listener) {
	p.close()
	p.server = &webproxy.Proxy{Handler: p.handler, Refused: p.refused, Authority: p.authority}
	p.server.Serve(listener)
}

func (p *runProxy) close() {
	if p != nil && p.server != nil {
		p.server.Close()
	}
}

func (r *rerun) unrecorded(request string) {
	w := &r.web
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(w.unrecorded) == maxUnrecorded || slices.Contains(w.unrecorded, request) {
		return
	}
	w.unrecorded = append(w.unrecorded, request)
	if r.Network {
		r.Notify(request + " was never recorded, and goes to the network")
	} else {
		r.Notify(request + " was never recorded, so it fails. A [[redirect]] in a map can answer it, and --net lets it through")
	}
}
