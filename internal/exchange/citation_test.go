package exchange

import (
	"bytes"
	"maps"
	"os"
	"reflect"
	"strings"
	"testing"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/meta"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/repotest"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/web/webcache"
)

var cited = meta.Citation{Title: `Higgs: a "search"`, Creators: []string{"Lovelace, Ada", "Émile"}, Licence: "CC-BY-4.0", DOI: "10.1234/abcd"}

func setFields(t *testing.T, ar *repo.Archive, v repo.Version, fields meta.Fields) {
	_, err := meta.Put(t.Context(), copies.Own(ar.Dir()), v.Name, meta.Edit{Change: fields.Over})
	repotest.Must(t, err)
}

func fieldsOf(t *testing.T, ar *repo.Archive, v repo.Version) meta.Fields {
	r, err := meta.Get(t.Context(), copies.Own(ar.Dir()), v.Name)
	repotest.Must(t, err)
	return r.Fields
}

func TestTheCitationTravelsAndOtherMetadataStays(t *testing.T) {
	for _, format := range []string{"bundle", "bagit", "rocrate", "oci"} {
		e, other := experiment(t, "x"), repotest.New(t)
		setFields(t, e.Archive, e.Version, meta.Fields{"remark": "private"}.Over(cited.Fields()))
		export(t, format, e)
		_, v, _ := bringIn(t, other, e.Path)
		if got := fieldsOf(t, other, v); !maps.Equal(got, cited.Fields()) {
			t.Errorf("a %s brings %q", format, got)
		}
	}
}

func TestAWARCFileHasTheCitationInItsFirstRecord(t *testing.T) {
	e := experiment(t, "x.warc")
	e.Version, e.Package = repotest.Add(t, e.Archive, "fetch", nil, repotest.WithRun(run), func(w *repo.Writer, p *repo.Package) {
		part, err := webcache.Store(t.Context(), w, []*webcache.Capture{{Run: 1, Port: 8080, Dir: "/tmp/ca"}})
		repotest.Must(t, err)
		p.Parts = []repo.Part{part}
	})
	setFields(t, e.Archive, e.Version, cited.Fields())
	export(t, "warc", e)
	data, err := os.ReadFile(e.Path)
	if !bytes.Contains(data, []byte("creator: Lovelace, Ada; Émile\r\nrights: CC-BY-4.0\r\nidentifier: https://doi.org/10.1234/abcd\r\n")) {
		t.Errorf("it has %s: %v", data, err)
	}
}

func TestWhatABagSaysOfItselfBecomesMetadata(t *testing.T) {
	dir := repotest.Files{"gift/data/a": "", "gift/manifest-sha256.txt": layout.Sum(nil).String() + "  data/a\n",
		"gift/bagit.txt": "BagIt-Version: 0.97\nTag-File-Character-Encoding: ISO-8859-1\n",
		"gift/bag-info.txt": "Source-Organization: Harbour\r\n  Museum\r\nContact Name: Ren\xe9\r\ncontact-name: Ada\r\nPayload-Oxum: 0.1\r\n" +
			"External-Identifier: doi:10.1234/gift\r\nEmpty:\r\nLog: " + strings.Repeat("x", meta.MaxBytes) + "\r\n"}.Write(t)
	ar := repotest.New(t)
	in, v, _ := bringIn(t, ar, dir+"/gift")
	want := meta.Fields{"source-organization": "Harbour Museum", "contact-name": "René\nAda", "external-identifier": "doi:10.1234/gift"}
	if got := fieldsOf(t, ar, v); !maps.Equal(got, want) || !strings.HasSuffix(strings.Join(in.Warnings, ""), "not taken as such: log") {
		t.Errorf("it has %.100q, and warns: %q", got, in.Warnings)
	}
	if c, err := CitationOf(t.Context(), ar, v, nil); !reflect.DeepEqual(c, meta.Citation{DOI: "10.1234/gift"}) {
		t.Errorf("its citation is %+v: %v", c, err)
	}
}

func TestAnExportedImageComesBackWithItsFilesAndItsCommand(t *testing.T) {
	e, other := experiment(t, "x.tar.gz"), repotest.New(t)
	export(t, "oci", e)
	in, v, p := bringIn(t, other, e.Path)
	if got := repotest.Read(t, other, &p.Inputs); in.Format != "oci" || !maps.Equal(got, files) || !reflect.DeepEqual(p.Runs[0].Argv, run.Argv) {
		t.Errorf("it comes back from a %s with %q and %q", in.Format, got, p.Runs[0].Argv)
	}
	if _, again, _ := bringIn(t, repotest.New(t), e.Path); again.ID != v.ID || len(fieldsOf(t, other, v)) > 0 {
		t.Error("a second import gives another id, or the name has become a title")
	}
}
