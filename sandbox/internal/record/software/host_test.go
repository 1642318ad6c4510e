package software

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// hostPackages asks dpkg-query for this host's packages and their paths.
func hostPackages(t testing.TB) (packages []Package, lists [][]string) {
	t.Helper()
	need(t, "dpkg-query")
	args := []string{"--listfiles"}
	for line := range strings.Lines(run(t, "dpkg-query", "--show", "--showformat", "${binary:Package} ${Package} ${Version} ${Architecture}\n")) {
		if f := strings.Fields(line); len(f) == 4 {
			args = append(args, f[0])
			packages = append(packages, deb(f[1], f[2], f[3], 0))
		}
	}
	for block := range strings.SplitSeq(run(t, "dpkg-query", args...), "\n\n") {
		var list []string
		for line := range strings.SplitSeq(block, "\n") {
			switch {
			case strings.HasPrefix(line, "/") && line != "/.":
				list = append(list, line)
			case strings.HasPrefix(line, "diverted by "), strings.HasPrefix(line, "locally diverted to: "):
				_, list[len(list)-1], _ = strings.Cut(line, " to: ")
			}
		}
		lists = append(lists, list)
	}
	if len(lists) != len(packages) {
		t.Fatalf("dpkg-query gave %d lists for %d packages", len(lists), len(packages))
	}
	return packages, lists
}

// onDisk returns the files of a list by their real paths, as a recording has them.
func onDisk(list []string) []string {
	var files []string
	var dir, resolved string
	for _, path := range list {
		if info, err := os.Lstat(path); err != nil || !info.Mode().IsRegular() {
			continue
		}
		if filepath.Dir(path) != dir {
			dir = filepath.Dir(path)
			resolved, _ = filepath.EvalSymlinks(dir)
		}
		files = append(files, filepath.Join(resolved, filepath.Base(path)))
	}
	slices.Sort(files)
	return slices.Compact(files)
}

func TestEveryPackageOfThisHostAgreesWithDpkgQuery(t *testing.T) {
	packages, lists := hostPackages(t)
	cache := t.TempDir()
	_, _, err := Open(cache).Owners(nil)
	must(t, err)
	d := Open(cache)

	files := make([][]string, len(packages))
	owners := map[string][]int{}
	for i, list := range lists {
		files[i] = onDisk(list)
		for _, file := range files[i] {
			owners[file] = append(owners[file], i)
		}
	}
	for i, p := range packages {
		wantFiles(t, d, p, lists[i]...)

		counts := map[int]int{}
		for _, file := range files[i] {
			for _, owner := range owners[file] {
				counts[owner]++
			}
		}
		got, _, err := d.Owners(append(files[i], "/nowhere/"+p.Name))
		must(t, err)
		if len(got) != len(counts) {
			t.Errorf("the files of %s have %d owners, got %v", p.Name, len(counts), got)
		}
		for owner, n := range counts {
			want := packages[owner]
			want.Files = n
			if !slices.Contains(got, want) {
				t.Errorf("the files of %s: got %v, want %v among them", p.Name, got, want)
			}
		}
	}
}

func BenchmarkOpenAndOwners(b *testing.B) {
	_, lists := hostPackages(b)
	all := onDisk(slices.Concat(lists...))
	for _, c := range []struct {
		cache string
		paths int
	}{{"warm", 20}, {"warm", 25000}, {"cold", 20}} {
		b.Run(fmt.Sprintf("%s/%d", c.cache, c.paths), func(b *testing.B) {
			paths := make([]string, c.paths)
			for i := range paths {
				paths[i] = all[i*len(all)/len(paths)]
			}
			cache := b.TempDir()
			_, _, err := Open(cache).Owners(nil)
			must(b, err)
			for b.Loop() {
				if c.cache == "cold" {
					b.StopTimer()
					must(b, os.RemoveAll(cache))
					b.StartTimer()
				}
				if owners, _, err := Open(cache).Owners(paths); err != nil || len(owners) == 0 {
					b.Fatalf("got %v, %v", owners, err)
				}
			}
		})
	}
}
