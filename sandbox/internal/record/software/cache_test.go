package software

import (
	"bytes"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"example.org/reprise/internal/host/testenv"
)

func wantWrapper(t *testing.T, root, cache string) {
	t.Helper()
	wantOwners(t, open(root, cache), []string{"/usr/bin/tool"}, deb("wrapper", "2", "all", 1))
}

func onlyFile(t *testing.T, dir string) string {
	t.Helper()
	entries, err := os.ReadDir(dir)
	if err != nil || len(entries) != 1 {
		t.Fatalf("the cache holds %v (%v), want one file", entries, err)
	}
	return filepath.Join(dir, entries[0].Name())
}

func TestAWarmOpenReadsNoLists(t *testing.T) {
	root, cache := debianRoot(t), t.TempDir()+"/new/dir"
	wantWrapper(t, root, cache)
	// dpkg never writes in place, so this does not count as a change.
	write(t, root+"/var/lib/dpkg/info/wrapper.list", "")
	wantWrapper(t, root, cache)
}

func TestTheIndexFollowsTheDatabase(t *testing.T) {
	root, cache := debianRoot(t), t.TempDir()
	paths := []string{"/usr/bin/tool"}
	wantWrapper(t, root, cache)
	write(t, root+"/var/lib/dpkg/status", statusOf(deb("tool", "7", "amd64", 0), "installed", ""))
	wantOwners(t, open(root, cache), paths)
	must(t, os.Remove(root+"/var/lib/dpkg/diversions"))
	wantOwners(t, open(root, cache), paths, deb("tool", "7", "amd64", 1))
	write(t, root+"/var/lib/dpkg/status", "")
	wantOwners(t, open(root, cache), paths)
	wantOwners(t, open(root, cache), paths)
}

func TestAnIndexDamagedAnywhereIsRebuilt(t *testing.T) {
	testenv.Slow(t)
	root, cache := debianRoot(t), t.TempDir()
	wantWrapper(t, root, cache)
	path := onlyFile(t, cache)
	good, err := os.ReadFile(path)
	must(t, err)
	for i := range good {
		flipped := bytes.Clone(good)
		flipped[i] ^= 0x80
		for _, damaged := range [][]byte{flipped, good[:i]} {
			must(t, os.WriteFile(path, damaged, 0o600))
			wantWrapper(t, root, cache)
			if now, err := os.ReadFile(path); err != nil || !bytes.Equal(now, good) {
				t.Fatalf("damage at byte %d was not repaired (%v)", i, err)
			}
		}
	}
}

func TestAnUnwritableCacheIsDoneWithout(t *testing.T) {
	root := debianRoot(t)
	wantWrapper(t, root, root+"/var/lib/dpkg/status/cache") // not even root can make this
}

func TestRecordingsThatStartTogetherLeaveOneIndex(t *testing.T) {
	root, cache := debianRoot(t), t.TempDir()
	var group sync.WaitGroup
	for range 16 {
		group.Go(func() { wantWrapper(t, root, cache) })
	}
	group.Wait()
	onlyFile(t, cache)
}
