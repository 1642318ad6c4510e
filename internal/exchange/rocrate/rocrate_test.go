package rocrate

import (
	"encoding/json"
	"errors"
	"net/url"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"example.org/reprise/internal/exchange/loose"
	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/preserve/meta"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/repotest"
)

var cited = meta.Citation{Title: "A fit", Creators: []string{"Lovelace, Ada (0000-0002-1825-0097)", "Émile"}, Licence: "CC-BY-4.0", DOI: "10.1234/abcd"}

// exported returns the folder of a crate. Its run read a script and a library, wrote a result, and failed.
func exported(t *testing.T, c meta.Citation, recorded bool) string {
	ar := repotest.New(t)
	v, p := repotest.Add(t, ar, "experiment/fit", repotest.Files{"work/my fit#1.py": "print(1)", "work/50%": "half", "usr/lib/libm.so": "code"}, func(w *repo.Writer, p *repo.Package) {
		if !recorded {
			return
		}
		outputs, err := w.PutFolder(t.Context(), repotest.Files{"work/out.txt": "42"}.Write(t), nil)
		repotest.Must(t, err)
		printed, err := w.Put(t.Context(), strings.NewReader("done\n"))
		repotest.Must(t, err)
		p.Outputs, p.Runs = &outputs, []repo.Run{{Argv: []string{"python3", "my fit#1.py"}, Dir: "/work", Started: time.Unix(1e9, 0), Seconds: 60, Exit: repo.Exit{Code: 2},
			Host: repo.Host{Kernel: "6.1"}, Streams: []repo.Stream{{FD: 1, Write: true, Content: printed}}, Software: []repo.Software{{Manager: "dpkg", Name: "python3", Version: "3.11"}}}}
	})
	dir := t.TempDir()
	repotest.Must(t, parcel.Target{Path: dir}.Write("", func(w *parcel.Writer) error {
		_, err := Export{loose.Export{Archive: ar, Version: v, Package: p}, c}.Write(t.Context(), w)
		return err
	}))
	return dir
}

// entities checks what RO-Crate 1.1 demands of every crate, and returns the entities.
func entities(t *testing.T, dir string) map[string]*entity {
	data, err := os.ReadFile(dir + "/" + metadataFile)
	repotest.Must(t, err)
	var document struct {
		Graph []*entity `json:"@graph"`
	}
	repotest.Must(t, json.Unmarshal(data, &document))
	all := map[string]*entity{}
	for _, e := range document.Graph {
		if all[e.ID] != nil || e.Type == "" {
			t.Errorf("%s is there twice, or has no type", e.ID)
		}
		all[e.ID] = e
	}
	root, descriptor := all["./"], all["ro-crate-metadata.json"]
	if _, err := time.Parse(time.DateOnly, root.DatePublished); err != nil || root.Type != "Dataset" || root.Name == "" || root.Description == "" || len(root.Licence) != 1 {
		t.Errorf("the root is %+v", root)
	}
	if descriptor.About[0].ID != "./" || descriptor.ConformsTo[0].ID != "https://w3id.org/ro/crate/1.1" {
		t.Errorf("the descriptor is %+v", descriptor)
	}
	for id, e := range all {
		for _, v := range slices.Concat(e.HasPart, e.Mentions, e.Author, e.Instrument, e.Object, e.Result, e.Requirements) {
			if all[v.ID] == nil {
				t.Errorf("%s refers to %s, which is not there", id, v.ID)
			}
		}
		if e != root && (e.Type == "File" || e.Type == "Dataset") {
			u, _ := url.Parse(id)
			if _, err := os.Stat(dir + "/" + u.Path); err != nil || !slices.Contains(root.HasPart, value{ID: id}) {
				t.Errorf("%s is no part of the crate: %v", id, err)
			}
		}
	}
	return all
}

func TestARunIsAnActionOfTheProfileWithTheAuthorsFiles(t *testing.T) {
	all := entities(t, exported(t, cited, true))
	names := func(refs values) (list []string) {
		for _, v := range refs {
			list = append(list, all[v.ID].Name)
		}
		slices.Sort(list)
		return list
	}
	root := all[rootID]
	if p := all[root.ConformsTo[0].ID]; p.ID != "https://w3id.org/ro/wfrun/process/0.5" || p.Type != "CreativeWork" {
		t.Errorf("the profile is %+v", p)
	}
	a := all[root.Mentions[0].ID]
	if a.Type != "CreateAction" || a.EndTime != "2001-09-09T01:47:40Z" || a.Error != "exit status 2" || a.Description != "python3 'my fit#1.py'" {
		t.Errorf("the action is %+v", a)
	}
	if got := slices.Concat(names(a.Object), names(a.Result)); !slices.Equal(got, []string{"50%", "my fit#1.py", "out.txt", "standard output"}) {
		t.Errorf("it took and made %q", got)
	}
	if tool := all[a.Instrument[0].ID]; tool.Type != "SoftwareApplication" || tool.Version != "3.11" || tool.Requirements[0].ID != "pkg:deb/debian/python3@3.11" {
		t.Errorf("its instrument is %+v", tool)
	}
	if root.Author[0].ID != "https://orcid.org/0000-0002-1825-0097" || root.Licence[0].ID != "https://spdx.org/licenses/CC-BY-4.0" {
		t.Errorf("the root is %+v", root)
	}
}

func TestAPackageWithoutARunClaimsNoProfile(t *testing.T) {
	if root := entities(t, exported(t, meta.Citation{}, false))[rootID]; len(root.ConformsTo)+len(root.Mentions) > 0 {
		t.Errorf("the root is %+v", root)
	}
}

func open(t *testing.T, dir string) *Crate {
	p, err := parcel.Open(t.Context(), dir, parcel.Options{})
	repotest.Must(t, err)
	t.Cleanup(p.Close)
	c, err := Open(t.Context(), p)
	repotest.Must(t, err)
	t.Cleanup(c.Close)
	return c
}

func TestTheCitationComesBackAndAChangedFileDoesNot(t *testing.T) {
	if c := open(t, exported(t, meta.Citation{}, false)); !c.Citation.IsZero() {
		t.Errorf("none comes back as %+v", c.Citation)
	}
	dir := exported(t, cited, true)
	repotest.Must(t, os.WriteFile(dir+"/ro-crate-preview.html", nil, 0o644))
	c := open(t, dir)
	_, added, err := c.Package(t.Context(), nil)
	if err != nil || !reflect.DeepEqual(c.Citation, cited) || !slices.Equal(added, []string{"ro-crate-preview.html"}) {
		t.Errorf("%+v, with %q: %v", c.Citation, added, err)
	}
	repotest.Must(t, os.WriteFile(dir+"/data/outputs/work/out.txt", []byte("43"), 0o644))
	if _, _, err := open(t, dir).Package(t.Context(), nil); !errors.Is(err, loose.ErrNotThePackage) {
		t.Errorf("a changed result gives %v", err)
	}
}

const foreign = `{"@graph": [
	{"@id": "ro-crate-metadata.json", "about": {"@id": "https://example.org/7/"}},
	{"@id": "https://example.org/7/", "@type": ["Dataset"], "name": {"@value": "Tides", "@language": "en"}, "description": null,
		"license": {"@id": "https://example.org/terms"}, "author": ["Ada", {"@id": "#b"}], "creator": {"@id": "#b"}, "identifier": [7, {"@id": "#doi"}]},
	{"@id": "#b", "name": ["Bo"]}, {"@id": "#doi", "name": "DOI", "value": "doi:10.5281/zenodo.7"}]}`

func TestAnotherToolsCrateIsReadInAnyShape(t *testing.T) {
	c := open(t, repotest.Files{"deposit/" + metadataFile: "\ufeff" + foreign}.Write(t))
	want := meta.Citation{Title: "Tides", Creators: []string{"Ada", "Bo"}, Licence: "https://example.org/terms", DOI: "10.5281/zenodo.7"}
	if !reflect.DeepEqual(c.Citation, want) || c.IsPackage() {
		t.Errorf("got %+v", c.Citation)
	}
}

func FuzzMetadataGivesAProperDOIOrNone(f *testing.F) {
	f.Add(foreign)
	f.Fuzz(func(t *testing.T, text string) {
		var c Crate
		if c.parse(text) == nil && c.Citation.DOI != "" && !strings.HasPrefix(c.Citation.DOI, "10.") {
			t.Errorf("it gives %q", c.Citation.DOI)
		}
	})
}
