package scratch

import (
	"os"
	"testing"
)

func TestOnlyAnAbandonedFolderIsClearedAway(t *testing.T) {
	t.Setenv("REPRISE_SCRATCH", t.TempDir())
	made := func() *Dir {
		d, err := New()
		if err != nil {
			t.Fatal(err)
		}
		d.clearing.Wait()
		return d
	}
	inUse, kept, abandoned := made(), made(), made()
	defer inUse.Remove()
	kept.Keep()
	kept.Remove()
	abandoned.lock.Close() // as when its process is killed
	next := made()
	next.Remove()
	for d, want := range map[*Dir]bool{inUse: true, kept: true, abandoned: false, next: false} {
		if _, err := os.Stat(d.Path); (err == nil) != want {
			t.Errorf("%s: %v; want it there: %t", d.Path, err, want)
		}
	}
}
