package gitserve

import (
	"crypto/sha1"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"
)

const (
	maxText    = 256 << 20 // of packed-refs
	maxRefName = 4096
	maxRefs    = 2_000_000
)

type objectFormat struct {
	name string
	size int
	new  func() hash.Hash
}

type ref struct{ name, id string }

type repository struct {
	fs.FS
	format  objectFormat
	head    string // the branch, if HEAD is one
	refs    []ref  // in the order of an advertisement
	shallow []string
}

// open finds the repository that a URL's path means: bare or not, and with or without .git.
func open(files fs.FS, dir string) (*repository, error) {
	plain := strings.TrimSuffix(dir, ".git")
	for _, dir := range []string{dir + "/.git", dir, dir + ".git", plain + "/.git", plain} {
		dir = path.Clean(dir)
		if info, err := fs.Stat(files, path.Join(dir, "objects")); err != nil || !info.IsDir() {
			continue
		}
		sub, err := fs.Sub(files, dir)
		if err != nil {
			return nil, err
		}
		repo := &repository{FS: sub, format: objectFormat{"sha1", sha1.Size, sha1.New}}
		return repo, repo.readRefs()
	}
	return nil, fs.ErrNotExist
}

// text returns a file that need not exist.
func (repo *repository) text(name string, limit int64) (string, error) {
	f, err := repo.Open(name)
	if errors.Is(err, fs.ErrNotExist) {
		return "", nil
	} else if err != nil {
		return "", err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, limit+1))
	if int64(len(data)) > limit {
		return "", fmt.Errorf("%s is past the limit of %d bytes", name, limit)
	}
	return string(data), err
}

func isID(text string) bool {
	return (len(text) == 2*sha1.Size || len(text) == 2*sha256.Size) && strings.Trim(text, "0123456789abcdef") == ""
}

const peeled = "^{}"

// values returns what each ref holds: an id, or "ref: " and another's name.
func (repo *repository) values() (map[string]string, error) {
	packed, err := repo.text("packed-refs", maxText)
	if err != nil {
		return nil, err
	}
	values, last := map[string]string{}, ""
	for line := range strings.Lines(packed) {
		if words := strings.Fields(line); len(words) == 2 && isID(words[0]) {
			values[words[1]], last = words[0], words[1]
		} else if len(words) == 1 && words[0][0] == '^' {
			values[last+peeled] = words[0][1:]
		}
	}
	count := 0
	read := func(name string, e fs.DirEntry, err error) error {
		count++
		if count > maxRefs || len(name) > maxRefName {
			return fmt.Errorf("refs is past the limit of %d files or %d bytes a name", maxRefs, maxRefName)
		}
		if errors.Is(err, fs.ErrNotExist) || err == nil && (e.IsDir() || strings.HasSuffix(name, ".lock")) {
			return nil
		} else if err != nil {
			return err
		}
		text, err := repo.text(name, maxRefName)
		values[name] = strings.TrimSpace(text)
		delete(values, name+peeled)
		return err
	}
	return values, errors.Join(fs.WalkDir(repo, "refs", read), fs.WalkDir(repo, "HEAD", read))
}

func (repo *repository) readRefs() error {
	for _, unread := range []string{"objects/info/alternates", "reftable/tables.list"} {
		if text, _ := repo.text(unread, maxRefName); text != "" {
			return fmt.Errorf("its git repository has %s, which is not read: add a `git clone --mirror --no-local --ref-format=files` of it", unread)
		}
	}
	values, err := repo.values()
	if err != nil {
		return err
	}
	names := slices.SortedFunc(maps.Keys(values), func(a, b string) int {
		return strings.Compare(strings.Replace(a, peeled, "\x00", 1), strings.Replace(b, peeled, "\x00", 1))
	})
	for _, name := range names {
		id := values[name]
		if target, symbolic := strings.CutPrefix(id, "ref: "); symbolic {
			if id = values[target]; name == "HEAD" && isID(id) && isName(target) {
				repo.head = target
			}
		}
		if isID(id) && isName(name) {
			repo.refs = append(repo.refs, ref{name, id})
		}
	}
	if len(repo.refs) > 0 && len(repo.refs[0].id) == 2*sha256.Size {
		repo.format = objectFormat{"sha256", sha256.Size, sha256.New}
	}
	shallow, err := repo.text("shallow", maxText)
	repo.shallow = slices.DeleteFunc(strings.Fields(shallow), func(id string) bool { return !isID(id) })
	return err
}

// isName keeps a ref's name within its packet.
func isName(name string) bool {
	return len(name) <= maxRefName && name != peeled && !strings.ContainsFunc(name, func(r rune) bool { return r <= ' ' })
}
