package jail

import (
	"errors"
	"os"
	"os/exec"
	"strings"
	"testing"

	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/sandbox/internal/harness/program"
)

// inJail runs a script on a root that holds busybox and what setup makes, and returns what it printed.
func inJail(t *testing.T, setup, script string, edit func(*Spec)) (string, error) {
	t.Helper()
	scratch := t.TempDir()
	prepare := exec.Command("sh", "-ec", "mkdir -p "+UpperDir+" base/bin; cd base; cp $0 bin; ln -s busybox bin/sh; "+setup, testenv.Program(t, "busybox"))
	prepare.Dir = scratch
	if out, err := prepare.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	t.Cleanup(func() { _ = exec.Command("chmod", "-R", "u+rwx", scratch).Run() }) // the overlay leaves a closed folder
	out, err := os.Create(scratch + "/printed")
	if err != nil {
		t.Fatal(err)
	}
	defer out.Close()
	j, err := Start(4321, 4321, false, []*os.File{out})
	if err == nil {
		defer j.Close()
		err = j.Ready()
	}
	if err != nil {
		testenv.Lacks(t, err.Error())
	}
	spec := &Spec{Scratch: scratch, Lower: scratch + "/base", RootMode: 0o755, Spec: program.Spec{UID: 4321, GID: 4321, Path: "/bin/sh",
		Argv: []string{"sh", "-c", script}, Dir: "/", Files: []program.File{{FD: 1, Passed: 1}, {FD: 2, SameAs: 1}}}}
	if edit != nil {
		edit(spec)
	}
	_, err = j.Run(spec, nil, Servers{})
	printed, _ := os.ReadFile(out.Name())
	return string(printed), err
}

func TestAProgramHasItsOwnProcessesAndNetworkAndNoPrivilege(t *testing.T) {
	got, err := inJail(t, "", `set -- /proc/[0-9]*; echo $#; ip -o link show up | cut -d' ' -f2 | tr -d :; grep -c '^Cap.*0000000000000000$' /proc/self/status
		for command in 'mount -t tmpfs none /bin' 'chroot / true' 'unshare -U true' 'cat /proc/1/environ'; do $command 2> /dev/null && echo $command; done`, nil)
	if want := "2\nlo\n5\n"; got != want || err != nil {
		t.Errorf("printed %q, want %q; %v", got, want, err)
	}
}

func TestASymlinkInThePackageCannotSteerAMount(t *testing.T) {
	victim, granted := t.TempDir(), t.TempDir()
	got, err := inJail(t, "ln -s "+victim+" dev; ln -s "+victim+" data", "echo written > /data/f; echo no > /ro/g; test -c /dev/null && echo device",
		func(s *Spec) {
			s.Binds = []Bind{{Path: "/data", Host: granted, Writable: true}, {Path: "/ro", Host: granted}}
		})
	inVictim, _ := os.ReadDir(victim)
	inGranted, _ := os.ReadDir(granted)
	if err != nil || !strings.HasSuffix(got, "Read-only file system\ndevice\n") || len(inVictim) != 0 || len(inGranted) != 1 {
		t.Errorf("printed %q, %v; the link's target has %v, the grant %v", got, err, inVictim, inGranted)
	}
}

func TestAFailureSaysWhetherTheJailStood(t *testing.T) {
	for built, edit := range map[bool]func(*Spec){
		true:  func(s *Spec) { s.Dir = "/nowhere" },
		false: func(s *Spec) { s.Lower = "/nowhere" },
	} {
		_, err := inJail(t, "", "", edit)
		if failure, ok := errors.AsType[*Failure](err); !ok || failure.Built != built || !strings.Contains(failure.Cause, "/nowhere") {
			t.Errorf("got %#v, want Built %t", err, built)
		}
	}
}
