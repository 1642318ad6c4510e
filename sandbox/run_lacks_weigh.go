package sandbox

import (
	"cmp"
	"context"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/record/software"
	"example.org/reprise/sandbox/internal/replay/engine"
	"example.org/reprise/sandbox/internal/replay/results"
)

// evidence is how sure it is that a file existed where the package was recorded.
type evidence int

const (
	unknown evidence = iota
	existsHere
	listed // by software that the recorded run used
	hollow // the package has its metadata
)

// A lack is a file that a run wanted.
type lack struct {
	path     string
	evidence evidence
	named    bool // in the program's complaint or its command
	owner    repo.Software
	used     bool // the recorded run used its owner
}

// realLacks returns the likeliest first. Programs look for many names in vain, and
// for each temporary file before they make it. So a name counts only if there is
// evidence of such a file, or if a program that failed has named it.
func (r *rerun) realLacks(ctx context.Context, failed bool) []lack {
	r.lacks.mu.Lock()
	defer r.lacks.mu.Unlock()
	said := r.wordsSaid()
	all := r.candidates(ctx)
	r.findOwners(ctx, all)
	for i := range all {
		all[i].named = said[path.Base(all[i].path)] || said[moduleName(all[i].path)]
	}
	sure := slices.ContainsFunc(all, func(l lack) bool { return l.evidence >= listed || l.evidence == existsHere && l.named })
	explained := slices.ContainsFunc(all, func(l lack) bool { return l.evidence != unknown && l.named })
	all = slices.DeleteFunc(all, func(l lack) bool {
		if l.evidence == unknown {
			return explained || !failed || !l.named || r.isTemporary(l.path)
		}
		return l.evidence == existsHere && !l.named && sure
	})
	weight := func(l lack) evidence {
		if l.named {
			return l.evidence + hollow + 1
		}
		return l.evidence
	}
	slices.SortStableFunc(all, func(a, b lack) int { return cmp.Compare(weight(b), weight(a)) })
	return all
}

// wordsSaid returns the words of the program's complaint, and of a command that the user gave.
func (r *rerun) wordsSaid() map[string]bool {
	isSeparator := func(c rune) bool { return strings.ContainsRune(" \t\r\n/:;,'\"`‘’“”()[]<>=", c) }
	said := map[string]bool{}
	for word := range strings.FieldsFuncSeq(string(r.lacks.complaint)+" "+strings.Join(r.Command, " "), isSeparator) {
		said[strings.TrimRight(word, ".")] = true
	}
	delete(said, "")
	return said
}

// moduleName returns what Python calls the module in a file, or "".
func moduleName(file string) string {
	module, isModule := strings.CutSuffix(file, ".py")
	if !isModule {
		return ""
	}
	return path.Base(strings.TrimSuffix(module, "/__init__"))
}

// candidates returns, the latest first, what the recorded runs did not do without too.
func (r *rerun) candidates(ctx context.Context) (all []lack) {
	absent, _ := r.job.Paths(ctx, func(run *repo.Run) *repo.Content { return &run.Absent }) // then there are more hints
	known := map[string]bool{}
	for _, path := range absent {
		known[path] = true
	}
	caches := results.NewCaches(string(r.commands[0].Dir), r.commands[0].Env)
	for _, path := range slices.Backward(r.lacks.hollow) {
		if !known[path] && !caches.Hold(path) {
			known[path] = true
			all = append(all, lack{path: path, evidence: hollow})
		}
	}
	for _, path := range slices.Backward(r.programsOnPath(r.lacks.sought)) {
		onTheWay := r.ran && len(r.Command) > 0 && strings.HasSuffix(path, "/"+r.Command[0]) // along PATH
		if known[path] || onTheWay || engine.Makes(path) || caches.Hold(path) || isTranslation(path) || r.session.Created(path) {
			continue
		}
		known[path] = true
		l := lack{path: path}
		if _, err := os.Lstat(path); err == nil {
			l.evidence = existsHere
		}
		all = append(all, l)
	}
	return all
}

// programsOnPath replaces each folder of PATH by the programs in it that were not
// found. Any search for a program misses these folders, so that alone says nothing.
func (r *rerun) programsOnPath(sought []string) (paths []string) {
	dirs := filepath.SplitList(cmp.Or(envValue(r.commands[0].Env, "PATH"), "/usr/bin:/bin"))
	programs := slices.Clone(r.Command[:min(len(r.Command), 1)])
	// The words of shells, and of Python.
	notFound := regexp.MustCompile(`([\w.+-]+): (?:command )?not found|No such file or directory: '([\w.+-]+)'`)
	for _, match := range notFound.FindAllStringSubmatch(string(r.lacks.complaint), maxHints) {
		programs = append(programs, match[1]+match[2])
	}
	said := r.wordsSaid()
	for _, file := range sought {
		// A search stops at the first folder that is missing, such as ~/.local on the way to ~/.local/bin.
		searched := slices.DeleteFunc(slices.Clone(dirs), func(dir string) bool {
			return path.Clean(dir) != file && "/usr"+dir != file && (!hostfs.Within(dir, file) || said[path.Base(file)])
		})
		if len(searched) == 0 {
			paths = append(paths, file)
		}
		for _, dir := range searched {
			paths = append(paths, programsIn(dir, programs)...)
		}
	}
	return paths
}

// programsIn returns the paths of those programs that this host has in dir.
func programsIn(dir string, programs []string) (paths []string) {
	dir, err := hostfs.Physical(dir)
	if err != nil {
		return nil
	}
	for _, program := range programs {
		if unix.Access(dir+"/"+program, unix.X_OK) == nil {
			paths = append(paths, dir+"/"+program)
		}
	}
	return paths
}

// findOwners asks the package, and then this host, which may have the same software.
func (r *rerun) findOwners(ctx context.Context, all []lack) {
	const askedHere = 50
	if len(all) == 0 {
		return
	}
	paths := make([]string, len(all))
	for i := range all {
		paths[i] = all[i].path
	}
	recorded, _ := software.RecordedOwners(ctx, r.archive, r.pkg, paths) // those found will do
	host, asked := sync.OnceValue(openSoftware), 0
	for i := range all {
		l := &all[i]
		l.owner, l.used = recorded[l.path]
		if l.used {
			l.evidence = max(l.evidence, listed)
		}
		if l.used || l.evidence == unknown || asked == askedHere {
			continue
		}
		asked++
		file, _ := hostfs.Physical(l.path) // one that is not here has no owner
		owners, _, _ := host().Owners([]string{cmp.Or(file, l.path)})
		if len(owners) > 0 {
			l.owner = owners[0].Software
			l.used = slices.ContainsFunc(r.pkg.Runs, func(run repo.Run) bool { return uses(&run, l.owner) })
		}
	}
}

// uses is for a package with no lists of its software's files.
func uses(run *repo.Run, s repo.Software) bool {
	return slices.ContainsFunc(run.Software, func(used repo.Software) bool { return used.Manager == s.Manager && used.Name == s.Name })
}

// isTemporary spares the run's own folder, wherever that is.
func (r *rerun) isTemporary(file string) bool {
	dirs := []string{"/tmp", "/var/tmp", "/dev/shm", path.Clean(envValue(r.commands[0].Env, "TMPDIR"))}
	own := string(r.commands[0].Dir)
	return slices.ContainsFunc(dirs, func(dir string) bool {
		return hostfs.Within(file, dir) && (!hostfs.Within(file, own) || !hostfs.Within(own, dir))
	})
}

// isTranslation knows what a program looks for only to word its complaint.
func isTranslation(path string) bool {
	return strings.Contains(path, "/share/locale") || strings.HasSuffix(path, "/gconv")
}
