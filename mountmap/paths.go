package mountmap

import (
	"fmt"
	"os/user"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"example.org/reprise/internal/host/xdg"
)

const maxPath = 4095 // PATH_MAX without its NUL

// treePath cleans a path of the mounted tree. It refuses "..", whose meaning
// would depend on the symlinks of a tree that does not exist yet.
func treePath(pos Position, what, p string) (string, error) {
	if err := checkPath(pos, what, p); err != nil {
		return "", err
	}
	if !path.IsAbs(p) {
		fix := fmt.Sprintf("did you mean %q?", path.Join("/", strings.TrimSpace(p)))
		return "", pos.fail(fmt.Sprintf("%s %q is not absolute", what, p), fix)
	}
	if slices.Contains(strings.Split(p, "/"), "..") {
		return "", pos.fail(fmt.Sprintf(`%s %q contains ".."`, what, p), fmt.Sprintf("did you mean %q?", path.Clean(p)))
	}
	return path.Clean(p), nil
}

// typedPath returns the Path for r from what a person typed.
func typedPath(pos Position, r Rule, typed string) (string, error) {
	home, rest, err := splitHome(pos, typed)
	if err != nil {
		return "", err
	}
	return treePath(pos, "path", r.Quote(home)+rest)
}

// subpath is relative to the package's root, with or without a leading slash.
func subpath(pos Position, p string) (string, error) {
	return treePath(pos, "subpath", "/"+strings.TrimPrefix(p, "/"))
}

// hostPath makes a path of this machine absolute, starting from dir.
func hostPath(pos Position, p, dir string) (string, error) {
	if strings.HasPrefix(p, "$") {
		return "", pos.fail(fmt.Sprintf("host path %q starts with a variable, and variables are not expanded", p), `write the path out, or use "~" for the home directory`)
	}
	home, rest, err := splitHome(pos, p)
	if err != nil {
		return "", err
	}
	if p = home + rest; p != "" && !path.IsAbs(p) {
		p, err = filepath.Abs(filepath.Join(dir, p))
		if err != nil {
			return "", pos.fail("cannot find the working directory: "+err.Error(), "use an absolute host path")
		}
	}
	if err := checkPath(pos, "host path", p); err != nil {
		return "", err
	}
	return path.Clean(p), nil
}

func checkPath(pos Position, what, p string) error {
	switch {
	case p == "":
		return pos.fail("the "+what+" is empty", "")
	case len(p) > maxPath:
		return pos.fail(fmt.Sprintf("the %s is longer than %d bytes", what, maxPath), "")
	case strings.ContainsRune(p, 0):
		return pos.fail(fmt.Sprintf("%s %q contains a NUL byte", what, p), "remove it")
	}
	return nil
}

// splitHome expands a leading ~ or ~user. For other paths home is empty.
func splitHome(pos Position, p string) (home, rest string, err error) {
	if !strings.HasPrefix(p, "~") {
		return "", p, nil
	}
	first, _, _ := strings.Cut(p, "/")
	home, err = homeOf(first[1:])
	if err != nil {
		return "", "", pos.fail(fmt.Sprintf("cannot expand %q: %v", first, err), "write the path out")
	}
	return home, p[len(first):], nil
}

func homeOf(name string) (string, error) {
	if name == "" {
		return xdg.Home(), nil
	}
	u, err := user.Lookup(name)
	if err != nil {
		return "", err
	}
	return u.HomeDir, nil
}
