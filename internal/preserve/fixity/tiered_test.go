package fixity_test

import (
	"bufio"
	"context"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/fixity"
	"example.org/reprise/internal/storage/index"
	"example.org/reprise/internal/storage/infolder"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/remote/remotetest"
)

// libraryVariable names the file in which the simulated library writes what its one drive does.
const libraryVariable = "FIXITY_TEST_LIBRARY"

// shelf spreads objects over five tapes and a cache.
func shelf(path string) (volume string, position int) {
	h, _ := layout.ParseObjectPath(path)
	if h[5]%6 == 0 {
		return "cached", 0
	}
	return fmt.Sprint("T", h[5]%6), int(h[6])<<8 | int(h[7])
}

func playLibrary() {
	journal, _ := os.OpenFile(os.Getenv(libraryVariable), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o644)
	mounted, head := "", 0
	for paths := bufio.NewScanner(os.Stdin); paths.Scan(); {
		path := paths.Text()
		volume, position := shelf(path)
		switch {
		case os.Args[1] == "locate" && volume == "cached":
			fmt.Printf("%s\tCached\r\n", path)
			continue
		case os.Args[1] == "locate":
			fmt.Printf("%s\t%s\t%d\n", path, volume, position)
			continue
		case volume == "cached":
		case volume != mounted:
			fmt.Fprintln(journal, "mount")
		case position < head:
			fmt.Fprintln(journal, "rewind")
		}
		fmt.Fprintln(journal, "read", volume)
		if volume != "cached" {
			mounted, head = volume, position
		}
		h, _ := layout.ParseObjectPath(path)
		if data, err := infolder.New(os.Getenv("REPRISE_SITE")).Get(context.Background(), h, nil); err != nil {
			fmt.Println(path, "corrupt")
		} else {
			fmt.Println(path, layout.Sum(data))
		}
	}
}

// library makes the archive itself a tape library. The result tells what its drive has done since it was last asked.
func library(w *world) (command []string, journal func() string) {
	path := filepath.Join(w.TempDir(), "journal")
	command = []string{"env", "GORACE=atexit_sleep_ms=0", libraryVariable + "=" + path, os.Args[0]}
	w.configure(fmt.Sprintf(`[scrub]`+"\n"+`plugin = [%q, %q, %q, %q]`, command[0], command[1], command[2], command[3]))
	return command, func() string {
		text, _ := os.ReadFile(path)
		w.must(os.RemoveAll(path))
		return string(text)
	}
}

func TestEachTapeIsMountedOnceAndReadForwards(t *testing.T) {
	w := newWorld(t)
	w.add("a", 300, 1)
	command, journal := library(w)
	paths := slices.Sorted(maps.Keys(w.files(config.Here, layout.ObjectsDir)))
	plain := exec.Command(command[0], append(command[1:], "checksum")...)
	plain.Env, plain.Stdin = append(os.Environ(), "REPRISE_SITE="+w.dir), strings.NewReader(strings.Join(paths, "\n"))
	w.must(plain.Run())
	unordered := strings.Count(journal(), "mount")

	r := w.scrub(fixity.Options{})
	drive := journal()
	ordered := strings.Count(drive, "mount")
	t.Logf("%d files: %d mounts unordered, %d ordered", len(paths), unordered, ordered)
	if ordered != 5 || unordered < 150 || strings.Contains(drive, "rewind") || strings.LastIndex(drive, "cached") > strings.Index(drive, "mount") {
		t.Errorf("the drive did:\n%s", drive)
	}
	if r.Checked().Files != int64(len(paths)) || len(r.Problems) > 0 {
		t.Errorf("%+v", r)
	}
	w.scrub(fixity.Options{})
	if journal() != "" {
		t.Error("with nothing due, a tape was read")
	}
}

func TestFilesThatAreNotDueRideAlong(t *testing.T) {
	w := newWorld(t)
	w.add("a", 100, 1)
	_, journal := library(w)
	w.scrub(fixity.Options{})
	journal()
	onTape, due := 0, false
	w.age(func(path string) time.Duration {
		if volume, _ := shelf(path); volume == "T2" {
			onTape++
			if !due {
				due = true
				return 46 * day
			}
		}
		return 20 * day
	})
	r := w.scrub(fixity.Options{})
	if drive := journal(); drive != "mount\n"+strings.Repeat("read T2\n", onTape) || onTape < 5 || r.Checked().Files != int64(onTape) {
		t.Errorf("with %d files on the tape, the drive did:\n%s", onTape, drive)
	}
}

func TestTheExamplePluginFindsDamageForRepair(t *testing.T) {
	testenv.Program(t, "getfattr")
	w := newWorld(t)
	v := w.add("a", 4, 1)
	w.replica("r", remotetest.Local(t))
	w.sync()
	script := testenv.Repository() + "/examples/tape-plugin.sh"
	w.configure(fmt.Sprintf("[scrub]\nplugin = [%q]", script))
	taped, other := w.object(v, "sub/0"), w.object(v, "sub/1")
	for name, value := range map[string]string{"volumeSerial": "A00001", "startblock": "17"} {
		if err := unix.Setxattr(w.dir+"/"+taped, "user.ltfs."+name, []byte(value), 0); err != nil {
			testenv.Lacks(t, "extended attributes")
		}
	}
	locate := exec.Command(script, "locate")
	locate.Env, locate.Stdin = append(os.Environ(), "REPRISE_SITE="+w.dir), strings.NewReader(taped+"\n"+other+"\n")
	if out, err := locate.Output(); err != nil || string(out) != taped+" A00001 17\n"+other+" cached\n" {
		t.Errorf("locate: %v: %s", err, out)
	}
	w.write(config.Here, taped, "rot")
	w.write(config.Here, w.object(v, "sub/2"), w.read(config.Here, other))
	w.remove(config.Here, other)
	r := w.scrub(fixity.Options{All: true})
	if len(r.Problems) != 3 || slices.ContainsFunc(r.Problems, func(p fixity.Problem) bool { return !p.Repaired }) {
		t.Errorf("%+v", r.Problems)
	}
	w.whole(w.dir)
}

func TestABrokenPluginCondemnsNothing(t *testing.T) {
	for script, want := range map[string]string{
		"exit 4":                    "exit status 4",
		"cat >/dev/null":            "no answer for 4 of 4",
		"echo hello world":          `"hello world"`,
		"sed 's/$/ T1 first/'":      "a volume and a position",
		"sed 's/$/ cached/'":        "a SHA-256",
		"sed 's/$/ missing/;p' # x": "followed by an answer",
	} {
		w := newWorld(t)
		w.add("a", 1, 1)
		w.configure(fmt.Sprintf("[scrub]\nplugin = [\"sh\", \"-c\", %q]", script))
		r := w.scrub(fixity.Options{})
		if len(r.Problems) != 1 || r.Problems[0].State != index.Unreachable || !strings.Contains(r.Problems[0].Detail, want) {
			t.Errorf("%s: %+v", script, r.Problems)
		}
		w.whole(w.dir)
	}
}
