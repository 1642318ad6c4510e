package software

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"example.org/reprise/internal/repo"
)

// unpack writes the files of testdata/installed.txtar into a new folder.
func unpack(t *testing.T) string {
	t.Helper()
	root := mergedRoot(t)
	files, err := txtar.ParseFile("testdata/installed.txtar")
	must(t, err)
	for _, f := range files.Files {
		write(t, root+"/"+f.Name, string(f.Data))
	}
	return root
}

func describe(packages []Package) string {
	var lines []string
	for _, p := range packages {
		lines = append(lines, strings.Join(strings.Fields(fmt.Sprint(p.Manager, " ", p.Name, " ", p.Version, " ", p.Build, " ", p.Origin)), " "))
	}
	return strings.Join(lines, "; ")
}

func TestAFileIsTracedToThePackageThatInstalledIt(t *testing.T) {
	root, cache := unpack(t), t.TempDir()
	const site = "env/lib/python3.12/site-packages/"
	for files, want := range map[string]string{
		site + "numpy/core.py":                      "conda numpy 2.1.0 py312_0 conda-forge",
		"env/lib/libz.so":                           "conda zlib 1.3 h1_0 https://conda.example.org/lab",
		site + "tqdm/std.py":                        "pip tqdm 4.67.0 package index",
		"env/bin/tqdm":                              "",
		"env/bin/tqdm " + site + "tqdm/std.py":      "pip tqdm 4.67.0 package index",
		site + "a,b.py":                             "pip lab-tools 0.1 https://git.example.org/lab/tools.git@abc123",
		"target/old/deep/x.py":                      "pip old 1.0 package index",
		"env/lib/R/library/Rcpp/R/Rcpp":             "conda r-rcpp 1.0.13 r44_0 bioconda",
		"env/lib/R/library/glue/R/glue":             "R glue 1.8.0 CRAN",
		"R/tools/R/tools":                           "R tools 0.2 github:lab/tools@abc123",
		"R/source/DESCRIPTION":                      "",
		"depot/packages/CSV/x1Y2z/src/CSV.jl":       "julia CSV 0.10.15 336e registry",
		"p/node_modules/@lab/a/index.js":            "npm @lab/a 1.0.0 https://npm.example.org/a-1.0.0.tgz",
		"p/node_modules/@lab/a/node_modules/b/b.js": "npm b 2.0.0 registry",
		"spack/hdf5-1.14.3-abc/lib/libhdf5.so":      "spack hdf5 1.14.3 abcdef builtin",
		"p/analysis.py":                             "",

		"depot/packages/CSV/x1Y2z/src/CSV.jl p/Manifest.toml": "julia CSV 0.10.15 336e https://git.example.org/CSV.jl@main",
	} {
		var paths []string
		for _, file := range strings.Fields(files) {
			paths = append(paths, root+"/"+file)
		}
		owners, ownerOf, err := open(root, cache).Owners(paths)
		if got := describe(owners); got != want || err != nil || (want == "") != (len(ownerOf) == 0) {
			t.Errorf("%s:\n got %s (%v)\nwant %s", files, got, err, want)
		}
	}
}

func TestAnUpgradeByPipTakesAPackageFromConda(t *testing.T) {
	root, cache := unpack(t), t.TempDir()
	site := root + "/env/lib/python3.12/site-packages/"
	for _, want := range []string{"conda numpy 2.1.0 py312_0 conda-forge", "pip numpy 2.2.0 package index"} {
		if owners, _, err := open(root, cache).Owners([]string{site + "numpy/core.py"}); describe(owners) != want {
			t.Errorf("got %s (%v), want %s", describe(owners), err, want)
		}
		must(t, os.RemoveAll(site+"numpy-2.1.0.dist-info"))
		write(t, site+"numpy-2.2.0.dist-info/RECORD", "numpy/core.py,,\n")
	}
}

func TestADamagedManifestIsNamedAndHidesNoOtherPackage(t *testing.T) {
	root := unpack(t)
	write(t, root+"/p/node_modules/@lab/a/package.json", "{")
	owners, _, err := open(root, "").Owners([]string{root + "/p/node_modules/@lab/a/index.js", root + "/R/tools/R/tools"})
	if len(owners) != 1 || err == nil || !strings.Contains(err.Error(), "@lab/a/package.json") {
		t.Errorf("got %v, %v", owners, err)
	}
}

func TestThePartTellsWhichPackageHadAFile(t *testing.T) {
	root := unpack(t)
	d := open(root, "")
	a, err := repo.Open(t.TempDir())
	must(t, err)
	p := &repo.Package{}
	for _, used := range []string{"/env/lib/python3.12/site-packages/numpy/core.py", "/env/lib/libz.so", "/p/node_modules/@lab/a/index.js"} {
		w, err := a.NewWriter()
		must(t, err)
		defer w.Close()
		owners, _, err := d.Owners([]string{root + used})
		must(t, err)
		inventory, err := d.Inventory(owners)
		must(t, err)
		part, err := inventory.Store(t.Context(), a, w, p.Part(Role))
		must(t, err)
		p.SetPart(part)
		p.Inputs, p.Runs = part.Tree, append(p.Runs, repo.Run{Software: []repo.Software{owners[0].Software}})
		_, err = w.Commit(repo.Name{Collection: "c", Name: "n"}, p)
		must(t, err)
	}
	for path, want := range map[string]string{
		"/env/lib/python3.12/site-packages/numpy/fft/fft.py": "numpy",
		"/env/lib/python3.12/site-packages/numpy/fft":        "numpy",
		"/env/lib/python3.12/site-packages/numpy/deleted.py": "nobody",
		"/env/lib":                            "",
		"/p/node_modules/@lab/a/package.json": "@lab/a",
		"/p/node_modules/@lab/a/node_modules": "nobody",
	} {
		owners, err := RecordedOwners(t.Context(), a, p, []string{root + path})
		if got, known := owners[root+path]; err != nil || known == (want == "nobody") || known && got.Name != want {
			t.Errorf("%s: got %v (%v), want %q", path, owners, err, want)
		}
	}
}

func TestFieldsAreReadHoweverTheyWereSaved(t *testing.T) {
	for _, text := range []string{
		"Name: a\nLicense: x\n \n Version: 0\nVersion: 1\n\nName: b",
		"Name:a\r\nVersion:\r\n\t1\r\n\r\nVersion: 2",
	} {
		if f := parseFields(text); f["Name"] != "a" || f["Version"] != "1" {
			t.Errorf("%q gave %q", text, f)
		}
	}
}

func FuzzAPackageSurvivesTheIndex(f *testing.F) {
	f.Add("a\tb", "/x\ny")
	f.Fuzz(func(t *testing.T, name, root string) {
		p := Package{repo.Software{Manager: "pip", Name: name, Root: repo.String(root)}, root}
		line := p.line()
		if got := parsePackage("pip", line); strings.Contains(line, "\n") || got != p && !strings.Contains(name+root, "\x00") {
			t.Errorf("%q came back as %v", line, got)
		}
	})
}

func FuzzManifestsAreReadWithoutHarm(f *testing.F) {
	for _, seed := range []string{`{"a":[1],"files":["x"]}`, "\"a,b\",sha,1\r\n", "Name: a\n b\n", "# branch.oid 12\x00? a/\x00", "Package: a\n\n"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		_, _ = listedFiles([]byte(text)) // it need only return
		_, _ = firstColumn([]byte(text))
		parseStatus(text)
		var tree workTree
		tree.parseStatus(text)
		if tree.Version != "" && !isCommit(tree.Version) {
			t.Errorf("the commit is %q", tree.Version)
		}
		if values := slices.Collect(maps.Values(parseFields(text))); strings.Contains(strings.Join(values, ""), "\n") {
			t.Errorf("a value has two lines: %q", values)
		}
		if url := "https://u:" + text + "@example.org/x?" + text; !strings.ContainsAny(text, "/#") && publicURL(url) != "https://example.org/x" {
			t.Errorf("%q became %q", url, publicURL(url))
		}
	})
}
