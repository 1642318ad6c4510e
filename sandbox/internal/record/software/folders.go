package software

import (
	"cmp"
	"errors"
	"io/fs"
	"maps"
	"path"
	"path/filepath"
	"strings"

	"github.com/BurntSushi/toml"

	"example.org/reprise/internal/repo"
)

// rPackage and its like return the package whose folder dir is, or nil.
// Meta/package.rds tells an installed R package from its sources.
func rPackage(dir string) (*Package, error) {
	if !exists(dir + "/Meta/package.rds") {
		return nil, nil
	}
	manifest := dir + "/DESCRIPTION"
	text, err := readManifest(manifest)
	f := parseFields(string(text))
	return &Package{repo.Software{Manager: "R", Name: f["Package"], Version: f["Version"], Origin: rOrigin(f), Root: repo.String(dir)}, manifest}, err
}

// rOrigin reads what a repository, or remotes and pak, have added to a DESCRIPTION.
func rOrigin(f map[string]string) string {
	switch {
	case f["RemoteUsername"] != "":
		return atCommit(cmp.Or(f["RemoteType"], "github")+":"+f["RemoteUsername"]+"/"+f["RemoteRepo"], f["RemoteSha"])
	case f["RemoteUrl"] != "":
		return atCommit(publicURL(f["RemoteUrl"]), f["RemoteSha"])
	case f["Repository"] != "":
		return publicURL(f["Repository"])
	case strings.Contains(f["git_url"], "bioconductor"):
		return "Bioconductor"
	case f["Priority"] == "base":
		return "R itself"
	}
	return "local source"
}

// juliaPackage knows DEPOT/packages/NAME/SLUG.
func juliaPackage(dir string) (*Package, error) {
	if path.Base(path.Dir(path.Dir(dir))) != "packages" {
		return nil, nil
	}
	manifest := dir + "/JuliaProject.toml"
	if !exists(manifest) {
		manifest = dir + "/Project.toml"
	}
	text, err := readManifest(manifest)
	if err != nil {
		return nil, err
	}
	var project struct{ Name, Version, UUID string }
	if err := toml.Unmarshal(text, &project); err != nil || project.Name != path.Base(path.Dir(dir)) {
		return nil, err
	}
	return &Package{repo.Software{Manager: "julia", Name: project.Name, Version: project.Version, Build: project.UUID,
		Origin: "registry", Root: repo.String(dir)}, manifest}, nil
}

// juliaSources returns the repositories that a project's manifest takes packages from, by their UUID.
func juliaSources(manifest string) map[string]string {
	var m struct {
		Deps map[string][]struct {
			UUID     string
			URL      string `toml:"repo-url"`
			Revision string `toml:"repo-rev"`
		}
	}
	text, _ := readManifest(manifest) // Julia has read it, and only origins depend on it
	_ = toml.Unmarshal(text, &m)
	sources := map[string]string{}
	for _, versions := range m.Deps {
		for _, p := range versions {
			if p.URL != "" {
				sources[p.UUID] = atCommit(publicURL(p.URL), p.Revision)
			}
		}
	}
	return sources
}

// npmPackage knows node_modules/NAME and node_modules/@SCOPE/NAME.
func npmPackage(dir string) (*Package, error) {
	above := path.Dir(dir)
	if strings.HasPrefix(path.Base(above), "@") {
		above = path.Dir(above)
	}
	if path.Base(above) != "node_modules" {
		return nil, nil
	}
	var p struct {
		Name, Version string
		Resolved      string `json:"_resolved"` // until npm 6
	}
	manifest := dir + "/package.json"
	err := readJSON(manifest, &p)
	return &Package{repo.Software{Manager: "npm", Name: p.Name, Version: p.Version, Origin: publicURL(p.Resolved), Root: repo.String(dir)}, manifest}, err
}

// npmSources returns the URLs that npm has noted in a project, by each package's folder.
func npmSources(project string) map[string]string {
	var lock struct {
		Packages map[string]struct{ Resolved string }
	}
	_ = readJSON(project+"/node_modules/.package-lock.json", &lock) // yarn and pnpm leave none
	sources := map[string]string{}
	for dir, p := range lock.Packages {
		sources[project+"/"+dir] = publicURL(p.Resolved)
	}
	return sources
}

// spackPackage reads the first node of a prefix's spec; the others are its dependencies.
func spackPackage(dir string) (*Package, error) {
	manifest := dir + "/.spack/spec.json"
	if !exists(manifest) {
		return nil, nil
	}
	var file struct {
		Spec struct {
			Nodes []struct{ Name, Version, Namespace, Hash string }
		}
	}
	if err := readJSON(manifest, &file); err != nil || len(file.Spec.Nodes) == 0 {
		return nil, err
	}
	n := file.Spec.Nodes[0]
	return &Package{repo.Software{Manager: "spack", Name: n.Name, Version: n.Version, Build: n.Hash, Origin: n.Namespace, Root: repo.String(dir)}, manifest}, nil
}

// addOrigins fills in what only a project's lock file knows. paths are those that the run read.
func addOrigins(packages []Package, paths []string) {
	npm := map[string]map[string]string{} // by project
	julia := map[string]string{}
	for _, file := range paths {
		if name := path.Base(file); strings.HasSuffix(name, ".toml") && strings.HasPrefix(strings.TrimPrefix(name, "Julia"), "Manifest") {
			maps.Copy(julia, juliaSources(file))
		}
	}
	for i := range packages {
		switch p := &packages[i]; p.Manager {
		case "julia":
			p.Origin = cmp.Or(julia[p.Build], p.Origin)
		case "npm":
			project, _, _ := strings.Cut(string(p.Root), "/node_modules/")
			if npm[project] == nil {
				npm[project] = npmSources(project)
			}
			p.Origin = cmp.Or(npm[project][string(p.Root)], p.Origin, "registry")
		}
	}
}

// folderFiles leaves out the packages within a package, and Spack's build logs.
func folderFiles(p Package) (files []string, err error) {
	err = filepath.WalkDir(string(p.Root), func(file string, e fs.DirEntry, err error) error {
		switch {
		case errors.Is(err, fs.ErrPermission): // nor could a program read it
		case err != nil:
			return err
		case e.IsDir() && (e.Name() == ".spack" || e.Name() == "node_modules" && p.Manager == "npm"):
			return fs.SkipDir
		case !e.IsDir():
			files = append(files, file)
		}
		return nil
	})
	return files, err
}
