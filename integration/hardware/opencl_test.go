//go:build hardware

package hardware

import (
	"testing"

	"example.org/reprise/integration/internal/rig"
)

// pocl is a real OpenCL driver, for the CPU. "Another machine" has it elsewhere, with another word in its version.
func TestOpenCLThroughTheDriverOfAnotherMachine(t *testing.T) {
	w := rig.New(t).Static()
	w.Copy("testdata/squares.c", "squares.c")
	w.Env = append(w.Env, "POCL_KERNEL_CACHE=0")
	w.Run(`cc -o squares squares.c -lOpenCL; mkdir first second; echo libpocl.so.2 > first/pocl.icd
		lib=lib/$(cc -print-multiarch); mkdir -p other/$lib other/share; cp -r /usr/$lib/pocl other/$lib; cp -r /usr/share/pocl other/share
		sed 's/ PoCL / Lent /' /usr/$lib/libpocl.so.2 > other/$lib/libpocl.so.2; echo $PWD/other/$lib/libpocl.so.2 > second/other.icd
		mkdir bare; cp /usr/bin/clinfo bare; reprise add -n bare bare`)
	w.Run("OCL_ICD_VENDORS=$PWD/first reprise record -n job -- ./squares").Prints("328350\n").Says(" PoCL ", "libOpenCL.so.1, libpocl.so.2")

	w.Env = append(w.Env, "OCL_ICD_VENDORS="+w.Work+"/second")
	for _, engine := range []string{"fuse", "tree", "redirect"} {
		t.Log(engine)
		w.Run("reprise run job --check --engine " + engine).Prints("328350\n").Says(" PoCL ")
		w.Run("reprise run job --check --gpu --engine "+engine).Prints("328350\n").Says("1 platform", " Lent ")
		// This package has no library at all.
		w.Run("reprise run data/bare --gpu --discard --engine " + engine + " -- /clinfo").Says(" Lent ")
	}
	w.Run("reprise export job --format bundle -o job.run; ./job.run --check --gpu").Says(" Lent ")
}
