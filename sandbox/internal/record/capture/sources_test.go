package capture

import (
	"slices"
	"strings"
	"testing"

	"example.org/reprise/sandbox/internal/harness/glob"
	"example.org/reprise/sandbox/internal/record/trace"
)

// files is a script that makes each file, holding "1".
func files(names string) string {
	return "for f in " + names + `; do mkdir -p "$(dirname $f)"; echo 1 >$f; done`
}

// stored returns the names of the inputs that have content.
func (r *rehearsal) stored() (names []string) {
	r.finish()
	for _, word := range strings.Fields(r.list(r.Inputs)) {
		if name, _, known := strings.Cut(word, "="); known {
			names = append(names, name)
		}
	}
	return names
}

func TestTheSourceBehindACompiledFormIsKept(t *testing.T) {
	for _, c := range []struct{ compiled, source, unrelated string }{
		{"p/__pycache__/model.cpython-311.opt-1.pyc", "p/model.py", "p/private.py"},
		{"p/__pycache__/__init__.cpython-311.pyc", "p/__init__.py", "q/__init__.py"},
		{"prefix/home/p/model.cpython-311.pyc", "p/model.py", "q/model.py"},
		{"numba/p_" + strings.Repeat("a1", 20) + "/model.fit-12.py312.nbi", "p/model.py", "p/fit.py"},
		{"compiled/v1.10/Model/aB3_x.ji", "Model/src/part.jl", "Model/notes.txt"},
		{"lisp/org.elc", "lisp/org.el.gz", "lisp/gnus.el"},
		{"ccache/3.0/p/model.scm.go", "p/model.scm", "p/other.scm"},
		{"build/fit.o", "fit.f90", "fit.txt"},
	} {
		for _, sourceFirst := range []bool{true, false} {
			r := rehearse(t, files(c.compiled+" "+c.source+" "+c.unrelated), Policy{})
			if sourceFirst {
				r.look(trace.Stat, c.source)
			}
			r.look(trace.Read, c.compiled)
			r.look(trace.Stat, c.unrelated)
			if !sourceFirst {
				r.look(trace.Stat, c.source)
			}
			if got, want := r.stored(), slices.Sorted(slices.Values([]string{c.compiled, c.source})); !slices.Equal(got, want) {
				t.Errorf("got %q, want %q", got, want)
			}
			r.wantPaths(r.Read, c.compiled) // a re-run need not fetch the source
		}
	}
}

func TestASourceThatWasOnlyListedOrIsSecretStaysOut(t *testing.T) {
	const token = "k3JHs8dk2LmQp0Zx7VbN"
	r := rehearse(t, files("a.elc a.el b.elc b.el c.elc")+"; echo "+token+" >c.el", Policy{Secrets: []string{token}, Exclude: glob.Set{"/**/b.el"}})
	r.look(trace.Read, ". a.elc b.elc c.elc")
	r.look(trace.Stat, "b.el c.el")
	r.want("a.el? a.elc=1 b.el? b.elc=1 c.el? c.elc=1", "")
}

func TestPythonsLandmarkIsKept(t *testing.T) {
	r := rehearse(t, files("python3.12/os.py mine/os.py"), Policy{})
	r.look(trace.Stat, "python3.12/os.py mine/os.py")
	r.want("mine/os.py? python3.12/os.py=1", "")
}

func TestWhatAnotherProcessorWouldLoadIsKept(t *testing.T) {
	const v2, v4 = "l/glibc-hwcaps/x86-64-v2/", "l/glibc-hwcaps/x86-64-v4/"
	for _, c := range []struct{ loaded, others, unrelated string }{
		{"l/libm.so.6", v2 + "libm.so.6 " + v4 + "libm.so.6 l/haswell/libm.so.6", v2 + "libc.so.6 l/other/libm.so.6"},
		{v2 + "libm.so.6", v4 + "libm.so.6 l/libm.so.6", "l/libc.so.6"},
		{"libmkl_avx2.so.2", "libmkl_avx512.so.2 libmkl_def.so.2 libmkl_mc3.so.2", "libmkl_core.so.2 libmkl_vml_avx2.so.2 libmkl_def.so.1"},
		{"libmkl_vml_avx512_mic.so", "libmkl_vml_cmpt.so libmkl_vml_mc2.so", "libmkl_avx512.so"},
		{"libippsl9.so.10", "libippsk0.so.10 libipps.so.10", "libippil9.so.10"},
		{"libggml-cpu-haswell.so", "libggml-cpu-sse42.so libggml-cpu-x64.so", "libggml-base.so"},
		{"bwa-mem2.avx2", "bwa-mem2.avx512bw bwa-mem2.sse41", "bwa-mem2.txt"},
		{"bin.AVX2_256/gmx", "bin.SSE2/gmx", "bin.SSE2/other"},
	} {
		r := rehearse(t, files(c.loaded+" "+c.others+" "+c.unrelated+" data_avx.csv data_sse2.csv"), Policy{})
		op := trace.Exec
		if isLibrary(c.loaded) {
			op = trace.Read
		}
		r.look(op, c.loaded)
		r.look(trace.Read, "data_avx.csv")
		count := r.KeepForOtherProcessors()
		want := slices.Sorted(strings.FieldsSeq(c.loaded + " data_avx.csv " + c.others))
		if got := r.stored(); !slices.Equal(got, want) || int(count.Files) != len(want)-2 {
			t.Errorf("got %q, counted as %v\nwant %q", got, count, want)
		}
	}
}
