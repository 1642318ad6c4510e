package rpz

import (
	"archive/tar"
	"fmt"
	"path"
	"slices"
	"strings"
	"testing"

	"example.org/reprise/internal/exchange/parcel"
	pt "example.org/reprise/internal/exchange/parcel/parceltest"
	"example.org/reprise/internal/repo"
)

const sample = `version: "0.8"
runs:
- argv: [sh, 5, !!binary "/w=="]
  binary: /bin/sh
  workingdir: /home/w
  environ: {B: 010, A: "", C: null}
  signal: 9
  distribution: [Ubuntu, '14.04']
inputs_outputs:
- {path: /home/out/plot.png, written_by_runs: [0], read_by_runs: null}
packages:
- {name: dash, version: "0.5", packfiles: false, files: null}
other_files:
`

func open(t testing.TB, config string, data ...pt.Member) (*Pack, error) {
	members := pt.Files(versionFile, "REPROZIP VERSION 2\n", configFile, config, dataFile, string(pt.Gzip(t, pt.Tar(t, data...))))
	p, err := pt.Open(t, pt.Zip(t, members...), parcel.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return Open(t.Context(), p)
}

var homeIsALink = []pt.Member{{Name: "DATA/home", Text: "/disk/home", Type: tar.TypeSymlink}}

func TestARunIsAsTheConfigSaysAndHasItsFolders(t *testing.T) {
	p, err := open(t, sample, homeIsALink...)
	if err != nil {
		t.Fatal(err)
	}
	r := p.Runs[0]
	if !slices.Equal(r.Argv, repo.Strings{"sh", "5", "\xff"}) || !slices.Equal(r.Env, repo.Strings{"A=", "B=010", "C="}) || r.Exit.Status() != 137 ||
		r.UID != usualID || r.Software[0].Manager != "dpkg" || !strings.Contains(r.Caveats[0].Detail, "dash 0.5") {
		t.Errorf("%+v", r)
	}
	for _, dir := range []string{"tmp", "disk/home/w", "disk/home/out"} {
		if p.data.Lookup("DATA/"+dir) == nil {
			t.Errorf("there is no %s", dir)
		}
	}
}

func laughs() string {
	text := "a0: &a0 {argv: [x, x, x, x, x, x, x, x, x]}\n"
	for i := 1; i < 12; i++ {
		text += fmt.Sprintf("a%d: &a%d {<<: [%s]}\n", i, i, strings.Repeat(fmt.Sprintf("*a%d, ", i-1), 9))
	}
	return text + "runs: [*a11]"
}

func TestABadPackIsRefusedWithItsCause(t *testing.T) {
	for _, c := range []struct {
		config string
		data   []pt.Member
		says   string
	}{
		{"runs:", homeIsALink, "1 to 10000 runs"},
		{"runs: [", homeIsALink, "line 1"},
		{"runs: [{argv: [a]}]", homeIsALink, "run 1: it lacks argv or binary"},
		{strings.Replace(sample, "/home/w", "w", 1), homeIsALink, "not an absolute path"},
		{laughs(), homeIsALink, "aliasing"},
		{"runs: " + strings.Repeat("[", 99_999), homeIsALink, "depth"},
		{sample, pt.Files("DATA/../x", ""), "climbs out"},
		{sample, pt.Files("DATA/a", "", "etc/x", ""), "outside DATA"},
		{sample, []pt.Member{{Name: "DATA/home", Text: "home", Type: tar.TypeSymlink}}, "loop of symlinks"},
	} {
		if _, err := open(t, c.config, c.data...); err == nil || !strings.Contains(err.Error(), c.says) {
			t.Errorf("%.40q: got %v, want %q", c.config, err, c.says)
		}
	}
}

func FuzzConfig(f *testing.F) {
	f.Add(sample)
	f.Add(laughs())
	f.Add("runs: [{argv: [a], binary: a, workingdir: /../home/../..}]")
	f.Fuzz(func(t *testing.T, config string) {
		p, err := open(t, config, homeIsALink...)
		for i := 0; err == nil && i < len(p.Runs); i++ {
			if r := p.Runs[i]; len(r.Argv) == 0 || !path.IsAbs(string(r.Dir)) || strings.Contains(fmt.Sprint(r.Argv, r.Env, r.Dir), "\x00") || len(p.data.Root.Children) != 1 {
				t.Errorf("%+v", r)
			}
		}
	})
}
