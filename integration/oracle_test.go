package integration

import (
	"cmp"
	"maps"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"example.org/reprise/integration/internal/rig"
)

// scenario is a run that must behave alike on the bare kernel, while it is
// recorded, and when it is run again without its files.
type scenario struct {
	setup  string // makes the files, in an empty folder
	run    string // the script that is recorded
	around string // how it is started, with $X for the command; default "$X"
	flags  string // for record
	says   string // lines that record must print
	// movesUnseen is for a run that renames folders whose files it never looks at, and that are so in no package.
	movesUnseen bool
	engines     string // those that it is run again on; default exactEngines
}

// loadScenarios reads a txtar file whose members are NAME/setup, NAME/run and so on.
func loadScenarios(t *testing.T, file string) map[string]*scenario {
	t.Helper()
	bundle, err := txtar.ParseFile(filepath.Join("testdata", file))
	if err != nil {
		t.Fatal(err)
	}
	scenarios := map[string]*scenario{}
	for _, f := range bundle.Files {
		name, part := filepath.Dir(f.Name), filepath.Base(f.Name)
		s := cmp.Or(scenarios[name], &scenario{})
		field := map[string]*string{"setup": &s.setup, "run": &s.run, "around": &s.around, "flags": &s.flags, "says": &s.says, "engines": &s.engines}[part]
		if field == nil {
			t.Fatalf("%s: unknown part", f.Name)
		}
		scenarios[name], *field = s, strings.TrimSpace(string(f.Data))
	}
	return scenarios
}

// contents describes each readable file and symlink under dir.
func contents(w *rig.World, dir string) map[string]string {
	w.Helper()
	list := w.Run(`cd ` + dir + ` 2>/dev/null || exit 0
		find . \( -name __pycache__ -o -path ./_root -o -type d ! -executable -o -name '????????????????????????????????????????*' \) -prune -o -type l -printf 'link %l  %p\0' \
			-o -type f -readable -size -100M -exec sha256sum -z {} + || true`).Stdout
	files := map[string]string{}
	for line := range strings.SplitSeq(strings.TrimSuffix(list, "\x00"), "\x00") {
		if content, path, ok := strings.Cut(line, "  ./"); ok {
			files[path] = content
		}
	}
	return files
}

const emptyWork = `chmod -R u+rwx $W/work; find $W/work -mindepth 1 -delete`

// check holds a scenario against the bare kernel.
func (s *scenario) check(w *rig.World) {
	w.Helper()
	w.Write("../run.sh", s.run)
	start := func(command string) string { return "X='" + command + "'\n" + cmp.Or(s.around, "$X") }
	reset := func() { w.Run(emptyWork + "\n" + s.setup) }

	reset()
	before := contents(w, ".")
	native := w.Try(start("bash ../run.sh"))
	after := contents(w, ".")
	if native.Stdout == "" {
		w.Fatalf("the scenario prints nothing: %s", native.Stderr)
	}

	reset()
	recorded := w.Try(start("reprise record -n case " + s.flags + " -- bash ../run.sh")).Exits(native.Status).Prints(native.Stdout)
	recorded.Says(strings.Split(s.says, "\n")...)
	if s.says == "" {
		recorded.Omits("Warning")
	}
	if got := contents(w, "."); s.flags == "" && !maps.Equal(got, after) {
		w.Fatalf("recording left %v\nthe bare kernel left %v", got, after)
	}

	w.Run(emptyWork + "; rm ../run.sh")
	engines := strings.Fields(s.engines)
	if len(engines) == 0 {
		engines = exactEngines
	}
	for _, engine := range engines {
		w.Run("reprise run case --check --linger 3s -o ../out." + engine + " --engine " + engine).Prints(native.Stdout)
		if s.flags == "" || s.flags == "--whole ." { // or some outputs differ from run to run
			s.checkOutputs(w, engine, contents(w, "../out."+engine), before, after)
		}
	}
}

// checkOutputs holds what an engine delivered against what the bare kernel changed.
func (s *scenario) checkOutputs(w *rig.World, engine string, outputs, before, after map[string]string) {
	w.Helper()
	for path, content := range outputs {
		if after[path] != content {
			w.Errorf("%s: output %q is %s; the bare kernel left %q", engine, path, content, after[path])
		}
	}
	for path, content := range after {
		if before[path] != content && outputs[path] == "" && !s.movesUnseen {
			w.Errorf("%s: output %q is missing", engine, path)
		}
	}
}
