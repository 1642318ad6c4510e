package integration

import (
	"testing"

	"example.org/reprise/integration/internal/rig"
	"example.org/reprise/internal/host/testenv"
)

func TestATarFileIsWhatExtractWrites(t *testing.T) {
	w := traveller(t)
	const describe = `describe() { cd $1; find . -mindepth 1 -printf '%p %y %m %T@ %n %l\n' -type f -exec cksum {} + | sort; getfattr -d .$W/work/d/big; }; `
	w.Run(`reprise export job --format tar -o job.tar.gz`).Says("Metadata only, and left out", "External, and fetched, verified and included: 1 file")
	w.Run(describe + `reprise extract job want; mkdir got; tar -xpf job.tar.gz --xattrs --delay-directory-restore -C got; diff -a <(describe want) <(describe got)`)
	w.Run(`reprise export job --format tar -o - --no-external --metadata-only stub | tar -tv | grep -aE '/(unread|far/f)$' | awk '{print $1, $3}' | sort`).
		Prints("---------- 0\n---------- 4\n").Says("External, and written as stubs", "Stubs that are empty")
	w.Try(`rm far/f; reprise export job --format tar -o failed.tar`).Exits(1).Says("far/f")
	w.Run(`! ls -A | grep -E 'failed|\.reprise'`)
}

func TestAnImageRunsUnderOtherTools(t *testing.T) {
	t.Parallel()
	w := rig.AsRoot(t).Static()
	for _, program := range []string{"skopeo", "umoci", "runc"} {
		testenv.Program(t, program)
	}
	// Python sees its sources without reading them, so this needs the stubs.
	want := w.Run(`echo '{"a": 1}' > in.json
		GREETING='two words' reprise record -n job -- python3 -c 'import json, os; print(json.load(open("in.json")), os.environ["GREETING"], os.getcwd())'; rm in.json`).Stdout
	w.Run(`reprise export job --format oci -o job.oci; reprise export job --format oci -o job.tar`).Says("Metadata only, and written as stubs", "runs: python3")
	w.Run(`skopeo inspect --config oci:job.oci | jq -r '.os, .config.WorkingDir'`).Prints("linux\n" + w.Work + "\n")
	w.Run(`skopeo copy -q oci-archive:job.tar oci:copy:latest; umoci unpack --image copy:latest bundle
		jq '.process.terminal = false | del(.linux.resources)' bundle/config.json > config.json; mv config.json bundle
		runc --root $W/runc --rootless true run -b bundle job$$`).Prints(want)
}
