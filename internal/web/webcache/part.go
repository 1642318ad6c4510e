package webcache

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"path"
	"slices"
	"strings"
	"time"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/treefs"
)

// Role is that of the part that holds a package's captures.
const Role = "web"

const (
	// indexFile has a line for each capture, followed by a line for each of its exchanges.
	indexFile = "requests.jsonl"
	// bodiesDir has the bodies that are not shown under their URL. No host has that name.
	bodiesDir = "@bodies"

	// MaxRequests bounds those of one run.
	MaxRequests = 200_000
	maxIndex    = 1 << 30
)

type indexLine struct {
	*Capture
	*Exchange
}

// Load returns the captures of a package, in order of their runs.
func Load(ctx context.Context, a *repo.Archive, p *repo.Package) ([]*Capture, error) {
	for i := range p.Parts {
		if p.Parts[i].Role != Role {
			continue
		}
		f, err := treefs.New(ctx, a, &p.Parts[i].Tree.Root, "/").Open(indexFile)
		if err != nil {
			return nil, fmt.Errorf("the captured requests: %w", err)
		}
		defer f.Close()
		return parseIndex(io.LimitReader(f, maxIndex))
	}
	return nil, nil
}

func parseIndex(r io.Reader) (captures []*Capture, err error) {
	for number, lines := 1, json.NewDecoder(r); ; number++ {
		var line indexLine
		switch err = lines.Decode(&line); {
		case errors.Is(err, io.EOF):
			return captures, nil
		case err != nil:
		case line.Capture != nil && line.Exchange == nil:
			captures = append(captures, line.Capture)
			if line.Port < 1024 || line.Port > 65535 || !isCleanDir(string(line.Dir)) {
				err = errors.New("its port or folder is not valid")
			}
		case line.Exchange == nil || len(captures) == 0:
			err = errors.New("it is neither a run nor one's request")
		default:
			last := captures[len(captures)-1]
			last.Exchanges, err = append(last.Exchanges, line.Exchange), line.check()
			if len(last.Exchanges) > MaxRequests {
				err = fmt.Errorf("it is past the limit of %d requests a run", MaxRequests)
			}
		}
		if err != nil {
			return nil, fmt.Errorf("%s/%s:%d: %w", Role, indexFile, number, err)
		}
	}
}

func isCleanDir(dir string) bool {
	return path.IsAbs(dir) && path.Clean(dir) == dir && dir != "/" && !strings.ContainsAny(dir, "\x00\n")
}

// Store makes the part of captures, whose bodies are stored or held.
func Store(ctx context.Context, w *repo.Writer, captures []*Capture) (repo.Part, error) {
	now := repo.TimeOf(time.Now())
	t := &browseTree{root: newDir("", now), nodes: map[string]*repo.Node{}, copies: map[string]int{}}
	var index bytes.Buffer
	lines := json.NewEncoder(&index)
	lines.SetEscapeHTML(false)
	indexNode := t.add(indexFile, repo.Content{}, now)
	for _, c := range captures {
		if err := lines.Encode(c); err != nil {
			return repo.Part{}, err
		}
		for i, x := range c.Exchanges {
			t.addBodies(fmt.Sprintf("%s/%d.%d", bodiesDir, c.Run, i+1), x)
			if err := lines.Encode(x); err != nil {
				return repo.Part{}, err
			}
		}
	}
	var err error
	indexNode.Content, err = w.Put(ctx, &index)
	if err != nil {
		return repo.Part{}, err
	}
	tree, err := w.PutTree(t.root)
	return repo.Part{Role: Role, Tree: tree}, err
}

// browseTree lays the bodies out for people, much as `wget -x` would.
type browseTree struct {
	root   *repo.Node
	nodes  map[string]*repo.Node
	copies map[string]int // the last number that a name was given
}

func newDir(name string, mtime repo.Time) *repo.Node {
	return &repo.Node{Entry: repo.Entry{Name: repo.String(name), Type: repo.TypeDir, Mode: 0o755, MTime: mtime}}
}

var encodingSuffixes = map[string]string{"": "", "identity": "", "gzip": ".gz", "x-gzip": ".gz", "br": ".br", "zstd": ".zst", "deflate": ".zz"}

func (t *browseTree) addBodies(other string, x *Exchange) {
	mtime := repo.TimeOf(x.Time)
	if body := x.Request.Body; body.Size > 0 && body.Known() {
		t.add(other+".request", body, mtime)
	}
	r := x.Response
	if r == nil || !r.Body.Known() {
		return
	}
	suffix, known := encodingSuffixes[strings.ToLower(r.Header.Get("Content-Encoding"))]
	name, fits := browsePath(x)
	switch {
	case known && fits && x.Request.Method == http.MethodGet && r.Status == http.StatusOK && !r.Cut:
		if modified, err := http.ParseTime(r.Header.Get("Last-Modified")); err == nil {
			mtime = repo.TimeOf(modified)
		}
	case r.Body.Size == 0:
		return
	default:
		name = other + ".response"
	}
	r.File = repo.String(t.place(name+suffix, r.Body, mtime))
}

func browsePath(x *Exchange) (name string, fits bool) {
	const maxName, maxDepth, maxPath = 230, 64, 2048
	u := x.Request.Parsed()
	name = u.Host + path.Clean("/"+u.Path)
	if strings.HasSuffix(u.Path, "/") || u.Path == "" {
		name = path.Join(name, "index.html")
	}
	if u.RawQuery != "" {
		name += "?" + strings.ReplaceAll(u.RawQuery, "/", "%2F")
	}
	parts := strings.Split(name, "/")
	return name, len(parts) <= maxDepth && len(name) <= maxPath && !slices.ContainsFunc(parts, func(part string) bool {
		return len(part) > maxName || part == "" || part == "." || part == ".." || strings.Contains(part, "\x00")
	})
}

// place adds a file under name or, if something else has that, under name~2 and so on. It returns which.
func (t *browseTree) place(name string, c repo.Content, mtime repo.Time) string {
	at := ""
	for rest, last := name, false; !last; {
		part, more, found := strings.Cut(rest, "/")
		rest, last = more, !found
		wanted := path.Join(at, part)
		suits := func(n *repo.Node) bool {
			return n == nil || last && n.Type == repo.TypeFile && n.SHA256 == c.SHA256 || !last && n.Type == repo.TypeDir
		}
		for at = wanted; !suits(t.nodes[at]); {
			if at == wanted && t.copies[wanted] > 0 {
				at = fmt.Sprint(wanted, "~", t.copies[wanted])
				continue
			}
			t.copies[wanted] = max(t.copies[wanted], 1) + 1
			at = fmt.Sprint(wanted, "~", t.copies[wanted])
		}
	}
	if t.nodes[at] == nil {
		t.add(at, c, mtime)
	}
	return at
}

// add makes a file, and the folders on the way to it.
func (t *browseTree) add(name string, c repo.Content, mtime repo.Time) *repo.Node {
	n := &repo.Node{Entry: repo.Entry{Name: repo.String(path.Base(name)), Type: repo.TypeFile, Mode: 0o644, MTime: mtime, Content: c}}
	for child := n; ; {
		t.nodes[name], name = child, path.Dir(name)
		parent := t.nodes[name]
		if name == "." {
			parent = t.root
		}
		if parent != nil {
			parent.Children = append(parent.Children, child)
			return n
		}
		parent = newDir(path.Base(name), mtime)
		parent.Children, child = []*repo.Node{child}, parent
	}
}
