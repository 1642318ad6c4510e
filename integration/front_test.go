package integration

import (
	"testing"

	"example.org/reprise/integration/internal/rig"
)

const fronts = "~/.cache/reprise/fuse/*/root"

// recordOften records job, which reads more than the fuse engine serves without a copy, and runs it until it has one.
func recordOften(w *rig.World, script string) {
	w.Write("job", "cksum < data/large\n"+script)
	w.Run(`mkdir -p data; head -c 33M /dev/urandom > data/large; reprise record -n job -- sh job
		reprise run job --check --discard; test ! -e ` + fronts + `
		reprise run job --check --discard; cmp data/large ` + fronts + `/$PWD/data/large`)
}

func TestFromItsThirdRunAPackageIsReadFromACopy(t *testing.T) {
	w := begin(t)
	recordOften(w, "")
	// The archive loses the file's chunks, which only the copy can make up for.
	w.Run("find $REPRISE_ARCHIVE/objects -type f -size +200k -delete; reprise run job --check --discard").Says("reproduced")
	w.Try("reprise run job --check --discard --no-cache").Exits(3).Says("is missing from the archive")
}

func TestACopyChangesNothingThatAProgramSees(t *testing.T) {
	w := begin(t)
	w.Run("mkdir data; for f in q a z m b y; do echo $f > data/$f; done; echo unread > data/seen; ln data/a data/twin")
	w.Write("look.pl", `opendir(my $d, "data"); my @dir = stat "data";
		for (grep !/^\./, readdir $d) { my @s = stat "data/$_"; print "$_ @s[2, 3, 7, 9] ", $s[0] == $dir[0], "\n" }
		print +(stat "data/a")[1] == (stat "data/twin")[1] ? "linked\n" : "apart\n"`)
	recordOften(w, "cat data/q data/m data/a; perl look.pl; echo more >> data/m; cat data/m")
	w.Run("test -e "+fronts+"/$PWD/data/q; reprise run job --check --exact --discard").Says("reproduced", "linked")
	w.Try("reprise run job -- cat data/seen").Exits(1).Says("data/seen is metadata only")
	w.Try("reprise run job -- cat data/new/never").Exits(1).Says("No such file")
	w.Run("echo mine > other; reprise run job --discard -M $PWD/data/q=other").Says("\nmine\nm\n")
	w.Write("deny.map", w.Work+"/data/q DENY\n")
	w.Try("reprise run job --discard --map deny.map").Says("data/q: Permission denied")
}

func TestAChangedCopyIsNeverServed(t *testing.T) {
	w := begin(t)
	w.Run("mkdir data; echo right > data/f")
	recordOften(w, "cat data/f")
	w.Run(`f=$(echo ` + fronts + `/$PWD/data/f); cp -p $f was; echo wrong > $f; touch -r was $f
		reprise run job --check --discard; cat $f`).Says("reproduced").Omits("wrong")
}

func TestCopiesShareTheSystemsFilesAndNotTheAuthors(t *testing.T) {
	w := begin(t)
	recordOften(w, "")
	w.Run(`reprise record -n other -- sh -c 'cksum data/large'; for i in 1 2; do reprise run other --check --discard; done`)
	w.Run("stat -c %h " + fronts + "/usr/bin/cksum " + fronts + "/$PWD/data/large").Prints("2\n2\n1\n1\n")
	w.Run("reprise run job --check --discard").Says("reproduced")
}

func TestAPackageThatInspectsFoldersGetsNoCopy(t *testing.T) {
	w := begin(t)
	w.Run("reprise record -n job -- ls /usr/bin/cat; for i in 1 2 3; do reprise run job --check; done; test ! -e " + fronts)
}

func TestACopyLeavesTheDiskToTheProgram(t *testing.T) {
	t.Parallel()
	w := rig.AsRoot(t)
	w.Run(`head -c 33M /dev/urandom > large; reprise record -n job -- sh -c 'cksum large; head -c 60M /dev/zero > out'
		mkdir small; export XDG_CACHE_HOME=$PWD/small/cache REPRISE_SCRATCH=$PWD/small
		unshare -m sh -ec 'mount -t tmpfs -o size=90m tmpfs small; for i in 1 2; do reprise run job --check --discard --engine fuse; done
			copy=$(echo small/cache/reprise/fuse/*/root); test -d $copy; test ! -e $copy/$PWD/large'`)
}

func TestACopyDoesNotPartTheNamesOfAFile(t *testing.T) {
	w := begin(t)
	w.Run(`mkdir site-packages; echo text > site-packages/f; ln site-packages/f mine
		reprise record -n job -- sh -c 'cat site-packages/f mine; test mine -ef site-packages/f'
		for i in 1 2 3; do reprise run job --check; done; test -e ` + fronts)
}

func TestAScriptThatSortsByCTimeKeepsItsOrder(t *testing.T) {
	w := begin(t)
	w.Write("order.pl", `use File::stat; print join(" ", sort { stat($a)->ctime <=> stat($b)->ctime } qw(new old)), "\n"; # by st_ctime`)
	w.Run(`head -c 33M /dev/urandom > old; echo > new; touch -d 2001-01-01 old; touch -d 2002-01-01 new
		reprise record -n job -- sh -c 'cksum old > /dev/null; perl order.pl'`)
	w.Run("for i in 1 2 3; do reprise run job --discard; done; test -e " + fronts).Prints("old new\nold new\nold new\n")
}

func TestADifferenceOnTheCopyNamesTheWayWithoutIt(t *testing.T) {
	w := begin(t)
	w.Run(`reprise record -n job -- od -N8 /dev/urandom`)
	w.Try("reprise run job; reprise run job --check").Exits(3).Omits("--no-cache")
	w.Try("reprise run job --check").Exits(3).Says("cached copy", "--no-cache")
}
