package layout

import (
	"errors"
	"io/fs"
	"slices"
	"strconv"
	"strings"
	"syscall"
)

// MaxNameFile bounds the file of a version.
const MaxNameFile = 64 << 10

const (
	versionExt = ".json"
	removedExt = ".removed"
)

// NameFile is a version's file, or the mark that withdraws it.
type NameFile struct {
	Collection, Name string
	Number           int
	Removal          bool
}

// Path returns where f lies, relative to the archive.
func (f NameFile) Path() string {
	ext := versionExt
	if f.Removal {
		ext = removedExt
	}
	return NamesDir + "/" + f.Collection + "/" + f.Name + "/" + strconv.Itoa(f.Number) + ext
}

// ParseNamePath is the inverse of [NameFile.Path].
func ParseNamePath(path string) (NameFile, bool) {
	parts := strings.Split(path, "/")
	if len(parts) != 4 {
		return NameFile{}, false
	}
	digits, _, _ := strings.Cut(parts[3], ".")
	number, _ := strconv.Atoi(digits)
	f := NameFile{parts[1], parts[2], number, strings.HasSuffix(path, removedExt)}
	return f, number > 0 && f.Path() == path
}

// ParseNamePaths returns the name files among paths.
func ParseNamePaths(paths []string) (files []NameFile) {
	for _, path := range paths {
		if f, ok := ParseNamePath(path); ok {
			files = append(files, f)
		}
	}
	return files
}

// InForce returns the files of the versions that no mark among files withdraws.
func InForce(files []NameFile) []NameFile {
	marks := map[NameFile]bool{}
	for _, f := range files {
		marks[f] = f.Removal
	}
	return slices.DeleteFunc(slices.Clone(files), func(f NameFile) bool {
		f.Removal = true
		return marks[f]
	})
}

// MatchNameFiles returns those of one name. An empty part matches any.
func MatchNameFiles(files []NameFile, collection, name string) []NameFile {
	return slices.DeleteFunc(slices.Clone(files), func(f NameFile) bool {
		return collection != "" && f.Collection != collection || name != "" && f.Name != name
	})
}

// ListNameFiles returns the name files of the archive in fsys, as [MatchNameFiles] selects them.
func ListNameFiles(fsys fs.FS, collection, name string) ([]NameFile, error) {
	paths := []string{NamesDir}
	for _, part := range []string{collection, name, ""} {
		var below []string
		for _, dir := range paths {
			names := []string{part}
			if part == "" {
				var err error
				names, err = ListFolder(fsys, dir)
				if err != nil {
					return nil, err
				}
			}
			for _, name := range names {
				below = append(below, dir+"/"+name)
			}
		}
		paths = below
	}
	return ParseNamePaths(paths), nil
}

// ListFolder returns the names in dir, sorted, and none if it is no folder.
func ListFolder(fsys fs.FS, dir string) (names []string, err error) {
	entries, err := fs.ReadDir(fsys, dir)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		return nil, nil
	}
	for _, e := range entries {
		if name := e.Name(); name[0] != '.' && fs.ValidPath(name) {
			names = append(names, name)
		}
	}
	return names, err
}
