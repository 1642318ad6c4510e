package integration

import (
	"testing"

	"example.org/reprise/integration/internal/rig"
	"example.org/reprise/internal/host/testenv"
)

// readAt prints the checksum of 4 KiB of data, from the given MiB.
const readAt = "dd if=data bs=4k count=1 skip=$(($1 * 256)) status=none | cksum"

// trimmedWorld has job@1, which reads two places of a 40 MiB file, and job@2, which is trimmed.
func trimmedWorld(t *testing.T) *rig.World {
	w := begin(t)
	w.Write("part", readAt)
	w.Run(`head -c 40M /dev/urandom > data; reprise record -n job -- sh -c 'sh part 5; sh part 30'; reprise trim job`).
		Says("/work/data", "Kept the trimmed package as experiment/job@2", "reprise rm experiment/job@1")
	return w
}

func TestATrimmedPackageKeepsOnlyWhatIsReadAndNeverGivesZeros(t *testing.T) {
	w := trimmedWorld(t)
	w.Run("reprise rm job@1; reprise gc; reprise scrub --all; reprise audit; reprise run job --check --exact").Says("Found no damage", "reproduced")
	if kept := w.Run("du -sm $REPRISE_ARCHIVE | cut -f1").Number(); kept > 15 {
		t.Errorf("the archive still has %d MiB", kept)
	}
	w.Run("reprise show job; reprise ls job $PWD").Says("of 40 MiB", "whole in experiment/job@1", "data  (trimmed to")
	w.Run("reprise run job -- sh part 20").Says("Input/output error", "/work/data", "it is trimmed", "experiment/job@1")
	// Whatever a reader gets before its error is the file's own bytes.
	w.Run(`reprise run job -- dd if=data bs=1M skip=5 status=none > got || true; test -s got
		cmp -n $(stat -c %s got) got data 0 $((5 << 20))`).Says("Input/output error")
	w.Try("reprise extract job root").Exits(1).Says("data is left out", "trimmed")
	w.Run("test ! -e root/$PWD/data; test -e root/$PWD/part")
}

func TestOnlyAnEngineThatSeesReadsRunsATrimmedFile(t *testing.T) {
	w := trimmedWorld(t)
	w.Try("reprise run job --engine tree").Exits(125).Says("needs whole files", "/work/data", "-M PATH=FILE").Prints("")
	w.Try("reprise run job --engine redirect").Exits(125).Says("needs whole files").Prints("")
	w.Run("reprise run job --engine redirect --check -M $PWD/data=data").Says("reproduced")
}

func TestATrimmedPackageTravelsAndIsRepaired(t *testing.T) {
	w := trimmedWorld(t)
	w.Run("reprise rm job@1; reprise gc")
	for _, format := range []string{"bundle", "bagit", "rocrate"} {
		w.Run("f=" + format + `; reprise export job --format $f -o $f; reprise import $f -a ../$f -n job; reprise scrub --all -a ../$f
			reprise run job -a ../$f --check; test $(reprise show job -a ../$f --json | jq -r .id) = $(reprise show job --json | jq -r .id)`).Says("reproduced")
	}
	w.Try("reprise export job --format tar -o job.tar").Exits(1).Says("needs whole files", "/work/data")
	w.Run(`reprise replica add spare ../spare; reprise sync; find $REPRISE_ARCHIVE/objects -type f -size +700k -delete
		reprise scrub --all || true; reprise run job --check; reprise run job -a ../spare --check`).Omits("did not")
	w.Run(`sh $REPRISE_ARCHIVE/recover.sh experiment/job rescued; cd rescued/rootfs/$PWD/data.trimmed
		for offset in *; do cmp -n $(stat -c %s $offset) $offset $W/work/data 0 $offset; done`)
}

func TestARunThatReadsOtherPartsEachTimeIsNotTrimmed(t *testing.T) {
	w := begin(t)
	w.Write("part", readAt)
	// The result is the same either way, and the failed read alone must stop it.
	w.Run(`head -c 40M /dev/urandom > data; mkdir box; echo 5 > box/at
		reprise record -n job --ignore-output at -- sh -c 'sh part $(cat box/at) > /dev/null 2>&1; echo 30 > box/at'; echo 5 > box/at`)
	w.Try("reprise trim job -M $PWD/box=box:rw").Exits(3).Says("was read where it is trimmed", "Nothing was trimmed")
	w.Run("reprise record -n chance -- sh -c 'sh part 5; od -N8 /dev/urandom'")
	w.Try("reprise trim chance").Exits(3).Says("has to reproduce first")
	w.Try("reprise trim chance --keep dta").Exits(1).Says(`"dta" matches no file`)
	w.Run("reprise ls").Omits("@2")
}

func TestTrimFollowsADatabaseThatMapsItsFile(t *testing.T) {
	w := begin(t)
	sqlite := testenv.Program(t, "sqlite3")
	w.Run(sqlite + ` events.db 'create table e(id integer primary key, v); insert into e select value, randomblob(4000) from generate_series(1, 8000)'
		reprise record -n job -- ` + sqlite + ` -readonly events.db 'pragma mmap_size = 100000000' 'select hex(substr(v, 1, 8)) from e where id = 6000'`)
	w.Run("reprise trim job --dry-run --json | jq '.files[0].kept < .files[0].size / 3'; reprise ls").Says("true\n").Omits("@2")
	w.Run("reprise trim job --keep '*.db'").Says("Nothing to trim")
	w.Run("reprise trim job; reprise run job --check; reprise trim job").Says("job@2 reproduced", "Nothing to trim")
}

func TestTheServiceSendsOnlyTheKeptRangesOfATrimmedFile(t *testing.T) {
	w := trimmedWorld(t)
	s := w.Serve("")
	get := `curl -s -H "Authorization: Bearer ` + s.Token + `" "` + s.URL + `/data/packages/experiment/job/content?path=rootfs$PWD/data" `
	w.Run(get + "-r 5242880-5246975 | cmp -n 4096 - data 0 5242880")
	w.Run(get+"-r 5242880-20000000 -w '%{http_code}'").Says("it is trimmed", "404")
}

func TestAWholeFileInTheEditedFolderStandsInForATrimmedOne(t *testing.T) {
	w := trimmedWorld(t)
	want := w.Run("sh part 20").Stdout
	w.Run("reprise extract job --own ../own >&2; cp -p data ../own; reprise run job --edited ../own -- sh part 20").Prints(want)
}

func TestARunThatMovesATrimmedFileIsNotAppended(t *testing.T) {
	w := begin(t)
	w.Run("mkdir d; head -c 20M /dev/urandom > d/data; reprise record -n job -- dd if=d/data of=/dev/null count=1 status=none; reprise trim job")
	w.Try("reprise record -n job --append -- mv d moved").Exits(125).Says("d/data is trimmed", "The package is unchanged")
	w.Run("mv moved d; reprise record -n job --append -- cksum d/data; reprise run job --check").Says("job@3 reproduced")
}
