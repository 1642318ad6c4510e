package sandbox

import (
	"context"
	"slices"
	"sync"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/web/webcache"
	"example.org/reprise/internal/web/webproxy"
	"example.org/reprise/sandbox/internal/replay/scratch"
)

// webRecorder is the proxy of a recording.
type webRecorder struct {
	webcache.Recorder
	capture webcache.Capture
	dir     *scratch.Dir
	stop    func() // waits for the requests under way

	mu      sync.Mutex
	ownUsed bool
}

// startWeb starts the proxy, and returns the environment that leads to it. The caller closes r.web.
func (r *recorder) startWeb(env, secrets []string) ([]string, error) {
	authority, err := webproxy.NewAuthority()
	if err != nil {
		return nil, err
	}
	dir, err := scratch.New()
	if err != nil {
		return nil, err
	}
	w := &webRecorder{dir: dir, stop: func() {}}
	r.web = w
	if err := authority.WriteFiles(dir.Path, dir.Path, true); err != nil {
		return nil, err
	}
	listener, port, err := webproxy.Listen()
	if err != nil {
		return nil, err
	}
	own := func(address string) bool {
		w.mu.Lock()
		defer w.mu.Unlock()
		is := r.capture.Listens(address)
		w.ownUsed = w.ownUsed || is
		return is
	}
	w.capture = webcache.Capture{Port: port, Dir: repo.String(dir.Path)}
	w.Writer, w.Upstream, w.Own, w.Warn = r.writer, webproxy.NewUpstream(own), own, r.capture.NoteWeb
	w.Learn(secrets...)
	proxy := &webproxy.Proxy{Authority: authority, Handler: webproxy.Relay(&w.Recorder), Direct: own,
		Refused: func(address, why string) { r.capture.NoteWeb(address, "could not be captured: "+why) }}
	proxy.Serve(listener)
	w.stop = sync.OnceFunc(proxy.Close)
	r.capture.Socket("inet", listener.Addr().String(), true)
	return withEnv(env, webproxy.Environment(port, dir.Path, "")), nil
}

func (w *webRecorder) close() {
	if w != nil {
		w.stop()
		w.dir.Remove()
	}
}

// endWeb is for when the program has ended, and before its outputs are kept: a jar of cookies may be among them.
func (r *recorder) endWeb() (err error) {
	w := r.web
	w.stop()
	r.capture.AddSecrets(w.Secrets())
	w.capture.Exchanges, err = w.Finish()
	if w.ownUsed && slices.ContainsFunc(w.capture.Exchanges, func(x *webcache.Exchange) bool { return webproxy.IsLoopback(x.Request.Parsed().Hostname()) }) {
		r.capture.NoteWeb("", "the run used both its own server and another on this machine; a re-run cannot tell them apart, and its own will not be reached")
	}
	return err
}

// storeWeb gives p the captures of its earlier runs and of its last.
func (r *recorder) storeWeb(ctx context.Context, p *repo.Package) error {
	captures, err := webcache.Load(ctx, r.archive, p)
	if err != nil {
		return err
	}
	r.web.capture.Run = len(p.Runs)
	part, err := webcache.Store(ctx, r.writer, append(captures, &r.web.capture))
	p.SetPart(part)
	return err
}
