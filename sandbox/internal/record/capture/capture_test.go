package capture

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/harness/glob"
	"example.org/reprise/sandbox/internal/record/trace"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// rehearsal stands in for the tracer: it announces a call, and then makes it.
type rehearsal struct {
	*testing.T
	*Capture
	*Result // once finished
	archive *repo.Archive
	dir     string
}

// rehearse starts a capture in a folder that a script has filled.
func rehearse(t *testing.T, setUp string, policy Policy) *rehearsal {
	t.Helper()
	dir, err := filepath.EvalSymlinks(t.TempDir())
	must(t, err)
	r := &rehearsal{T: t, dir: dir}
	r.sh(setUp)
	r.archive, err = repo.Open(t.TempDir())
	must(t, err)
	w, err := r.archive.NewWriter()
	must(t, err)
	t.Cleanup(w.Close)
	r.Capture, err = New(t.Context(), w, policy)
	must(t, err)
	t.Cleanup(r.Close)
	return r
}

func (r *rehearsal) sh(script string) {
	r.Helper()
	cmd := exec.Command("sh", "-ec", script)
	cmd.Dir = r.dir
	if out, err := cmd.CombinedOutput(); err != nil {
		r.Fatalf("%s: %v\n%s", script, err, out)
	}
}

// look announces calls that change nothing.
func (r *rehearsal) look(op trace.Op, names string) {
	for _, name := range strings.Fields(names) {
		r.Access(&trace.Access{Op: op, Follow: true, PID: os.Getpid(), Path: r.dir + "/" + name})
	}
}

// do announces a call on one name or two, and has a script make it.
func (r *rehearsal) do(op trace.Op, names, script string) {
	r.Helper()
	from, to, two := strings.Cut(names, " ")
	a := &trace.Access{Op: op, PID: os.Getpid(), Path: r.dir + "/" + from}
	if two {
		a.To = r.dir + "/" + to
	}
	succeeded := r.Access(a)
	r.sh(script)
	if succeeded != nil {
		succeeded()
	}
}

func (r *rehearsal) finish() {
	r.Helper()
	var err error
	r.Result, err = r.Finish(func(path string) bool { return strings.HasSuffix(path, ".cache") })
	must(r, err)
	inputs, err := r.writer.PutTree(r.Inputs)
	must(r, err)
	_, err = r.writer.Commit(repo.Name{Collection: "c", Name: "n"}, &repo.Package{Inputs: inputs})
	must(r, err)
}

// list words what a tree has within the folder: NAME=CONTENT for a file, NAME?
// for its metadata alone, NAME@ for a link and NAME! for a name with nothing behind it.
func (r *rehearsal) list(tree *repo.Node) string {
	var words []string
	tree.Walk("/", func(path string, n *repo.Node) {
		name, within := strings.CutPrefix(path, r.dir+"/")
		switch {
		case !within || n.Type == repo.TypeDir:
		case n.Known():
			var content strings.Builder
			must(r, r.archive.Copy(r.Context(), &content, &n.Content))
			words = append(words, name+"="+strings.TrimSpace(content.String()))
		default:
			words = append(words, name+map[repo.Type]string{repo.TypeFile: "?", repo.TypeSymlink: "@", repo.TypeAbsent: "!"}[n.Type])
		}
	})
	slices.Sort(words)
	return strings.Join(words, " ")
}

// want finishes the capture, and checks its trees.
func (r *rehearsal) want(inputs, outputs string) {
	r.Helper()
	r.finish()
	if got := r.list(r.Inputs); got != inputs {
		r.Errorf("inputs:\n got %s\nwant %s", got, inputs)
	}
	if got := r.list(r.Outputs); got != outputs {
		r.Errorf("outputs:\n got %s\nwant %s", got, outputs)
	}
}

func (r *rehearsal) wantPaths(got []string, names string) {
	r.Helper()
	if text := strings.ReplaceAll(strings.Join(got, " "), r.dir+"/", ""); text != names {
		r.Errorf("got the paths %q, want %q", text, names)
	}
}

func (r *rehearsal) wantCaveat(kind, name string) {
	r.Helper()
	if !slices.ContainsFunc(r.Caveats, func(c repo.Caveat) bool { return c.Kind == kind && string(c.Path) == r.dir+"/"+name }) {
		r.Errorf("no %s caveat for %s in %v", kind, name, r.Caveats)
	}
}

func TestOnlyWhatIsReadHasContent(t *testing.T) {
	r := rehearse(t, "mkdir d; for f in a b seen unseen d/listed; do echo 1 >$f; done", Policy{})
	r.look(trace.Read, "b a b d missing")
	r.look(trace.Stat, "seen")
	r.want("a=1 b=1 d/listed? seen?", "")
	r.wantPaths(r.Read, "b a")
	r.wantPaths(r.Absent, "missing")
}

func TestAPathIsWalkedAsTheKernelDoes(t *testing.T) {
	r := rehearse(t, "mkdir -p x/y; echo inner >x/f; echo outer >f; ln -s x/y link; ln -s loop loop", Policy{})
	r.look(trace.Read, "link/../f loop")
	r.want("link@ loop@ x/f=inner", "")
}

func TestInputsAreAsTheyWereBeforeTheRun(t *testing.T) {
	r := rehearse(t, "for f in grown replaced gone used same; do echo old >$f; done", Policy{})
	r.do(trace.Write, "grown", "echo new 1<>grown")
	r.do(trace.Overwrite, "replaced", "echo new >replaced")
	r.look(trace.Read, "replaced used")
	r.do(trace.Remove, "used", "rm used")
	r.do(trace.Remove, "gone", "rm gone")
	r.do(trace.Write, "same", ": >>same")
	r.want("gone? grown=old replaced? same=old used=old", "gone! grown=new replaced=new used!")
	r.wantPaths(r.Overwritten, "replaced")
}

func TestWhatTheRunMadeIsNoInput(t *testing.T) {
	r := rehearse(t, "", Policy{})
	for _, name := range []string{"out", "temporary", "a.cache"} {
		r.do(trace.Overwrite, name, "echo 1 >"+name)
		r.look(trace.Read, name)
	}
	r.do(trace.Remove, "temporary", "rm temporary")
	r.want("", "out=1")
}

func TestAFileReadInARenamedFolderIsKeptWhereItWas(t *testing.T) {
	r := rehearse(t, "mkdir d; echo 1 >d/f", Policy{})
	r.do(trace.Rename, "d e", "mv d e")
	r.look(trace.Read, "e/f")
	r.want("d/f=1", "d! e/f=1")
	r.wantPaths(r.Staged, "d")
}

func TestAHardLinkMetAfterAWriteHasTheOldContent(t *testing.T) {
	r := rehearse(t, "echo old >a; ln a b", Policy{})
	r.do(trace.Write, "a", "echo new 1<>a")
	r.look(trace.Read, "b")
	r.want("a=old b=old", "a=new b=new")
}

func TestAChangeByAnotherProcessIsACaveat(t *testing.T) {
	r := rehearse(t, "echo 1 >a", Policy{})
	r.look(trace.Read, "a late")
	r.drain()
	r.sh("echo longer >a; echo 2 >late")
	r.look(trace.Read, "late")
	r.want("a=1 late=2", "")
	r.wantCaveat("changed", "a")
	r.wantCaveat("changed", "late")
}

func TestSecretsAndExcludedFilesStayOut(t *testing.T) {
	const token = "k3JHs8dk2LmQp0Zx7VbN"
	r := rehearse(t, "echo machine h password "+token+" >.netrc; echo 1 >big.h5; echo 2 >plain", Policy{Exclude: glob.Set{"/**/*.h5"}})
	r.look(trace.Read, ".netrc big.h5 plain")
	r.do(trace.Overwrite, "log", "echo "+token+" >log")
	r.want(".netrc? big.h5? plain=2", "log?")
	r.wantCaveat(repo.CaveatSecret, ".netrc")
	r.wantCaveat(repo.CaveatSecret, "log")
}

func TestWholeKeepsAFolderAndWhereItsLinksLead(t *testing.T) {
	r := rehearse(t, "mkdir -p d/e; echo 1 >d/e/f; echo 2 >far; echo 3 >other; ln -s ../far d/l", Policy{})
	r.Whole(r.dir + "/d")
	r.Include(r.dir + "/missing")
	r.want("d/e/f=1 d/l@ far=2", "")
	r.wantPaths(r.Absent, "")
}

func TestTheRunsOwnServerIsNoPeer(t *testing.T) {
	r := rehearse(t, "", Policy{})
	r.Socket("inet", "0.0.0.0:8000", true)
	for _, address := range []string{"127.0.0.1:8000", "127.0.0.1:9000", "127.0.0.1:9000", "127.0.0.1:0"} {
		r.Socket("inet", address, false)
	}
	r.finish()
	if want := []repo.Peer{{Network: "inet", Address: "127.0.0.1:9000"}}; !slices.Equal(r.Peers, want) {
		t.Errorf("got %v", r.Peers)
	}
}

func TestASecondListingKeepsTheOrderOfTheFirst(t *testing.T) {
	if got := mergeOrder(strings.Fields("c a b"), strings.Fields("x a y c")); strings.Join(got, " ") != "x c a y b" {
		t.Errorf("got %v", got)
	}
}

func TestATreePastTheLimitIsRefused(t *testing.T) {
	testenv.Slow(t)
	deep := strings.Repeat("d/", repo.MaxDepth)
	r := rehearse(t, "mkdir -p "+deep, Policy{})
	defer r.sh("rm -r d")
	r.look(trace.Read, deep)
	if _, err := r.Finish(func(string) bool { return false }); err == nil || !strings.Contains(err.Error(), "limit of 4096 levels") {
		t.Errorf("got %v", err)
	}
}
