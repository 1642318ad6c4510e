//go:build bench

package bench

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"example.org/reprise/integration/internal/rig"
	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/layout"
)

// The objects lie in their inodes, on a file system of their own: on an ordinary one, two sites would take 40 GB.
// OBJECTS sets another number than five million.
func TestBenchManyObjects(t *testing.T) {
	testenv.Root(t)
	objects := 5_000_000
	if n, err := strconv.Atoi(os.Getenv("OBJECTS")); err == nil {
		objects = n
	}
	w := rig.AsSelf(t)
	w.Run(fmt.Sprintf(`truncate -s %dK ../disk.img; /usr/sbin/mkfs.ext4 -q -O inline_data,^has_journal -I 256 -N %d ../disk.img
		mkdir disk; mount -o loop ../disk.img disk`, 2*objects+200_000, objects*5/2+10_000))
	defer w.Run("umount disk")
	dir := w.Work + "/disk/archive"
	w.Env = append(w.Env, "REPRISE_ARCHIVE="+dir)
	w.Must(writeObjects(dir, objects))
	w.Run("reprise audit; reprise replica add second disk/second")

	fmt.Printf("\n%d objects\n", objects)
	for _, step := range []struct {
		name, before, command string
		seconds               float64
	}{
		{name: "first status", command: "reprise status | grep 'at risk'"},
		{name: "sync of all", command: "reprise sync | grep 'Copied 10 versions'"},
		{name: "scrub of all here", command: "reprise scrub | grep 'Found no damage'"},
		{name: "status", command: "reprise status | grep 'Health *ok'", seconds: 1},
		{name: "status after an add", before: "echo new > new; reprise add -n new new", command: "reprise status | grep 'at risk'", seconds: 1},
		{name: "sync of one file", command: "reprise sync | grep 'Copied 1 version'"},
	} {
		c := contender{command: step.command}
		c.time(w, step.before, true)
		if c.failure != "" {
			t.Fatalf("%s %s", step.name, c.failure)
		}
		peak := c.peakKiB >> 10
		fmt.Printf("%-20s %8.2f s %-9s peak %d MiB, %s\n", step.name, c.median(), verdict(c.median(), step.seconds), peak, verdict(float64(peak), 300))
	}
}

// writeObjects makes ten packages of different small files, a hundred in a folder.
func writeObjects(dir string, objects int) error {
	const packages, perFolder = 10, 100
	a, err := repo.Open(dir)
	if err != nil {
		return err
	}
	w, err := a.NewWriter()
	if err != nil {
		return err
	}
	defer w.Close()
	for p := range packages {
		var folders []repo.Entry
		var tree repo.Tree
		for f := range objects / packages / perFolder {
			files := make([]repo.Entry, perFolder)
			for i := range files {
				files[i], err = writeObject(dir, fmt.Sprint(p, "-", f, "-", i))
				if err != nil {
					return err
				}
				tree.Totals.Add(&files[i])
			}
			folder := repo.Entry{Name: repo.String(strconv.Itoa(f)), Type: repo.TypeDir, Mode: 0o755}
			folder.Tree, err = w.PutDir(files)
			if err != nil {
				return err
			}
			folders = append(folders, folder)
		}
		tree.Root = repo.Entry{Type: repo.TypeDir, Mode: 0o755}
		tree.Root.Tree, err = w.PutDir(folders)
		if err == nil {
			_, err = w.Commit(repo.Name{Collection: "data", Name: strconv.Itoa(p)}, &repo.Package{Inputs: tree})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// writeObject goes past the writer, whose care would take most of the benchmark's time.
func writeObject(dir, text string) (repo.Entry, error) {
	h := layout.Sum([]byte(text))
	path, frame := filepath.Join(dir, layout.ObjectPath(h)), layout.RawFrame([]byte(text))
	err := os.WriteFile(path, frame, 0o644)
	if os.IsNotExist(err) && os.MkdirAll(filepath.Dir(path), 0o755) == nil {
		err = os.WriteFile(path, frame, 0o644)
	}
	return repo.Entry{Name: repo.String(text), Type: repo.TypeFile, Mode: 0o644, Content: repo.Content{Size: int64(len(text)), SHA256: h}}, err
}
