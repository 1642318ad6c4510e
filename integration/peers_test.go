package integration

import (
	"testing"

	"example.org/reprise/internal/host/testenv"
)

func TestReproZipsPacksAreReadyToRun(t *testing.T) {
	w := begin(t)
	testenv.Program(t, "reprozip")
	want := w.Run(`export REPROZIP_USAGE_STATS=off WORD=é; mkdir results; printf 'b\na\n' > in; ln in hard
		reprozip trace sh -c 'cat in hard > results/both; echo $WORD' | sed -n 1p; reprozip trace --continue sh -c 'sort results/both; exit 4' 2>&1 | grep '^[ab]$' || true
		rm results/both; reprozip pack two.rpz > /dev/null; rm -r in hard results`).Stdout
	// The other layouts are made of the same members.
	w.Run(`mkdir x; cd x; tar -xf ../two.rpz; zip -qr ../zipped.rpz .; tar -xpf DATA.tar.gz; echo 'REPROZIP VERSION 1' > METADATA/version; tar -czf ../one.rpz METADATA DATA`)
	for _, name := range []string{"two", "zipped", "one"} {
		w.Run("reprise import "+name+".rpz").Says("data/"+name+"@1", "Next: reprise run "+name)
		w.Try("reprise run " + name + " && exit 1; test $? = 4; cat " + name + ".out/results/both").Prints(want + "b\na\nb\na\n")
		w.Run("reprise run " + name + " --check").Says("gave the recorded exit status")
	}
	w.Run(`reprise show two; reprise import two.rpz -n again --json | jq .added.files`).Says("Run 2 of 2", "coreutils", "\n0\n")
	w.Try(`head -c 99999 two.rpz > cut.rpz; reprise import cut.rpz`).Exits(1).Says("cut short")
}

func TestAParrotPackageIsReadyToRun(t *testing.T) {
	w := begin(t)
	w.Run(`echo text > f; reprise record -n job -- sh -c 'cat f; stat f' > /dev/null; reprise extract job p; rm f; truncate -s 3M p$PWD/stub; head -c 9 /dev/zero > p$PWD/zeros
		printf 'PATH=/usr/bin\0A=x\ny\0API_TOKEN=d41d8cd98f00b204e98\0PWD=%s\n' $PWD > p/env_list; echo '/dev /dev' > p/common-mountlist; : > p/special_files; tar -czf packed.tgz p`)
	w.Run(`reprise import p`).Says("Metadata only: 1 file", "look like secrets", "API_TOKEN", "reprise run p -- COMMAND")
	w.Run(`reprise import packed.tgz`).Says("Metadata only: 2 files")
	for _, name := range []string{"p", "packed"} {
		w.Run(`reprise run ` + name + ` -- sh -c 'cat f; echo "$A"; stat -c %s stub; test ! -e /env_list'`).Prints("text\nx\ny\n3145728\n")
		w.Try(`reprise run ` + name + ` -- cat stub`).Exits(1).Prints("").Says("is metadata only")
	}
	w.Try(`reprise run p`).Exits(125).Says("no recorded command")
}
