package viewpath

import (
	"errors"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"example.org/reprise/internal/emulate/guesttest"
	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/internal/repo/repotest"
)

// replay gives the guest a file with the given text, and returns what has become of it.
func replay(t *testing.T, p Path, steps, text string) (Outcome, string) {
	dir := repotest.Files{"letter.txt": text}.Write(t)
	o := p.Replay(t.Context(), guesttest.Workflow(t, steps), nil, dir+"/letter.txt", dir+"/out", func(string) {})
	saved, _ := os.ReadFile(dir + "/out/LETTER.TXT")
	return o, string(saved)
}

func liveCD(t *testing.T) string {
	dir := repotest.Files{"boot": guesttest.Image(guesttest.DriveA, 2048)}.Write(t)
	image, err := exec.Command(testenv.Program(t, "xorriso"), "-as", "mkisofs", "-b", "boot", "-no-emul-boot", dir).Output()
	repotest.Must(t, err)
	return string(image)
}

func TestASystemStartsFromItsOwnKindOfDriveAndStillGetsItsFile(t *testing.T) {
	guesttest.NeedQEMU(t)
	ar := repotest.New(t)
	for name, c := range map[string]struct{ image, keys, drive string }{
		"disk":     {guesttest.Image(guesttest.DriveA, 4<<20), "", guesttest.HardDisk},
		"floppy":   {guesttest.Image(guesttest.DriveB, 1440<<10), "", guesttest.DriveA},
		"floppy5":  {guesttest.Image(guesttest.DriveB, 360<<10), "", guesttest.DriveA},
		"declared": {guesttest.Image(guesttest.DriveA, 1440<<10), "boot = 'disk'", guesttest.HardDisk},
		"cd":       {liveCD(t), "", guesttest.CD},
	} {
		guesttest.AddSystem(t, ar, name, c.image, c.keys)
		p, err := open(t, ar).To(t.Context(), name)
		repotest.Must(t, err)
		if o, saved := replay(t, p, guesttest.UntilOff, "Dear"); o.Err != nil || saved != c.drive+"ear" {
			t.Errorf("%s: the file has become %q: %v", name, saved, o.Err)
		}
	}
	addInstallation(t, ar, "program", "on = 'cd'")
	p, err := open(t, ar).To(t.Context(), "program")
	repotest.Must(t, err)
	if _, err := p.Build(t.Context(), func(string) {}); err == nil || !strings.Contains(err.Error(), "starts from a CD") {
		t.Errorf("an installation on a CD gives %v", err)
	}
}

func TestAnInstallationIsReplayedOnceAndAnUnchangedFileIsNoOutput(t *testing.T) {
	guesttest.NeedQEMU(t)
	ar := repotest.New(t)
	guesttest.AddSystem(t, ar, "dos", guesttest.Image(guesttest.DriveA, 4<<20), "")
	addInstallation(t, ar, "program", "on = 'dos'")
	p, err := open(t, ar).To(t.Context(), "program")
	repotest.Must(t, err)
	var built []bool
	installed := 0
	for range 2 {
		built = append(built, p.Built())
		_, err := p.Build(t.Context(), func(string) { installed++ })
		repotest.Must(t, err)
	}
	if installed != 1 || !slices.Equal(built, []bool{false, true}) {
		t.Errorf("it was installed %d times, and built: %v", installed, built)
	}
	o, _ := replay(t, p, "outputs = '*.TXT'\n"+guesttest.UntilOff, "!untouched")
	if _, err := os.Stat(o.Pictures + "/actual.png"); err != nil || !strings.Contains(o.Error, "has written no *.TXT") {
		t.Errorf("%+v: %v", o, err)
	}
}

func TestAFailedBuildLeavesNothingThatPassesForALayer(t *testing.T) {
	file, broken := t.TempDir()+"/layer", errors.New("broken")
	fill := func(text string, err error) func(string) error {
		return func(part string) error { return errors.Join(os.WriteFile(part, []byte(text), 0o600), err) }
	}
	if err := once(t.Context(), file, fill("half", broken)); !errors.Is(err, broken) {
		t.Error(err)
	}
	repotest.Must(t, once(t.Context(), file, fill("whole", nil)))
	repotest.Must(t, once(t.Context(), file, fill("again", nil)))
	if data, err := os.ReadFile(file); string(data) != "whole" {
		t.Errorf("it has %q: %v", data, err)
	}
}
