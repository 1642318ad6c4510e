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

func TestAnImageOfOtherToolsIsKeptOnceAndRuns(t *testing.T) {
	w := begin(t).Image()
	w.Run(`skopeo copy -q oci:image:v1 docker-archive:saved.tar:greeter:v1; gzip saved.tar
		skopeo copy -q --dest-compress-format zstd oci:image:v1 oci-archive:packed.tar; reprise import image`).Says("Next: reprise run image")
	w.Run(`reprise import saved.tar.gz; reprise import packed.tar; reprise diff image saved; reprise diff image packed`).Says("; 0 B is new")
	w.Run(`reprise run saved --discard`).Prints("hi there from /app: arg\nmain.sh\n")
	w.Run(`reprise show saved; reprise scrub --all`).Says("title    Greeter", "Found no damage").Omits("exit status")

	w.Run(`printf '[[mount]]\npath = "/opt/tools"\npackage = "image"\n' > map.toml
		reprise run image --discard --map map.toml -- ls /opt/tools/app`).Prints("main.sh\n")

	w.Try(`umoci new --image image:empty; reprise import image -n two`).Exits(1).Says("v1, empty", "--image")
	w.Run(`reprise import image -n two --image v1; reprise diff image two`)
	w.Try(`reprise import saved.tar.gz -n big --max-size 1MB`).Exits(1).Says("--max-size")
	w.Try(`truncate -s -1 image/blobs/sha256/$(ls -S image/blobs/sha256 | head -1); reprise import image --image v1 -n bad`).Exits(3).Says("checksum")
}
