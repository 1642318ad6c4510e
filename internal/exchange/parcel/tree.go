package parcel

import (
	"fmt"
	"path"
	"strconv"
	"strings"

	"example.org/reprise/internal/repo"
)

// tree is the members of a parcel, as they are listed.
type tree struct {
	root   *repo.Node
	files  []*File
	byPath map[string]*File // every member, also those that are no regular files; "" is the root

	budget      *Budget
	followLinks bool
	members     int
	pathBytes   int
}

func newTree(budget *Budget, followLinks bool) *tree {
	root := &repo.Node{Entry: repo.Entry{Type: repo.TypeDir, Mode: 0o755}}
	return &tree{root: root, byPath: map[string]*File{"": {Node: root}}, budget: budget, followLinks: followLinks}
}

// Lookup returns the member at a path from the top, or nil. It follows no link.
func (t *tree) Lookup(path string) *repo.Node {
	if m := t.byPath[path]; m != nil {
		return m.Node
	}
	return nil
}

// File returns the regular file at a path from the top, or nil.
func (t *tree) File(path string) *File {
	if m := t.byPath[path]; m != nil && m.Type == repo.TypeFile {
		return m
	}
	return nil
}

// Below returns the regular files under a folder, whose path is empty or ends in a slash.
func (t *tree) Below(prefix string) (files []*File) {
	for _, f := range t.files {
		if strings.HasPrefix(f.Path, prefix) {
			files = append(files, f)
		}
	}
	return files
}

// Find returns the path of the folder that holds name: "" for the top, or a folder there and a
// slash. People pack a folder's content as often as the folder.
func (t *tree) Find(name string) (prefix string, found bool) {
	if t.byPath[name] != nil {
		return "", true
	}
	var tops []string
	for _, n := range t.root.Children {
		if !IsLitter(string(n.Name)) {
			tops = append(tops, string(n.Name)+"/")
		}
	}
	if len(tops) == 1 && t.byPath[tops[0]+name] != nil {
		return tops[0], true
	}
	return "", false
}

// IsLitter reports whether a name is one that desktops add to folders unasked.
func IsLitter(name string) bool {
	return name == "__MACOSX" || name == ".DS_Store" || strings.EqualFold(name, "Thumbs.db") || strings.HasPrefix(name, "._")
}

// split returns the parts of a member's name.
func split(name string) (parts []string, err error) {
	switch {
	case len(name) > MaxPath:
		return nil, fmt.Errorf("the path %.80q… is past the limit of %d bytes", name, MaxPath)
	case strings.HasPrefix(name, "/"):
		return nil, fmt.Errorf("the path %q is absolute, and so leads outside", name)
	case strings.Contains(name, "\x00"):
		return nil, fmt.Errorf("the path %q holds a NUL byte", name)
	}
	for part := range strings.SplitSeq(name, "/") {
		switch {
		case part == "..":
			return nil, fmt.Errorf("the path %q climbs out of its folder", name)
		case len(part) > maxName:
			return nil, fmt.Errorf("the name %.80q… is past the limit of %d bytes", part, maxName)
		case part != "" && part != ".":
			parts = append(parts, part)
		}
	}
	return parts, nil
}

func join(dir, name string) string {
	if dir == "" {
		return name
	}
	return dir + "/" + name
}

// count applies the limits to one more member, or to one more mention of a folder.
func (t *tree) count(pathBytes int) error {
	t.members, t.pathBytes = t.members+1, t.pathBytes+pathBytes
	if t.members > MaxMembers {
		return fmt.Errorf("it is past the limit of %d files and folders", MaxMembers)
	} else if t.pathBytes > maxPathBytes {
		return fmt.Errorf("its paths are past the limit of %d bytes in all", maxPathBytes)
	}
	return nil
}

// add enters the index'th member of a source. It returns nil for one that needs no bytes of its own.
func (t *tree) add(name string, e repo.Entry, index int) (*File, error) {
	parts, err := split(name)
	if err != nil {
		return nil, err
	}
	if e.Type == repo.TypeSymlink && (e.Target == "" || len(e.Target) >= MaxPath || strings.Contains(string(e.Target), "\x00")) {
		return nil, fmt.Errorf("the symlink %q has no valid target", name)
	}
	dir, followed := t.byPath[""], false
	for i, part := range parts {
		m := t.byPath[join(dir.Path, part)]
		switch last := i == len(parts)-1; {
		case m == nil && last:
			return t.attach(dir, part, e, index)
		case m == nil:
			m, err = t.attach(dir, part, repo.Entry{Type: repo.TypeDir, Mode: 0o755, MTime: e.MTime}, index)
		case last && followed && m.Type == e.Type:
			return nil, t.count(0) // the same file, by another way
		case last && (m.Type != repo.TypeDir || e.Type != repo.TypeDir):
			return nil, fmt.Errorf("it has two members called %q", name)
		case m.Type == repo.TypeSymlink:
			m, err = t.follow(m, name)
			followed = true
		case m.Type != repo.TypeDir:
			err = fmt.Errorf("the path %q leads through %q, which is not a folder", name, m.Path)
		}
		dir = m
		if err != nil {
			return nil, err
		}
	}
	if e.Type != repo.TypeDir {
		return nil, fmt.Errorf("a %s has no name", e.Type)
	}
	e.Name = dir.Name
	dir.Entry = e
	return nil, t.count(0)
}

func (t *tree) attach(dir *File, name string, e repo.Entry, index int) (*File, error) {
	e.Name = repo.String(name)
	m := &File{Path: join(dir.Path, name), Node: &repo.Node{Entry: e}, index: index}
	if len(m.Path) > MaxPath {
		return nil, fmt.Errorf("the path %.80q… is past the limit of %d bytes", m.Path, MaxPath)
	}
	dir.Children, t.byPath[m.Path] = append(dir.Children, m.Node), m
	if e.Type == repo.TypeFile {
		t.files = append(t.files, m)
	}
	return m, t.count(len(m.Path) + len(e.Target))
}

// follow returns the folder that a symlink on the way to name leads to.
func (t *tree) follow(link *File, name string) (*File, error) {
	target := string(link.Target)
	// Going by the text is right only while no .. comes after a name, which might be a link.
	plain := !path.IsAbs(target) && !strings.Contains(strings.TrimLeft(target, "./"), "..")
	to := t.byPath[path.Join(path.Dir(link.Path), target)]
	if !t.followLinks || !plain || to == nil || to.Type != repo.TypeDir {
		return nil, fmt.Errorf("the path %q leads through the symlink %q, and so perhaps outside", name, link.Path)
	}
	return to, nil
}

// link enters a hard link to an earlier member.
func (t *tree) link(name, target string, index int) error {
	parts, err := split(target)
	if err != nil {
		return fmt.Errorf("the hard link %q: %w", name, err)
	}
	first := t.byPath[strings.Join(parts, "/")]
	if first == nil || first.Type == repo.TypeDir {
		return fmt.Errorf("the hard link %q leads to %q, which is not an earlier file", name, target)
	}
	first = first.holder()
	first.LinkGroup = strconv.Itoa(first.index)
	m, err := t.add(name, first.Entry, index)
	if m != nil {
		m.same = first
	}
	return err
}

// countLinks gives hard links the link count that tar leaves out.
func (t *tree) countLinks() {
	counts := map[string]uint32{}
	for _, f := range t.files {
		counts[f.LinkGroup]++
	}
	for _, f := range t.files {
		if f.LinkGroup != "" {
			f.Links = counts[f.LinkGroup]
		}
	}
}
