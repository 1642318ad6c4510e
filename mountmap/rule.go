package mountmap

import (
	"fmt"
	"path"
	"slices"
	"strings"
	"unicode"
)

// Kind says what a rule puts at its path.
type Kind int

// The kinds of rule.
const (
	Package Kind = iota // a package, or a part of one
	Host                // a file or directory of this machine
	URL                 // an external file
	Deny                // EACCES
	Hide                // ENOENT
	Catalog             // the browsable tree of the archive
)

// String returns the TOML key that selects the kind.
func (k Kind) String() string {
	if k < Package || k > Catalog {
		return fmt.Sprintf("Kind(%d)", int(k))
	}
	return [...]string{"package", "host", "url", "deny", "hide", "catalog"}[k]
}

// Rule governs a path and everything below it. Only the fields of its Kind count.
type Rule struct {
	// Path is absolute and clean. It is in glob syntax for Deny and Hide, and for
	// a mountlist line with a pattern; otherwise it is literal. [Rule.Split] and
	// [Rule.Quote] handle both.
	Path string
	Kind Kind

	Package string
	Subpath string // absolute and clean; "/" by default

	Host     string // absolute
	Writable bool

	URLs   []string // mirrors: URLs or absolute host paths
	SHA256 string   // lower-case hex; empty for a mountlist's URL
	Size   int64    // -1 if unknown

	Pos Position

	glob  bool // Path is a pattern although the rule provides content
	local bool // Host stands for the pattern's literal directory, not for each match
}

// Redirect answers the requests under URL from a package or from the URL To.
type Redirect struct {
	URL, Package, Subpath, To string
	Pos                       Position
}

// Split returns the leading components of the rule's path that hold no pattern,
// as a plain absolute path, and the rest in glob syntax: "/home" and "*/.ssh".
// The rest is empty for a rule that names one path.
func (r Rule) Split() (literal, glob string) {
	if !r.globSyntax() {
		return r.Path, ""
	}
	return splitGlob(r.Path)
}

// Quote returns a plain path in the syntax of r.Path. To move a rule's literal
// part to dir, use path.Join(r.Quote(dir), glob).
func (r Rule) Quote(literal string) string {
	if !r.globSyntax() {
		return literal
	}
	return quoteGlob(literal)
}

func (r Rule) blocks() bool     { return r.Kind == Deny || r.Kind == Hide }
func (r Rule) globSyntax() bool { return r.glob || r.blocks() }

// checked returns r in its normal form, sharing no memory with the caller.
func (r Rule) checked() (Rule, error) {
	var err error
	r.Path, err = treePath(r.Pos, "path", r.Path)
	if err != nil {
		return r, err
	}
	if r.globSyntax() {
		if err := checkGlob(r.Pos, r.Path); err != nil {
			return r, err
		}
	}
	switch r.Kind {
	case Package:
		r.Package, err = packageName(r.Pos, r.Package)
		if err != nil {
			return r, err
		}
		r.Subpath, err = subpath(r.Pos, r.Subpath)
	case Host:
		if !path.IsAbs(r.Host) {
			return r, r.Pos.fail(fmt.Sprintf("host path %q is not absolute", r.Host), `start it with "/"`)
		}
		r.Host, err = hostPath(r.Pos, r.Host, "/")
	case URL:
		return r.checkedURL()
	case Deny, Hide, Catalog:
	default:
		err = r.Pos.fail(fmt.Sprintf("the rule for %q has the unknown kind %d", r.Path, r.Kind), "")
	}
	return r, err
}

func (r Rule) checkedURL() (Rule, error) {
	if len(r.URLs) == 0 {
		return r, r.Pos.fail(fmt.Sprintf("the rule for %q has no URL", r.Path), "give at least one")
	}
	r.URLs = slices.Clone(r.URLs)
	var err error
	for i, u := range r.URLs {
		r.URLs[i], err = source(r.Pos, u, ".")
		if err != nil {
			return r, err
		}
	}
	if r.SHA256 != "" {
		r.SHA256, err = digest(r.Pos, r.SHA256)
	}
	r.Size = max(r.Size, -1)
	return r, err
}

// packageName drops the slash that completion in the catalogue adds, and leaves
// the syntax of names to the archive.
func packageName(pos Position, name string) (string, error) {
	name = strings.TrimRightFunc(strings.TrimSpace(name), func(r rune) bool { return r == '/' || unicode.IsSpace(r) })
	if name == "" {
		return "", pos.fail("the package name is empty", "`reprise ls` lists the packages")
	}
	return name, nil
}
