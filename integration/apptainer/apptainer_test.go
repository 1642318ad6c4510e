//go:build apptainer

// Package apptainer imports images that Apptainer itself has built.
package apptainer

import (
	"os"
	"testing"

	"example.org/reprise/integration/internal/rig"
	"example.org/reprise/internal/host/testenv"
)

func TestMain(m *testing.M) { rig.Main(m) }

func TestImagesOfApptainerRun(t *testing.T) {
	tools := testenv.Repository() + "/.tools/apptainer/bin"
	if _, err := os.Stat(tools); err != nil {
		t.Fatal("`make test-apptainer` installs Apptainer")
	}
	w := rig.AsSelf(t).Image()
	build := "PATH=$PATH:" + tools + "; apptainer -q build "
	w.Run(build + `converted.sif oci:image; reprise import converted.sif; reprise run converted --discard`).Says("hi there from /app: arg\nmain.sh\n")
	w.Run(tools + `/apptainer sif dump 4 converted.sif > root; unsquashfs -q -d want root; reprise extract converted got; diff -r --no-dereference want got`)

	const definition = "Bootstrap: localimage\nFrom: converted.sif\n%runscript\necho $TOOL\n%labels\nAuthor Ada\n%environment\n"
	w.Write("plain.def", definition+"export TOOL=\"fit $GREETING\"\n")
	w.Run(build + `plain.sif plain.def; reprise import plain.sif; reprise show plain`).Says("creators Ada")
	w.Run(`reprise run plain --discard; reprise run plain --discard -- sh -c 'echo $TOOL'`).Prints("fit hi there\nfit hi there\n")

	w.Write("computed.def", definition+"export TOOL=$(ls /app)\n")
	w.Run(build + `computed.sif computed.def; reprise import computed.sif`).Says("only a shell can tell")
	w.Run(`reprise run computed --discard`).Prints("main.sh\n")
}
