package sbom

import (
	"bytes"
	"os/exec"
	"path"
	"strings"
	"testing"

	cdx "github.com/CycloneDX/cyclonedx-go"
	"github.com/santhosh-tekuri/jsonschema/v6"

	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/internal/preserve/meta"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/repotest"
)

const debian = "Debian GNU/Linux 12 (bookworm)"

func TestEachManagerHasItsPackageURL(t *testing.T) {
	type s = repo.Software
	for want, c := range map[string]struct {
		s
		system string
	}{
		"pkg:deb/debian/libstdc%2B%2B6@12.2.0-14?arch=amd64&distro=debian-12":     {s{Manager: "dpkg", Name: "libstdc++6", Version: "12.2.0-14", Arch: "amd64"}, debian},
		"pkg:deb/ubuntu/tar@1.34?distro=ubuntu-22.04":                             {s{Manager: "dpkg", Name: "tar", Version: "1.34"}, "Ubuntu 22.04.4 LTS"},
		"pkg:deb/debian/tar@1.34":                                                 {s{Manager: "dpkg", Name: "tar", Version: "1.34"}, ""},
		"pkg:rpm/redhat/gmp@6.2.0-13.el9?arch=x86_64&distro=redhat-9.4&epoch=1":   {s{Manager: "rpm", Name: "gmp", Version: "1:6.2.0-13.el9", Arch: "x86_64"}, "Red Hat Enterprise Linux 9.4 (Plow)"},
		"pkg:conda/numpy@2.1.0?build=py312_0&channel=conda-forge&subdir=linux-64": {s: s{Manager: "conda", Name: "numpy", Version: "2.1.0", Build: "py312_0", Origin: "conda-forge", Arch: "linux-64"}},
		"pkg:pypi/typing-extensions@4.12":                                         {s: s{Manager: "pip", Name: "Typing_Extensions", Version: "4.12", Origin: "package index"}},
		"pkg:generic/mine@0.1":                                                    {s: s{Manager: "pip", Name: "mine", Version: "0.1", Origin: "file:///home/ada/mine"}},
		"pkg:cran/Matrix@1.5-3":                                                   {s: s{Manager: "R", Name: "Matrix", Version: "1.5-3", Origin: "CRAN"}},
		"pkg:generic/limma@3.5":                                                   {s: s{Manager: "R", Name: "limma", Version: "3.5", Origin: "Bioconductor"}},
		"pkg:npm/%40lab/plot@1.0.0":                                               {s: s{Manager: "npm", Name: "@lab/plot", Version: "1.0.0"}},
		"pkg:julia/CSV@0.10.0?uuid=336ed68f":                                      {s: s{Manager: "julia", Name: "CSV", Version: "0.10.0", Build: "336ed68f"}},
		"pkg:spack/zlib@1.3?sha=u463uoum":                                         {s: s{Manager: "spack", Name: "zlib", Version: "1.3", Build: "u463uoum"}},
		"pkg:github/lab/fit@abc":                                                  {s: s{Manager: "git", Name: "work", Version: "abc", Origin: "git@github.com:Lab/fit.git"}},
		"pkg:generic/work@abc":                                                    {s: s{Manager: "git", Name: "work", Version: "abc"}},
	} {
		if got := PURL(c.s, c.system); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

// schema is the published one, as CycloneDX's own Go module ships it.
func schema(t *testing.T) *jsonschema.Schema {
	out, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", "github.com/CycloneDX/cyclonedx-go").Output()
	repotest.Must(t, err)
	c := jsonschema.NewCompiler()
	c.AssertFormat()
	c.UseLoader(shipped(strings.TrimSpace(string(out)) + "/schema/"))
	s, err := c.Compile("http://cyclonedx.org/schema/bom-1.6.schema.json")
	repotest.Must(t, err)
	return s
}

type shipped string

func (dir shipped) Load(url string) (any, error) {
	name := strings.Replace(path.Base(url), "jsf-0.82.schema", "jsf-0.82.schemax", 1)
	return jsonschema.FileLoader{}.Load("file://" + string(dir) + name)
}

func TestABillMeetsTheSchemaAndListsEachPackageOnce(t *testing.T) {
	testenv.Slow(t)
	published := schema(t)
	run := repo.Run{Host: repo.Host{OS: debian}, Software: []repo.Software{{Manager: "dpkg", Name: "dash", Version: "0.5"}, {Manager: "conda", Name: "root", Version: "6.30"}}}
	for _, c := range []struct {
		runs       []repo.Run
		cited      meta.Citation
		components int
	}{
		{nil, meta.Citation{}, 0},
		{[]repo.Run{run, run}, meta.Citation{Title: "Fit", Creators: []string{"Ada"}, Licence: "cc by 4.0", DOI: "10.1234/a<b>"}, 3},
		{[]repo.Run{run}, meta.Citation{Licence: "Ask the museum", DOI: "pending"}, 3},
	} {
		var file bytes.Buffer
		_, err := Export{Version: repo.Version{Name: repo.Name{Name: "fit"}}, Package: &repo.Package{Runs: c.runs}, Citation: c.cited}.Write(&file)
		repotest.Must(t, err)
		document, err := jsonschema.UnmarshalJSON(bytes.NewReader(file.Bytes()))
		repotest.Must(t, err)
		if err := published.Validate(document); err != nil {
			t.Errorf("%+v: %v", c.cited, err)
		}
		var bom cdx.BOM
		repotest.Must(t, cdx.NewBOMDecoder(&file, cdx.BOMFileFormatJSON).Decode(&bom))
		if subject := bom.Metadata.Component; len(*bom.Components) != c.components || subject.Description != c.cited.Title || (subject.Licenses != nil) != (c.cited.Licence != "") {
			t.Errorf("%+v gives %d components of %+v", c.cited, len(*bom.Components), subject)
		}
	}
}
