package capture

import (
	"maps"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"sync"

	"example.org/reprise/internal/repo"
)

// Some software comes in one build for each kind of processor, and picks one as
// it starts. A re-run on another processor picks another.

// noteCode is told of each file that the run opens or executes, by the path that it used.
func (c *Capture) noteCode(file string, n *node, executed bool) {
	if n.kind == repo.TypeFile && (executed || isLibrary(file)) {
		c.code[file] = true
	}
}

func isLibrary(file string) bool {
	name := path.Base(file)
	return strings.HasSuffix(name, ".so") || strings.Contains(name, ".so.")
}

// KeepForOtherProcessors keeps the other builds of the libraries and programs that
// the run has loaded, and counts them.
func (c *Capture) KeepForOtherProcessors() (kept repo.Count) {
	folders := builds{}
	for _, file := range slices.Sorted(maps.Keys(c.code)) {
		for _, other := range folders.others(path.Clean(file)) {
			if _, err := os.Stat(other); err != nil {
				continue
			}
			if n := c.find(other); n != nil && n.kind == repo.TypeFile && n.inode.job == nil && !n.inode.dirty {
				c.keep(n)
				if !c.policy.Exclude.Match(n.originalPath()) {
					kept.Add(n.original.Size)
				}
			}
		}
	}
	return kept
}

// builds remembers the folders that the loader would search in place of another.
type builds map[string][]string

// others returns the paths at which other builds of a file may be.
func (b builds) others(file string) (others []string) {
	dir, name := path.Dir(file), path.Base(file)
	if b[dir] == nil {
		b[dir] = slices.Concat(capabilityDirs(dir), namesakes(dir))
	}
	for _, other := range b[dir] {
		if other != dir {
			others = append(others, path.Join(other, name))
		}
	}
	return append(others, namesakes(file)...)
}

// Until version 2.37, glibc also searched folders with these names.
var legacyCapabilities = []string{"haswell", "xeon_phi", "avx512_1", "sse2", "atomics"}

// capabilityDirs returns the library folder that dir is or belongs to, and those in it for glibc's levels of processor.
func capabilityDirs(dir string) []string {
	if path.Base(path.Dir(dir)) == "glibc-hwcaps" {
		dir = path.Dir(path.Dir(dir))
	}
	for slices.Contains(legacyCapabilities, path.Base(dir)) {
		dir = path.Dir(dir)
	}
	dirs := []string{dir}
	levels, _ := os.ReadDir(dir + "/glibc-hwcaps") // most have none
	for _, level := range levels {
		dirs = append(dirs, dir+"/glibc-hwcaps/"+level.Name())
	}
	for _, name := range append(legacyCapabilities, "haswell/avx512_1") {
		if _, err := os.Stat(dir + "/" + name); err == nil {
			dirs = append(dirs, dir+"/"+name)
		}
	}
	return dirs
}

// processorWord matches the part of a name that says which processor a build is
// for, as in libmkl_avx2.so, libggml-cpu-haswell.so, bwa-mem2.sse41, GROMACS's
// bin.AVX2_256 and, with no separator, Intel IPP's libippsl9.so.
var processorWord = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?i)[-_.](?:s?sse\d(?:[._]?\d)?|avx\d*(?:_?(?:128|256|512|bw|f|fma|knl|mic|spr|vnni))*|x86[-_]64[-_]v\d|` +
		`def|mc\d?|cmpt|plain|generic|scalar|baseline|x64|neon|asimd|sve\d?|armv\d\.\d_\d|` +
		`(?:sandy|ivy)bridge|haswell|skylakex?|(?:cannon|cascade|ice|cooper|alder)lake|sapphirerapids|piledriver|zen\d)([-_.]|$)|` +
		`^(libipp[a-z]{1,4}?)(?:mx|m7|n8|y8|e9|l9|n0|k0|k1|d1)(\.so)`)
})

// namesakes returns the entries beside file whose names differ from its own only
// in the processor. If its name has none, it does not list the folder.
func namesakes(file string) (others []string) {
	family := func(name string) string { return processorWord().ReplaceAllString(name, "$1$2$3") }
	dir, name := path.Split(file)
	wanted := family(name)
	if wanted == name {
		return nil
	}
	entries, _ := os.ReadDir(dir) // then none can be found
	for _, e := range entries {
		if e.Name() != name && family(e.Name()) == wanted {
			others = append(others, dir+e.Name())
		}
	}
	return others
}
