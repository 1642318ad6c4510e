package treecache

import (
	"context"
	"os"
	"testing"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/repotest"
)

func TestAnOptionalCopyOverQuotaEvictsNothingAndIsNotTriedAgain(t *testing.T) {
	t.Setenv("XDG_CACHE_HOME", t.TempDir())
	needed, err := open(repo.Hash{1}, 1, func(root string) error { return os.Mkdir(root, 0o700) })
	repotest.Must(t, err)
	needed.Close()
	o, err := Reserve(repo.Hash{2})
	repotest.Must(t, err)
	defer o.Close()

	if err := o.Make(1, func(string) error { return context.Canceled }); err == nil || o.FailedLately() {
		t.Errorf("an interrupted copy gives %v, and counts as failed: %v", err, o.FailedLately())
	}
	if err := o.Make(1, func(string) error { return unix.EDQUOT }); err == nil || !o.FailedLately() {
		t.Errorf("a full quota gives %v, and counts as failed: %v", err, o.FailedLately())
	}
	if _, err := os.Stat(needed.Root); err != nil {
		t.Error(err)
	}
}
