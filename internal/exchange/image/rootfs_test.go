package image

import (
	"archive/tar"
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"testing"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/repotest"
)

// recorded returns a package with one entry of each kind that an image treats in its own way.
func recorded(t *testing.T) (RootFS, repo.Version) {
	ar := repotest.New(t)
	v, p := repotest.Add(t, ar, "job", nil, func(w *repo.Writer, p *repo.Package) {
		code, err := w.Put(t.Context(), bytes.NewReader([]byte("code")))
		repotest.Must(t, err)
		root := &repo.Node{Entry: repo.Entry{Type: repo.TypeDir, Mode: 0o755}}
		for _, e := range []repo.Entry{
			{Name: "su", Type: repo.TypeFile, Mode: 0o4755, Content: code, UID: 7, LinkGroup: "g"},
			{Name: "twin", Type: repo.TypeFile, Mode: 0o755, Content: code, UID: 7, LinkGroup: "g"},
			{Name: "seen", Type: repo.TypeFile, Mode: 0o644, Content: repo.Content{Size: 3}},
			{Name: "huge", Type: repo.TypeFile, Mode: 0o644, Content: repo.Content{Size: MaxStub + 1}},
			{Name: ".wh.su", Type: repo.TypeSymlink, Mode: 0o777, Target: "su"},
			{Name: "sda", Type: repo.TypeBlock},
			{Name: "later", Type: repo.TypeAbsent},
		} {
			root.Children = append(root.Children, &repo.Node{Entry: e})
		}
		p.Inputs, err = w.PutTree(root)
		repotest.Must(t, err)
	})
	return RootFS{Archive: ar, Package: p}, v
}

// members returns the mode, owner, link and content of what r writes.
func members(t *testing.T, r RootFS) (map[string]string, Written) {
	var file bytes.Buffer
	written, err := r.Write(t.Context(), &file)
	repotest.Must(t, err)
	got := map[string]string{}
	for in := tar.NewReader(&file); ; {
		h, err := in.Next()
		if errors.Is(err, io.EOF) {
			return got, written
		}
		repotest.Must(t, err)
		data, _ := io.ReadAll(in)
		got[h.Name] = fmt.Sprintf("%o %d %s%s", h.Mode, h.Uid, h.Linkname, data)
	}
}

func TestATarFileHasWhatIsKnownAndNothingThatGrantsRights(t *testing.T) {
	r, _ := recorded(t)
	got, written := members(t, r)
	if want := (map[string]string{"./": "755 0 ", "su": "755 7 code", "twin": "755 7 su", ".wh.su": "777 0 su"}); !maps.Equal(got, want) {
		t.Errorf("it has %q", got)
	}
	if written.Setuid != 1 || written.LeftOut != 1 || written.MetadataOnly.Files != 2 || written.Files.Files != 2 {
		t.Errorf("it counts %+v", written)
	}
}

func TestALayerIsTheRunsOwnAndHasStubsAndATmpAndNoWhiteouts(t *testing.T) {
	r, _ := recorded(t)
	r.Stubs, r.owner = true, &repo.Run{UID: 9}
	got, written := members(t, r)
	want := map[string]string{"./": "755 9 ", "su": "755 9 code", "twin": "755 9 su", "seen": "0 9 \x00\x00\x00", "huge": "0 9 ", "tmp/": "1777 9 "}
	if !maps.Equal(got, want) || written.EmptyStubs != 1 || written.LeftOut != 2 {
		t.Errorf("it has %q, and counts %+v", got, written)
	}
}

func TestTheCommandOfAnImageStartsTheRecordedProgram(t *testing.T) {
	r, v := recorded(t)
	run := repo.Run{Argv: []string{"-bash", "x"}, Program: "/bin/bash", Env: []string{"A=1", "=odd", "odd"}, Host: repo.Host{Arch: "aarch64"}}
	c, err := OCI{RootFS: r, Version: v, Run: run}.config()
	repotest.Must(t, err)
	if got := fmt.Sprint(c.Config.Cmd, c.Config.Env, c.Architecture); got != "[/bin/bash x] [A=1]arm64" {
		t.Error(got)
	}
	run.Env = []string{"A=\xff"}
	if _, err := (OCI{RootFS: r, Version: v, Run: run}).config(); err == nil {
		t.Error("JSON would change the environment without a word")
	}
}
