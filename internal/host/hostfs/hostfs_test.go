package hostfs_test

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
)

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, path string) hostfs.File {
	t.Helper()
	f, err := hostfs.Open(path)
	must(t, err)
	t.Cleanup(f.Close)
	return f
}

func TestPathsMayBeLongerThanTheKernelTakes(t *testing.T) {
	top, err := hostfs.Physical(t.TempDir())
	must(t, err)
	root, err := os.OpenRoot(top)
	must(t, err)
	defer root.Close()
	deep := strings.Repeat(strings.Repeat("d", 200)+"/", 45) + "end"
	must(t, root.MkdirAll(deep, 0o777), root.Symlink("target", deep+"/link"))
	if target, err := hostfs.Readlink(top + "/" + deep + "/link"); target != "target" {
		t.Errorf("the link leads to %q, %v", target, err)
	}
	if got, err := hostfs.LinkedPath(hostfs.FDPath(int(open(t, top+"/"+deep)))); got != top+"/"+deep {
		t.Errorf("the folder's path has %d bytes, %v", len(got), err)
	}
}

func TestADeletedFileHasNoPathButItsNamesakeHas(t *testing.T) {
	dir := t.TempDir()
	must(t, os.WriteFile(dir+"/f", nil, 0o600), os.WriteFile(dir+"/f (deleted)", nil, 0o600))
	gone, namesake := open(t, dir+"/f"), open(t, dir+"/f (deleted)")
	must(t, os.Remove(dir+"/f"))
	if path, err := hostfs.LinkedPath(hostfs.FDPath(int(gone))); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %q, %v", path, err)
	}
	_, err := hostfs.LinkedPath(hostfs.FDPath(int(namesake)))
	must(t, err)
}

func TestOpenFollowsNoLinkAndWaitsForNoWriter(t *testing.T) {
	dir := t.TempDir()
	must(t, unix.Mkfifo(dir+"/fifo", 0o600), os.Symlink("fifo", dir+"/link"))
	open(t, dir+"/fifo")
	if _, err := hostfs.Open(dir + "/link"); !errors.Is(err, unix.ELOOP) {
		t.Error(err)
	}
}

func TestAListingLongerThanOneBufferIsWhole(t *testing.T) {
	dir := t.TempDir()
	var want []string
	for i := range 300 {
		want = append(want, fmt.Sprintf("%0200d", i))
		must(t, os.Symlink("x", dir+"/"+want[i]))
	}
	got, err := open(t, dir).Names()
	slices.Sort(got)
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("%d names, %v", len(got), err)
	}
}

func TestHolesAreFoundUpToTheLimit(t *testing.T) {
	const mib = 1 << 20
	f, err := os.Create(t.TempDir() + "/f")
	must(t, err)
	defer f.Close()
	_, err = f.WriteAt(make([]byte, 2*mib), 2*mib)
	must(t, err, f.Truncate(6*mib))
	if hole, _ := f.Seek(0, unix.SEEK_HOLE); hole != 0 {
		t.Skip("this file system shows no holes")
	}
	want := [][2]int64{{0, 2 * mib}, {4 * mib, 2 * mib}}
	for limit := 1; limit <= 3; limit++ {
		if got := open(t, f.Name()).Holes(6*mib, limit); !slices.Equal(got, want[:min(limit, 2)]) {
			t.Errorf("up to %d: %v", limit, got)
		}
	}
}

func TestRemoveAllOpensClosedFoldersAndFollowsNoLink(t *testing.T) {
	dir, outside := t.TempDir()+"/tree", t.TempDir()
	must(t, os.MkdirAll(dir+"/closed/in", 0o700), os.Symlink(outside, dir+"/closed/link"), os.Chmod(dir+"/closed", 0), os.Mkdir(outside+"/kept", 0o700))
	must(t, hostfs.RemoveAll(dir))
	if hostfs.Access(dir, unix.F_OK) || !hostfs.Access(outside+"/kept", unix.F_OK) {
		t.Error("the wrong tree is gone")
	}
}

func TestWithinGoesByWholeNames(t *testing.T) {
	for pair, want := range map[[2]string]bool{{"/a/b", "/a"}: true, {"/a", "/a"}: true, {"/a", "/"}: true, {"/ab", "/a"}: false, {"/", "/a"}: false} {
		if hostfs.Within(pair[0], pair[1]) != want {
			t.Errorf("%s within %s: want %v", pair[0], pair[1], want)
		}
	}
}

func TestAReceivedDescriptorIsNotInherited(t *testing.T) {
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	must(t, err)
	defer unix.Close(pair[0])
	defer unix.Close(pair[1])
	dir := t.TempDir()
	must(t, unix.Sendmsg(pair[0], []byte{7}, unix.UnixRights(int(open(t, dir))), nil, 0))
	with, fds, err := hostfs.Receive(pair[1], 2)
	if err != nil || with != 7 || len(fds) != 1 {
		t.Fatal(with, fds, err)
	}
	defer unix.Close(fds[0])
	if !hostfs.SameFile(hostfs.FDPath(fds[0]), dir) || slices.Contains(hostfs.Inherited(), fds[0]) {
		t.Error("it is another file, or would survive an exec")
	}
}
