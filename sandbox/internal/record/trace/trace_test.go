package trace

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/testenv"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

var opNames = strings.Fields("none stat probe xattr read exec connect write overwrite make change remove link rename exchange")

// diary is an Observer that words the reports on one folder.
type diary struct {
	dir   string
	lines []string
}

func (d *diary) Access(a *Access) func() {
	name, ours := strings.CutPrefix(a.Path, d.dir+"/")
	if !ours || name == "." {
		return nil
	}
	line := strings.TrimSpace(opNames[a.Op] + " " + name + " " + strings.TrimPrefix(a.To, d.dir+"/"))
	if !a.Follow {
		line += " itself"
	}
	if a.Op == Overwrite {
		content, _ := os.ReadFile(a.Path) // a new file has none
		line += fmt.Sprintf(" %q", content)
	}
	d.lines = append(d.lines, line)
	if a.Op != Remove {
		return nil
	}
	return func() { d.lines = append(d.lines, "succeeded") }
}

func (d *diary) Socket(network, address string, bound bool) {
	d.lines = append(d.lines, fmt.Sprintln(network, address, bound))
}

func (d *diary) NeedsRights(what string) { d.lines = append(d.lines, what) }
func (d *diary) Unseen(reason string)    { d.lines = append(d.lines, reason) }
func (*diary) Exited(int)                {}

// eachWay runs a test with notifications, where the kernel has them, and with stops alone.
func eachWay(t *testing.T, test func(t *testing.T)) {
	for _, way := range []string{"listener", "ptrace"} {
		t.Run(way, func(t *testing.T) {
			t.Setenv("REPRISE_TRACE", way)
			dir, err := filepath.EvalSymlinks(t.TempDir())
			must(t, err)
			t.Chdir(dir)
			test(t)
		})
	}
}

func follow(t *testing.T, argv ...string) (*Tracer, *diary) {
	t.Helper()
	dir, err := unix.Getwd()
	must(t, err)
	d := &diary{dir: dir}
	tracer, err := Start(Config{Program: argv[0], Argv: argv, Env: os.Environ(), Files: []uintptr{0, 1, 2}, Observer: d})
	must(t, err)
	<-tracer.Done()
	return tracer, d
}

// followC compiles the body of a main function, and traces it. It has to return 0.
func followC(t *testing.T, body string, flags ...string) *diary {
	t.Helper()
	source := "#define _GNU_SOURCE\n"
	for _, header := range strings.Fields(`assert errno fcntl linux/openat2 linux/sched pthread signal stdio stdlib sys/epoll sys/socket
		sys/stat sys/syscall sys/un sys/wait sys/xattr time unistd`) {
		source += "#include <" + header + ".h>\n"
	}
	program := t.TempDir() + "/program"
	cc := exec.Command(testenv.Program(t, "gcc"), append(flags, "-w", "-xc", "-o", program, "-")...)
	cc.Stdin = strings.NewReader(source + "int main(void) {" + body + "}")
	if out, err := cc.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	tracer, d := follow(t, program)
	if status, err := tracer.Status(); status != 0 || err != nil {
		t.Errorf("the program ended with %#x (%v)", status, err)
	}
	return d
}

func (d *diary) want(t *testing.T, lines ...string) {
	t.Helper()
	if !slices.Equal(d.lines, lines) {
		t.Errorf("got  %q\nwant %q", d.lines, lines)
	}
}

func TestEachCallIsReportedForWhatItDoes(t *testing.T) {
	calls := []struct{ code, report string }{
		{`mkdir("d", 0777)`, "make d itself"},
		{`int d = open("d", O_RDONLY)`, "read d"},
		{`int f = openat(d, "f", O_WRONLY|O_CREAT|O_EXCL, 0666); write(f, "old", 3)`, "make d/f itself"},
		{`open("d/f", O_RDWR)`, "write d/f"},
		{`open("d/f", O_WRONLY|O_TRUNC)`, `overwrite d/f "old"`},
		{`open("d/f", O_PATH|O_NOFOLLOW)`, "stat d/f itself"},
		{`struct open_how how = {O_WRONLY}; syscall(SYS_openat2, d, "f", &how, sizeof how)`, "write d/f"},
		{`struct stat st; fstat(f, &st); stat("a", &st)`, "stat a"},
		{`fstatat(d, "a", &st, AT_SYMLINK_NOFOLLOW)`, "stat d/a itself"},
		{`stat((char *)1, &st); access("a", R_OK)`, "probe a"},
		{`listxattr("a", 0, 0)`, "xattr a"},
		{`chmod("a", 0)`, "change a"},
		{`linkat(d, "f", AT_FDCWD, "g", AT_SYMLINK_FOLLOW)`, "link d/f g"},
		{`rename("g", "h")`, "rename g h itself"},
		{`renameat2(d, "f", d, "g", RENAME_EXCHANGE)`, "exchange d/f d/g itself"},
		{`execl("a", "a", NULL)`, "exec a"},
		{`struct sockaddr_un un = {AF_UNIX, "s"}; connect(socket(AF_UNIX, SOCK_STREAM, 0), (void *)&un, sizeof un)`, "connect s"},
		{`fchdir(d); open("../x", O_RDONLY)`, "read d/../x"},
	}
	var body string
	var reports []string
	for _, c := range calls {
		body, reports = body+c.code+";\n", append(reports, c.report)
	}
	eachWay(t, func(t *testing.T) { followC(t, body).want(t, reports...) })
}

func TestOnlyACallThatSucceedsIsConfirmed(t *testing.T) {
	eachWay(t, func(t *testing.T) {
		must(t, os.WriteFile("a", nil, 0o644))
		followC(t, `unlink("a"); unlink("a");`).want(t, "remove a itself", "succeeded", "remove a itself")
	})
}

func TestAProcessThatOutlivesTheFirstIsFollowed(t *testing.T) {
	eachWay(t, func(t *testing.T) {
		tracer, d := follow(t, "/bin/sh", "-c", "(sleep 0.1; : >late) & exit 7")
		d.want(t, `overwrite late ""`)
		if status, err := tracer.Status(); status.ExitStatus() != 7 || err != nil {
			t.Errorf("got %#x, %v", status, err)
		}
	})
}

func TestACallThatChangesWhatPathsMeanIsOwnedUpTo(t *testing.T) {
	eachWay(t, func(t *testing.T) {
		if d := followC(t, `chroot("missing");`); len(d.lines) != 1 || !strings.Contains(d.lines[0], "chroot") {
			t.Errorf("got %q", d.lines)
		}
	})
}

func TestAProgramThatCannotStartIsAnExecError(t *testing.T) {
	tracer, _ := follow(t, "/no/such/program")
	_, err := tracer.Status()
	if failure, ok := errors.AsType[*ExecError](err); !ok || failure.Errno != unix.ENOENT {
		t.Errorf("got %v", err)
	}
}

func TestNoCallIsLostAmongManyThreadsAtOnce(t *testing.T) {
	eachWay(t, func(t *testing.T) {
		d := followC(t, `void *work(void *id) {
				char name[32];
				for (int i = 0; i < 500; i++) { sprintf(name, "%ld-%d", (long)id, i); access(name, F_OK); }
			}
			pthread_t threads[8];
			for (long i = 0; i < 8; i++) pthread_create(&threads[i], 0, work, (void *)i);
			for (int i = 0; i < 8; i++) pthread_join(threads[i], 0);`, "-pthread")
		slices.Sort(d.lines)
		if total, distinct := len(d.lines), len(slices.Compact(d.lines)); total != 4000 || distinct != 4000 {
			t.Errorf("%d calls were reported, %d of them distinct; want 4000", total, distinct)
		}
	})
}
