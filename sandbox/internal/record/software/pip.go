package software

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"fmt"
	"os"
	"path"
	"strings"

	"example.org/reprise/internal/repo"
)

// pip reads the records that pip, uv and their like leave beside the modules that they install.
type pip struct{ dir string }

func (pip) name() string { return "pip" }

func (p pip) state() uint64 { return stateOf(p.dir, ".") }

// records returns the lists of files: a wheel's, or that of an old setup.py.
func (p pip) records() (records []string) {
	entries, _ := os.ReadDir(p.dir) // then Python could not import from it
	for _, e := range entries {
		list := map[string]string{".dist-info": "RECORD", ".egg-info": "installed-files.txt"}[path.Ext(e.Name())]
		if record := path.Join(p.dir, e.Name(), list); list != "" && exists(record) {
			records = append(records, record)
		}
	}
	return records
}

func (p pip) listings() (listings []listing, err error) {
	for _, record := range p.records() {
		l := listing{Package: p.describe(record)}
		files, err := pipFiles(l.Package)
		if err != nil {
			return nil, err
		}
		for _, file := range files {
			l.add([]byte(file))
		}
		listings = append(listings, l)
	}
	return listings, nil
}

func (p pip) describe(record string) Package {
	info := path.Dir(record)
	// Without its metadata, the folder's name has to do.
	name, version, _ := strings.Cut(strings.TrimSuffix(path.Base(info), path.Ext(info)), "-")
	metadata, err := readManifest(info + "/METADATA")
	if err != nil {
		metadata, _ = readManifest(info + "/PKG-INFO")
	}
	fields := parseFields(string(metadata))

	// Only a package that was not asked for by name has this file.
	var direct struct {
		URL string
		VCS struct {
			Commit string `json:"commit_id"`
		} `json:"vcs_info"`
	}
	origin := "package index"
	if readJSON(info+"/direct_url.json", &direct) == nil {
		origin = atCommit(publicURL(direct.URL), direct.VCS.Commit)
	}
	return Package{repo.Software{Manager: p.name(), Name: cmp.Or(fields["Name"], name), Version: cmp.Or(fields["Version"], version),
		Origin: origin, Root: repo.String(p.dir)}, record}
}

func (pip) files(packages []Package) ([][]string, error) { return eachPackage(packages, pipFiles) }

func pipFiles(p Package) ([]string, error) {
	data, err := readManifest(p.manifest)
	if err != nil {
		return nil, err
	}
	from, files := path.Dir(p.manifest), strings.FieldsFunc(string(data), func(r rune) bool { return r == '\n' || r == '\r' })
	if path.Base(p.manifest) == "RECORD" {
		from = string(p.Root)
		files, err = firstColumn(data)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", p.manifest, err)
	}
	for i, file := range files {
		if !path.IsAbs(file) {
			files[i] = path.Join(from, file)
		}
	}
	return files, nil
}

func firstColumn(table []byte) (column []string, err error) {
	r := csv.NewReader(bytes.NewReader(table))
	r.FieldsPerRecord, r.LazyQuotes = -1, true
	rows, err := r.ReadAll()
	for _, row := range rows {
		column = append(column, row[0])
	}
	return column, err
}
