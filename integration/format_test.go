package integration

import (
	"testing"

	"example.org/reprise/internal/host/testenv"
)

// The archive is frozen. If this test fails, mend the code or add a migration, and leave the archive as it is.
func TestArchiveOfFormat1OpensWhole(t *testing.T) {
	w := begin(t)
	w.CopyFolder(testenv.Repository()+"/integration/testdata/format1", ".")
	w.Run("tar -xf archive.tar.gz; mv archive ..; zstd -dc ../archive/objects/*/* | tr -d '\\0'").Says(
		`"type":"file"`, `"type":"dir"`, `"type":"symlink"`, `"type":"fifo"`, `"type":"socket"`, `"type":"char"`, `"type":"block"`, `"type":"absent"`,
		`"chunks"`, `"urls"`, `"access"`, `"link"`, `"xattrs":[`, `"sparse"`, `"withheld":true`, `"partial"`, `"dots"`, `"next"`, `"base64"`, `"staged"`, `"role":"web"`)

	w.Run("reprise ls --json | jq -r '.[].name'").Prints("data/folder@1\nexperiment/external@1\nexperiment/job@1\nexperiment/job@2\n")
	w.Run(`for name in folder job@1 job external; do reprise show $name --json; done | jq -se --slurpfile old packages.json 'contains($old)'`)
	w.Write("map.toml", "[[mount]]\npath = '/'\npackage = 'folder'\n")
	w.Run(`reprise mount m --map map.toml -d; trap 'reprise umount m' EXIT; (cd m; $W/work/describe.sh) | diff -a folder.txt -`)
	for _, engine := range allEngines {
		w.Run("reprise run job --check --discard --engine " + engine).Prints("typed\ninput\npage\n").Says("reproduced")
	}
	w.Try("reprise run external").Exits(125).Says("127.0.0.1:8000", "--allow-external")

	w.Run("reprise meta get folder; reprise recheck --history job; reprise config --json | jq .scrub.cycle_days").Says("title: Frozen", "reproduced", "\n30\n")
	w.Run("reprise audit; reprise scrub --all; reprise gc; reprise add -n gone folder.txt; reprise audit").Says("Found no difference", "Found no damage", "data/gone@2")
	w.Run("reprise export job --format bagit -o bag; reprise import bag -a ../other -n job; reprise run job -a ../other --check --discard")
}
