package fusefs

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/internal/repo"
	"example.org/reprise/mountmap"
)

// desk is a folder with an archive, in which data/p holds what a script made in src.
// Only other processes touch a mount, since this one serves it.
type desk struct {
	*testing.T
	dir     string
	archive *repo.Archive
	reports chan error
}

func newDesk(t *testing.T, script string) *desk {
	t.Helper()
	t.Setenv("XDG_CACHE_HOME", t.TempDir())
	d := &desk{T: t, reports: make(chan error, 100)}
	var err error
	d.dir, err = filepath.EvalSymlinks(t.TempDir())
	d.must(err)
	d.archive, err = repo.Open(d.dir + "/archive")
	d.must(err)
	d.prints("mkdir src host; cd src; "+script, "")
	d.add()
	return d
}

func (d *desk) must(err error) {
	d.Helper()
	if err != nil {
		d.Fatal(err)
	}
}

func (d *desk) add() {
	d.Helper()
	w, err := d.archive.NewWriter()
	d.must(err)
	defer w.Close()
	tree, err := w.PutFolder(d.Context(), d.dir+"/src", func(string, *repo.Entry) {})
	d.must(err)
	_, err = w.Commit(repo.Name{Collection: "data", Name: "p"}, &repo.Package{Inputs: tree})
	d.must(err)
}

// prints checks all that a script prints, its complaints included.
func (d *desk) prints(script, want string) {
	d.Helper()
	cmd := exec.Command("sh", "-c", script)
	cmd.Dir, cmd.Env = d.dir, append(os.Environ(), "LC_ALL=C")
	if got, _ := cmd.CombinedOutput(); strings.TrimSpace(string(got)) != want { // the words tell of a failure
		d.Errorf("$ %s\n got %q\nwant %q", script, got, want)
	}
}

// rules puts the package at the root, under further rules.
func (d *desk) rules(further ...mountmap.Rule) *mountmap.Map {
	d.Helper()
	m, err := mountmap.New(append(further, mountmap.Rule{Path: "/", Kind: mountmap.Package, Package: "p"})...)
	d.must(err)
	return m
}

func (d *desk) mount(rules *mountmap.Map) *Mounted {
	d.Helper()
	testenv.FUSE(d)
	m, err := Mount(d.archive, d.dir+"/mnt", Options{Map: rules, Report: func(err error) { d.reports <- err }})
	d.must(err)
	d.Cleanup(func() {
		d.must(m.Close())
		<-m.Done()
	})
	return m
}

func TestAMountShowsWhatWasAdded(t *testing.T) {
	d := newDesk(t, `mkdir -p a/b; head -c 3000000 /dev/urandom >big; echo 1 >a/one; ln a/one same; ln -s a/one link
		chmod 750 a/b; : >empty; truncate -s 5M hole; touch -d 2001-02-03 big`)
	d.mount(d.rules())
	d.prints(`list() { (cd $1; find . -mindepth 1 -printf '%p %y %m %T@ %l\n'); }; list src >want; list mnt | diff want -; diff -r src mnt`, "")
	d.prints(`cmp -i 1234567 src/big mnt/big; [ mnt/same -ef mnt/a/one ] && echo linked`, "linked")
	d.prints("touch mnt/new", "touch: cannot touch 'mnt/new': Read-only file system")
}

func TestTheCatalogueGainsAVersionWhileItIsMounted(t *testing.T) {
	d := newDesk(t, "echo 1 >f")
	d.mount(nil)
	d.prints("cat mnt/data/p/rootfs/f; echo 2 >src/f", "1")
	d.add()
	d.prints("sleep 0.1; ls mnt/data; cat mnt/data/p/rootfs/f mnt/data/p@1/rootfs/f", "p\np@1\np@2\n2\n1")
}

func TestDamageIsAnErrorThatNamesTheFile(t *testing.T) {
	d := newDesk(t, "echo precious >f")
	d.prints(`h=$(sha256sum <src/f | cut -c3-64); f=$(find archive -name "*$h*"); chmod +w $f; echo worthless >$f`, "")
	d.mount(d.rules())
	d.prints("cat mnt/f", "cat: mnt/f: Input/output error")
	if len(d.reports) != 1 {
		t.Fatalf("got %d reports", len(d.reports))
	}
	report := <-d.reports
	if _, damage := errors.AsType[*repo.DamageError](report); !damage || !strings.HasPrefix(report.Error(), "/f: ") {
		t.Errorf("got %v", report)
	}
}

func TestRulesHoldWhicheverWayAPathIsSpelled(t *testing.T) {
	d := newDesk(t, "mkdir -p usr/lib; ln -s usr/lib lib; cd usr/lib; echo 1 >open; echo 2 >denied; echo 3 >hidden")
	d.mount(d.rules(mountmap.Rule{Path: "/lib/denied", Kind: mountmap.Deny}, mountmap.Rule{Path: "/lib/hid*", Kind: mountmap.Hide}))
	d.prints("cd mnt/usr/lib; ls 2>/dev/null; cat open denied hidden",
		"denied\nopen\n1\ncat: denied: Permission denied\ncat: hidden: No such file or directory")
}

func TestOnlyAWritableHostRuleChangesTheHost(t *testing.T) {
	d := newDesk(t, "")
	d.mount(d.rules(mountmap.Rule{Path: "/deep/rw", Kind: mountmap.Host, Host: d.dir + "/host", Writable: true},
		mountmap.Rule{Path: "/ro", Kind: mountmap.Host, Host: d.dir + "/host"}))
	d.prints("cd mnt/deep/rw; mkdir d; echo 1 >d/f; mv d e; echo 2 >>e/f; chmod 600 e/f; echo 3 >g; exec <g; rm g; cat", "3")
	d.prints("rm mnt/ro/e/f", "rm: cannot remove 'mnt/ro/e/f': Read-only file system")
	d.prints("find host -type f -printf '%p %m\n'; cat host/e/f", "host/e/f 600\n1\n2")
}

func TestAWrongReloadLeavesTheOldMapInForce(t *testing.T) {
	d := newDesk(t, "echo 1 >f")
	m := d.mount(d.rules())
	if err := m.Reload(d.rules(mountmap.Rule{Path: "/f", Kind: mountmap.Host, Host: d.dir + "/missing"})); err == nil {
		t.Error("a missing host path was accepted")
	}
	d.prints("cat mnt/f", "1")
	d.must(m.Reload(d.rules(mountmap.Rule{Path: "/f", Kind: mountmap.Hide})))
	d.prints("cat mnt/f", "cat: mnt/f: No such file or directory")
}

func TestAMountThatWouldServeItselfIsRefused(t *testing.T) {
	d := newDesk(t, "")
	for _, dir := range []string{d.dir, d.dir + "/archive/mnt"} {
		if _, err := Mount(d.archive, dir, Options{}); err == nil || !strings.Contains(err.Error(), "over or within the archive") {
			t.Errorf("%s: got %v", dir, err)
		}
	}
}

func TestAMistakeInAMapShowsBeforeAnythingIsServed(t *testing.T) {
	d := newDesk(t, "")
	for want, rule := range map[string]mountmap.Rule{
		"no such package": {Path: "/a", Kind: mountmap.Package, Package: "other"},
		"has no /sub":     {Path: "/a", Kind: mountmap.Package, Package: "p", Subpath: "/sub"},
		"does not exist":  {Path: "/a", Kind: mountmap.Host, Host: d.dir + "/missing"},
	} {
		if _, err := New(d.archive, Options{Map: d.rules(rule)}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
