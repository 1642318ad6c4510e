package software

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path"
	"strings"

	"example.org/reprise/internal/repo"
)

// conda reads an environment's conda-meta, which has a JSON record for each package.
type conda struct{ prefix string }

func (conda) name() string { return "conda" }

func (c conda) state() uint64 { return stateOf(c.prefix+"/conda-meta", ".", "history") }

func (c conda) listings() (listings []listing, err error) {
	entries, err := os.ReadDir(c.prefix + "/conda-meta")
	if err != nil {
		return nil, err
	}
	for _, e := range entries {
		if !strings.HasSuffix(e.Name(), ".json") {
			continue
		}
		l := listing{Package: Package{manifest: c.prefix + "/conda-meta/" + e.Name()}}
		var record struct {
			Name, Version, Build, Subdir, Channel, URL string
			Files                                      []string
		}
		if err := readJSON(l.manifest, &record); err != nil {
			return nil, err
		}
		l.Software = repo.Software{Manager: c.name(), Name: record.Name, Version: record.Version, Arch: record.Subdir,
			Build: record.Build, Origin: condaChannel(record.Channel, record.URL, record.Subdir), Root: repo.String(c.prefix)}
		for _, file := range record.Files {
			l.add([]byte(path.Join(c.prefix, file)))
		}
		listings = append(listings, l)
	}
	return listings, nil
}

// condaChannel returns a channel's name, or its URL if it is not on anaconda.org.
// conda, mamba and pixi each spell it in their own way.
func condaChannel(channel, url, subdir string) string {
	if i := strings.LastIndexByte(url, '/'); i > 0 {
		channel = url[:i]
	}
	channel = strings.TrimSuffix(strings.TrimSuffix(publicURL(channel), "/"), "/"+subdir)
	if before, token, private := strings.Cut(channel, "/t/"); private {
		_, after, _ := strings.Cut(token, "/")
		channel = before + "/" + after
	}
	if _, name, named := strings.Cut(channel, ".anaconda.org/"); named {
		return name
	}
	return channel
}

func (conda) files(packages []Package) ([][]string, error) { return eachPackage(packages, condaFiles) }

func condaFiles(p Package) ([]string, error) {
	data, err := readManifest(p.manifest)
	if err != nil {
		return nil, err
	}
	files, err := listedFiles(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", p.manifest, err)
	}
	for i, file := range files {
		files[i] = path.Join(string(p.Root), file)
	}
	return files, nil
}

// listedFiles stops at the key "files". What follows it in a record is five times as long.
func listedFiles(record []byte) (files []string, err error) {
	d := json.NewDecoder(bytes.NewReader(record))
	_, err = d.Token()
	for err == nil && d.More() {
		var key json.Token
		key, err = d.Token()
		if key == "files" {
			err = d.Decode(&files)
			break
		}
		if err == nil {
			err = d.Decode(new(json.RawMessage))
		}
	}
	return files, err
}
