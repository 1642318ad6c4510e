package sandbox

import (
	"bytes"
	"cmp"
	"io"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/fusefs"
	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/replay/foreign"
	"example.org/reprise/sandbox/internal/replay/redirect/loader"
)

// architectures returns those of the commands' programs, and then those of their recording hosts.
func (r *rerun) architectures() (archs []foreign.Arch) {
	add := func(a foreign.Arch) {
		if a != "" && !slices.Contains(archs, a) {
			archs = append(archs, a)
		}
	}
	for i := range r.commands {
		run := &r.commands[i]
		// A recorded command has run on its host. An image may be labelled wrongly, and mere files have no label.
		if len(r.Command) > 0 || run.Host.Kernel == "" {
			add(r.archOfProgram(run))
		}
		add(foreign.Named(run.Host.Arch))
	}
	return archs
}

// archOfProgram follows PATH and #! lines under the user's map. What it cannot find, the run will tell of.
func (r *rerun) archOfProgram(run *repo.Run) foreign.Arch {
	const maxScripts = 5 // within each other; the kernel's limit
	tree, err := r.job.Tree(run.UID, run.GID, nil)
	if err != nil {
		return ""
	}
	defer tree.Close()
	spec := r.describeProgram(run)
	paths := []string{spec.Path}
	if !strings.Contains(spec.Path, "/") {
		paths = filepath.SplitList(cmp.Or(envValue(withEnv(slices.Clone(run.Env), r.Env), "PATH"), "/usr/local/bin:/usr/bin:/bin"))
		for i, dir := range paths {
			paths[i] = path.Join(dir, spec.Path)
		}
	}
	for range maxScripts + 1 {
		head := bytes.NewReader(firstProgram(tree.Root(), spec.Dir, paths))
		command, _ := loader.ReadScript(head)
		if command == nil {
			return foreign.ArchOf(head)
		}
		paths = command[:1]
	}
	return ""
}

// firstProgram returns the start of the first executable file among paths.
func firstProgram(root fusefs.Item, dir string, paths []string) []byte {
	for _, candidate := range paths {
		item, mode := resolveItem(root, foreign.FullPath(dir, candidate))
		if mode&unix.S_IFMT == unix.S_IFREG && mode&0o111 != 0 {
			var head fileHead
			_ = item.Copy(&head) // which cuts it short
			return head
		}
	}
	return nil
}

// resolveItem follows symlinks within a tree. The mode is 0 if nothing is there.
func resolveItem(root fusefs.Item, file string) (item fusefs.Item, mode uint32) {
	trail, links := []fusefs.Item{root}, 0
	for rest := file; rest != ""; {
		var name string
		name, rest, _ = strings.Cut(rest, "/")
		if name == ".." {
			trail = trail[:max(len(trail)-1, 1)]
		}
		if name == "" || hostfs.IsDot(name) {
			mode = unix.S_IFDIR
			continue
		}
		var attr fuse.Attr
		child, err := trail[len(trail)-1].Child(name, &attr)
		if err != nil {
			return root, 0
		}
		mode = attr.Mode
		if mode&unix.S_IFMT != unix.S_IFLNK {
			trail = append(trail, child)
			continue
		}
		target, err := child.Target()
		links++
		if err != nil || links > hostfs.MaxSymlinks {
			return root, 0
		}
		if path.IsAbs(target) {
			trail = trail[:1]
		}
		rest = target + "/" + rest
	}
	return trail[len(trail)-1], mode
}

// fileHead keeps the first bytes that it is given, and then refuses more.
type fileHead []byte

func (h *fileHead) Write(data []byte) (int, error) {
	const enough = 256 // all that the kernel reads of a script
	*h = append(*h, data[:min(len(data), enough-len(*h))]...)
	if len(*h) == enough {
		return 0, io.ErrShortWrite
	}
	return len(data), nil
}
