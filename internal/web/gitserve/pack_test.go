package gitserve

import (
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"example.org/reprise/internal/host/testenv"
)

func sh(t testing.TB, dir, script string) string {
	t.Helper()
	testenv.Program(t, "git")
	cmd := exec.Command("sh", "-ec", script)
	cmd.Dir, cmd.Env = dir, []string{"PATH=" + os.Getenv("PATH"), "GIT_AUTHOR_NAME=A", "GIT_COMMITTER_NAME=A", "EMAIL=a@example.org"}
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", script, err, out)
	}
	return string(out)
}

const history = `; cd r; for i in 1 2 3; do seq ${i}000 > f; git add f; git commit -qm $i; git tag -am $i v$i; done; git gc -q; git tag loose; cd ..`

func TestGitClonesEveryKindOfRepository(t *testing.T) {
	for name, script := range map[string]string{
		"packed":  "git init -q r" + history,
		"sha256":  "git init -q --object-format=sha256 r" + history,
		"bare":    "git init -q r" + history + "; git clone -q --bare r r.git; rm -rf r",
		"shallow": "git init -q r" + history + "; mv r full; git clone -q --depth 2 file://$PWD/full r",
		"empty":   "git init -q r",
	} {
		dir := t.TempDir()
		sh(t, dir, script)
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if served, err := Serve(w, r, os.DirFS(dir), r.URL.Path[1:]); !served || err != nil {
				t.Errorf("%s: %s: %v", name, r.URL, err)
			}
		}))
		const describe = "; git -C c fsck --no-dangling 2>&1; git -C c log --all --format='%H %d'; rm -rf c"
		if got, want := sh(t, dir, "git clone -q "+server.URL+"/r c"+describe), sh(t, dir, "git clone -q file://$PWD/r c"+describe); got != want {
			t.Errorf("%s: got\n%swant\n%s", name, got, want)
		}
		server.Close()
	}
}

func FuzzRepository(f *testing.F) {
	dir := f.TempDir()
	sh(f, dir, "git init -q r"+history)
	read := func(pattern string) []byte {
		paths, _ := filepath.Glob(dir + "/r/.git/" + pattern)
		data, err := os.ReadFile(paths[0])
		if err != nil {
			f.Fatal(err)
		}
		return data
	}
	f.Add(read("objects/pack/*.idx"), read("objects/pack/*.pack"), read("packed-refs"), "0009done\n")
	f.Add([]byte(indexMagic), []byte{}, []byte("^\n"), "000ddeepen 1\n0000")
	f.Fuzz(func(t *testing.T, index, pack, refs []byte, request string) {
		files := fstest.MapFS{"objects/pack/p.idx": {Data: index}, "objects/pack/p.pack": {Data: pack}, "packed-refs": {Data: refs}}
		w := httptest.NewRecorder()
		if _, err := Serve(w, httptest.NewRequest(http.MethodGet, "/?service="+service, nil), files, "info/refs"); err == nil {
			if _, err := readRequest(w.Body); err != nil {
				t.Errorf("the advertisement is not in packets: %v", err)
			}
		}
		_, _ = Serve(w, httptest.NewRequest(http.MethodPost, "/", strings.NewReader(request)), files, service)
	})
}
