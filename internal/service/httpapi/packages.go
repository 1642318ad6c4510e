package httpapi

import (
	"cmp"
	"io/fs"
	"math"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"
	"time"

	"example.org/reprise/internal/preserve/meta"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/service/recheck"
)

// Bounds on what a description lists.
const (
	maxOutputs  = 200
	maxVerdicts = 100
)

// detail is all that the page shows of a version.
type detail struct {
	Summary  summary           `json:"summary"`
	Package  *repo.Package     `json:"package"`
	Versions []repo.Name       `json:"versions"`
	Outputs  []entry           `json:"outputs"`
	Rechecks []recheck.Verdict `json:"rechecks"`
	// Conflicts counts the rivals of the metadata's revision.
	Conflicts int      `json:"conflicts"`
	Citation  citation `json:"citation"`
	// Home is the folder that the author worked in, escaped for the parameter path.
	Home string `json:"home"`
}

type citation struct {
	meta.Citation
	DOILink     string `json:"doi_link,omitempty"`
	LicenceLink string `json:"licence_link,omitempty"`
}

func (s *Server) homeOf(c *call, p *repo.Package) string {
	if len(p.Runs) > 0 {
		if e, dir, err := s.resolve(c, p, "rootfs/"+string(p.Runs[0].Dir)); err == nil && !e.Tree.IsZero() {
			return url.QueryEscape(dir)
		}
	}
	return "rootfs"
}

// entry is a file of a package.
type entry struct {
	Path    repo.String `json:"path"`
	Query   string      `json:"query"` // Path, escaped for the parameter of that name
	Type    repo.Type   `json:"type"`
	Mode    repo.Mode   `json:"mode"`
	MTime   time.Time   `json:"mtime,omitzero"`
	Size    int64       `json:"size"`
	Storage string      `json:"storage,omitempty"`
	SHA256  repo.Hash   `json:"sha256,omitzero"`
	Target  repo.String `json:"target,omitempty"`
}

func entryOf(path string, e *repo.Entry) entry {
	out := entry{Path: repo.String(path), Query: url.QueryEscape(path), Type: e.Type, Mode: e.Mode, Size: e.Size, SHA256: e.SHA256, Target: e.Target}
	if t := e.MTime.Time().UTC(); t.Year() > 0 && t.Year() <= 9999 { // JSON has no others
		out.MTime = t
	}
	switch {
	case e.Type != repo.TypeFile:
	case e.MetadataOnly():
		out.Storage = "metadata only"
	case e.Trimmed != nil:
		out.Storage = "trimmed"
	case e.External():
		out.Storage = "external"
	default:
		out.Storage = "stored"
	}
	return out
}

func (s *Server) describe(c *call) error {
	ar := s.service.Archive
	v, p, err := s.packageOf(c)
	if err != nil {
		return err
	}
	d := detail{Package: p, Outputs: []entry{}}
	record, _ := meta.Get(c.ctx, s.here, v.Name) // /meta tells of its damage
	d.Summary, d.Conflicts = s.summaries.of(c.ctx, ar, v, record.Fields), len(record.Conflicts)
	cited := record.Fields.Citation()
	d.Citation, d.Home = citation{cited, cited.DOILink(), cited.LicenceLink()}, s.homeOf(c, p)
	siblings, err := ar.Versions(v.Name.Newest())
	if err != nil {
		return err
	}
	for _, sibling := range siblings {
		d.Versions = append(d.Versions, sibling.Name)
	}
	d.Rechecks, err = recheck.History(c.ctx, s.here, v.Name, maxVerdicts)
	if len(d.Rechecks) > 0 {
		d.Summary.Verdict = d.Rechecks[0].Outcome
	}
	if err == nil && p.Outputs != nil {
		err = ar.Walk(c.ctx, &p.Outputs.Root, func(path string, e *repo.Entry) error {
			switch {
			case len(d.Outputs) == maxOutputs && e.Type == repo.TypeDir:
				return fs.SkipDir
			case len(d.Outputs) < maxOutputs && e.Type == repo.TypeFile:
				d.Outputs = append(d.Outputs, entryOf("outputs"+path, e))
			}
			return nil
		})
	}
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, d)
}

func (s *Server) packageOf(c *call) (repo.Version, *repo.Package, error) {
	v, err := s.versionOf(c)
	if err != nil {
		return v, nil, err
	}
	p, err := s.service.Archive.Load(c.ctx, v.ID)
	return v, p, err
}

// resolve finds a path that starts with the folder of one of the trees of p. It returns it without symlinks.
func (s *Server) resolve(c *call, p *repo.Package, typed string) (*repo.Entry, string, error) {
	top, rest, _ := strings.Cut(strings.TrimLeft(typed, "/"), "/")
	var folders []string
	for _, tree := range p.Trees() {
		folders = append(folders, tree.Folder)
		if tree.Folder == top {
			e, resolved, err := s.service.Archive.Resolve(c.ctx, &tree.Root, "/"+rest, true)
			return e, path.Join(top, resolved), err
		}
	}
	return nil, "", refuse(http.StatusNotFound, "a path in this package starts with %s", strings.Join(folders, " or "))
}

// listed is an entry and its path.
type listed struct {
	*repo.Entry
	path string
}

type listing[T any] struct {
	Total   int `json:"total"`
	Entries []T `json:"entries"`
}

// list returns the page that a call asks for of a folder, folders first, or the one file that it names.
func (s *Server) list(c *call, keep func(*repo.Entry) bool) (page []listed, total int, err error) {
	q := c.query("path", "offset", "limit")
	offset, limit := q.number("offset", 0, 0, math.MaxInt32), q.limit()
	_, p, err := s.packageOf(c)
	if err := cmp.Or(q.err, err); err != nil {
		return nil, 0, err
	}
	var all []listed
	err = s.searching.pass(c.ctx, func() (err error) {
		all, err = s.children(c, p, q.Get("path"))
		return err
	})
	all = slices.DeleteFunc(all, func(l listed) bool { return !keep(l.Entry) })
	first := min(offset, len(all))
	for _, l := range all[first:min(first+limit, len(all))] {
		page = append(page, listed{new(*l.Entry), l.path}) // a copy, which lets go of its folder
	}
	return page, len(all), err
}

func (s *Server) children(c *call, p *repo.Package, typed string) (all []listed, err error) {
	if strings.Trim(typed, "/") == "" {
		for _, tree := range p.Trees() {
			all = append(all, listed{&tree.Root, tree.Folder})
		}
		return all, nil
	}
	e, dir, err := s.resolve(c, p, typed)
	if err != nil {
		return nil, err
	}
	if e.Type != repo.TypeDir {
		return []listed{{e, dir}}, nil
	}
	entries, err := s.service.Archive.ReadDir(c.ctx, e)
	var files []listed
	for i := range entries {
		if l := (listed{&entries[i], dir + "/" + string(entries[i].Name)}); l.Type == repo.TypeDir {
			all = append(all, l)
		} else {
			files = append(files, l)
		}
	}
	byPath := func(a, b listed) int { return strings.Compare(a.path, b.path) }
	slices.SortFunc(all, byPath)
	slices.SortFunc(files, byPath)
	return append(all, files...), err
}

func (s *Server) entries(c *call) error {
	page, total, err := s.list(c, func(e *repo.Entry) bool { return e.Type != repo.TypeAbsent })
	if err != nil {
		return err
	}
	l := listing[entry]{Total: total, Entries: make([]entry, len(page))}
	for i, e := range page {
		l.Entries[i] = entryOf(e.path, e.Entry)
	}
	return reply(c, http.StatusOK, l)
}

// versionOf returns the version that the path of a call names.
func (s *Server) versionOf(c *call) (repo.Version, error) {
	name, err := repo.ParseName(c.Request.PathValue("collection") + "/" + c.Request.PathValue("name"))
	if err != nil {
		return repo.Version{}, &refusal{http.StatusBadRequest, err}
	}
	return s.service.Archive.Find(name.String())
}
