package parcel_test

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"testing"

	"example.org/reprise/internal/exchange/parcel"
	pt "example.org/reprise/internal/exchange/parcel/parceltest"
	"example.org/reprise/internal/repo"
)

func symlink(name, target string) pt.Member {
	return pt.Member{Name: name, Text: target, Type: tar.TypeSymlink}
}

// claim returns the start of a tar file whose member says that it has size bytes.
func claim(t testing.TB, size int64) []byte {
	var b bytes.Buffer
	if err := tar.NewWriter(&b).WriteHeader(&tar.Header{Name: "f", Size: size}); err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

// overlapping returns a zip file whose members each claim half a GiB.
func overlapping(t testing.TB) []byte {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for i := range 3 {
		if _, err := w.CreateRaw(&zip.FileHeader{Name: fmt.Sprint(i), Method: zip.Deflate, UncompressedSize64: 1 << 29}); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

type hostile struct {
	data []byte
	says string
}

func hostiles(t testing.TB) map[string]hostile {
	file := func(name string) pt.Member { return pt.Member{Name: name, Text: "text"} }
	good := pt.Tar(t, file("a"), file("b"))
	packed, zipped := pt.Gzip(t, good), pt.Zip(t, file("a"))
	wrongSum := bytes.Clone(packed)
	wrongSum[len(wrongSum)-6]++
	return map[string]hostile{
		"dot dot":           {pt.Tar(t, file("a/../../x")), "climbs out"},
		"dot dot in zip":    {pt.Zip(t, file("../x")), "climbs out"},
		"backslash in zip":  {pt.Zip(t, file(`..\x`)), "climbs out"},
		"absolute":          {pt.Tar(t, file("/etc/x")), "is absolute"},
		"absolute link":     {pt.Tar(t, file("tmp/y"), symlink("l", "/tmp"), file("l/x")), "through the symlink"},
		"climbing link":     {pt.Tar(t, symlink("l", "../.."), file("l/x")), "through the symlink"},
		"link in zip":       {pt.Zip(t, symlink("l", "/tmp"), file("l/x")), "through the symlink"},
		"link loop":         {pt.Tar(t, symlink("a", "b"), symlink("b", "a"), file("a/x")), "through the symlink"},
		"link over folder":  {pt.Tar(t, file("l/x"), symlink("l", "/tmp")), "two members"},
		"file over link":    {pt.Tar(t, symlink("l", "/etc/passwd"), file("l")), "two members"},
		"through a file":    {pt.Tar(t, file("a"), file("a/x")), "not a folder"},
		"hard link out":     {pt.Tar(t, pt.Member{Name: "l", Text: "/etc/passwd", Type: tar.TypeLink}), "is absolute"},
		"hard link to self": {pt.Tar(t, pt.Member{Name: "l", Text: "l", Type: tar.TypeLink}), "not an earlier file"},
		"deep":              {pt.Tar(t, file(strings.Repeat("d/", 3000)+"x")), "limit of 4096"},
		"long name":         {pt.Tar(t, file(strings.Repeat("n", 2000))), "limit of 1024"},
		"bomb":              {pt.Gzip(t, claim(t, 1<<40)), "unpacks to more than the limit"},
		"zip bomb":          {overlapping(t), "unpacks to more than the limit"},
		"cut in a file":     {good[:514], "cut short"},
		"cut at a member":   {good[:1024], "cut short"},
		"cut gzip":          {packed[:len(packed)-4], "cut short"},
		"cut zip":           {zipped[:len(zipped)-9], "cut short"},
		"wrong checksum":    {wrongSum, "checksum"},
		"empty":             {nil, "not a folder"},
		"text":              {bytes.Repeat([]byte("text\n"), 999), "not a folder"},
	}
}

func TestHostileParcelsAreRefusedWhileListing(t *testing.T) {
	all := hostiles(t)
	all["endless padding"] = hostile{append(pt.Gzip(t, pt.Tar(t, pt.Files("a", "")...)), bytes.Repeat(pt.Gzip(t, make([]byte, 1<<20)), 99)...), "far more bytes"}
	for name, h := range all {
		if _, err := pt.Open(t, h.data, parcel.Options{FollowLinks: true}); err == nil || !strings.Contains(err.Error(), h.says) {
			t.Errorf("%s: got %.200v, want %q", name, err, h.says)
		}
	}
}

func TestALinkToItsOwnFolderIsFollowedOnlyOnRequest(t *testing.T) {
	data := pt.Tar(t, pt.Member{Name: "usr/lib/a"}, symlink("lib", "usr/lib"), pt.Member{Name: "lib/a"}, pt.Member{Name: "lib/b"})
	if _, err := pt.Open(t, data, parcel.Options{}); err == nil {
		t.Error("it was followed")
	}
	if p, err := pt.Open(t, data, parcel.Options{FollowLinks: true}); err != nil || p.File("usr/lib/b") == nil || len(p.Files) != 2 {
		t.Errorf("%v, %v", p, err)
	}
}

func TestTheUsersLimitReplacesTheUsualOne(t *testing.T) {
	if _, err := pt.Open(t, overlapping(t), parcel.Options{MaxSize: 2 << 30}); err != nil {
		t.Error(err)
	}
	if _, err := pt.Open(t, pt.Tar(t, pt.Files("a", "four")...), parcel.Options{MaxSize: 3}); err == nil {
		t.Error("four bytes pass a limit of three")
	}
}

func TestAFolderOfHolesIsNotRead(t *testing.T) {
	dir := t.TempDir()
	if err := errors.Join(os.WriteFile(dir+"/f", nil, 0o644), os.Truncate(dir+"/f", 1<<40)); err != nil {
		t.Fatal(err)
	}
	p, err := parcel.Open(t.Context(), dir, parcel.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer p.Close()
	if err := p.Read(t.Context(), p.Files, nil); !errors.Is(err, parcel.ErrTooLarge) {
		t.Error(err)
	}
}

func TestWhatIsWrittenReadsBackAndAFailureLeavesNothing(t *testing.T) {
	for _, name := range []string{"p", "p.zip", "p.tar", "p.TAR.GZ", "p.tgz", "p.tar.zst"} {
		dir := t.TempDir()
		write := func(failure error) error {
			return parcel.Target{Path: dir + "/" + name}.Write("top", func(w *parcel.Writer) error {
				return errors.Join(w.Bytes("d/f", repo.Time{}.Time(), []byte("text")), failure)
			})
		}
		err := write(fs.ErrClosed)
		if left, _ := os.ReadDir(dir); !errors.Is(err, fs.ErrClosed) || len(left) > 0 {
			t.Errorf("%s: %v leaves %v", name, err, left)
		}
		if first, second := write(nil), write(nil); first != nil || second == nil {
			t.Fatalf("%s: %v, then %v", name, first, second)
		}
		p, err := parcel.Open(t.Context(), dir+"/"+name, parcel.Options{})
		if err != nil {
			t.Fatal(err)
		}
		prefix, _ := p.Find("d")
		if got, err := p.ReadAll(t.Context(), p.File(prefix+"d/f"), 4); string(got) != "text" || p.Packed != (prefix == "top/") {
			t.Errorf("%s: %q in %q, %v", name, got, prefix, err)
		}
		p.Close()
	}
}

func FuzzOpen(f *testing.F) {
	for _, h := range hostiles(f) {
		f.Add(h.data)
	}
	members := append(pt.Files("d/a", "text", "./b", ""), symlink("l", "d"), pt.Member{Name: "l/c"})
	f.Add(pt.Zip(f, members...))
	f.Add(pt.Tar(f, append(members, pt.Member{Name: "h", Text: "d/a", Type: tar.TypeLink})...))
	f.Fuzz(func(t *testing.T, data []byte) {
		p, err := pt.Open(t, data, parcel.Options{FollowLinks: true, MaxSize: 1 << 20})
		if err != nil {
			return
		}
		p.Root.Walk("/", func(path string, n *repo.Node) {
			if name := string(n.Name); n != p.Root && (name == "" || name == "." || name == ".." || strings.ContainsAny(name, "/\x00") || p.Lookup(path[1:]) != n) {
				t.Errorf("%q is let in", path)
			}
		})
		_ = p.Read(t.Context(), p.Files, func(same []*parcel.File, r io.Reader) error {
			n, err := io.Copy(io.Discard, r)
			if err == nil && n != same[0].Size {
				t.Errorf("%s has %d bytes, and was listed with %d", same[0].Path, n, same[0].Size)
			}
			return err
		})
	})
}
